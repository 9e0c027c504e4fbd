# One vehicle along the lane, at header.stamp. SI units.
std_msgs/Header header

uint32 id             # optional; a change alone is no new lead
float64 position      # the ego's front bumper, or the lead's rear bumper
float64 velocity
float64 acceleration  # leave at 0 if it is not measured
bool absent           # on lead/state: there is no lead, and the fields above are ignored
