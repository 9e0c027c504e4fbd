# What decided the command. 0 is never sent.
uint8 OPTIMAL=1     # the tube MPC's checked optimum
uint8 DEGRADED=2    # the softened problem: the tube's guarantees do not hold
uint8 CRUISE=3      # the set speed, or a comfort limit
uint8 HOLD=4        # at rest
uint8 TRANSITION=5  # a smooth change of mode, or pulling away
uint8 CAPPED=6      # the braking cap
uint8 FALLBACK=7    # no usable states: a ramp to fallback_deceleration
uint8 DISENGAGED=8  # what we would command, were we in charge
uint8 PREDICTED=9   # following a lead that is not seen just now

# The stamp is the control instant. The command holds for one period.
std_msgs/Header header

float64 acceleration  # m/s^2; always finite, and within the limits
uint8 status
