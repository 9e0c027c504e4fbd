# The learned disturbance set in force, axis by axis, and what it costs in distance.
std_msgs/Header header

float64[] lower               # in the units of the parameter prior_lower
float64[] upper
float64 gap_reach             # m: by how much these disturbances can shorten the gap
float64 margin                # m: kept beyond the desired gap at this step
float64 target_escape_rate    # the parameter escape_rate; 0 if none is held
float64 observed_escape_rate  # escapes per sample since the start, a load or a reset; 0 before the first
