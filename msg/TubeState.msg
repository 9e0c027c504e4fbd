# The learned disturbance set in force, offset + alpha * prior, and its tube.
std_msgs/Header header

float64 alpha
float64[] offset
float64[] tightening        # the share of each constraint that the tube takes
uint32 nu                   # steps ahead that the constraints are checked
uint64 samples              # samples that the set rests on
float64 risk_bound          # Theorem 1's epsilon for them; 1 if there is no bound yet
uint64 escapes              # samples that fell outside the set in force
uint64 outside_prior        # samples that fell outside the prior
float64[] last_disturbance  # empty before the first
bool learned_this_step      # whether last_disturbance comes from this step
float64[] nominal_state     # empty if this step needed no QP
float64 solve_time          # seconds for the whole step
