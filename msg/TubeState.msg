# The learned disturbance set in force, and its tube. The set is offset + alpha * prior or, with
# shape: facets, a part of that. TubeBounds gives the set itself.
std_msgs/Header header

float64 alpha
float64[] offset
float64[] tightening        # the share of each constraint that the tube takes, the margin included
uint32 nu                   # steps ahead that the constraints are checked
uint64 samples              # samples that the set rests on
float64 risk_bound          # epsilon for them, were they independent; 1 if there is no bound yet
uint64 escapes              # samples that fell outside the set in force
uint64 outside_prior        # samples that fell outside the prior
float64[] last_disturbance  # empty before the first
bool learned_this_step      # whether last_disturbance comes from this step
float64[] nominal_state     # empty if this step needed no QP
float64 solve_time          # seconds for the whole step
