# The lead as a radar gives it, at header.stamp. SI units.
std_msgs/Header header

uint32 id           # optional; a change alone is no new lead
float64 range       # from the ego's front bumper to the lead's rear bumper
float64 range_rate  # positive while the gap opens; NaN if it is not measured
bool absent         # there is no lead, and the fields above are ignored
