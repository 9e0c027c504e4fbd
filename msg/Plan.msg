# Places of the ego's odometry origin, in the order of driving. It stands until the next one.
# header.frame_id is the odometry's frame, or empty.
std_msgs/Header header

float64[] x  # m; at most 200000 points
float64[] y  # m

# m/s, at each place. The first 0 is a stop. Empty for a bare path.
float64[] speed
