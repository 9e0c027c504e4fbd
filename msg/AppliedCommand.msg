# What really goes to the drive from header.stamp on, after any limiter or driver.
std_msgs/Header header

float64 acceleration  # m/s^2
bool engaged true     # false while the controller is not in charge
