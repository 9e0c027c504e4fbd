# What is around the ego at header.stamp. The controller chooses the lead, and an empty list is none.
std_msgs/Header header

# false: in the fixed frame of the ego's odometry, which header.frame_id names.
# true: in the frame of a sensor on the ego, with x forward and y to the left. The parameter
# object_velocity says whether velocities are then relative to it, or over the ground.
bool relative
Object[] objects  # at most 1000
