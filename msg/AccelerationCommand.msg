# What decided the command. 0 is never sent.
uint8 OPTIMAL=1     # the tube MPC's command, and its tube covers the step
uint8 DEGRADED=2    # the tube's guarantees do not hold: no plan, or a sample outside the prior
uint8 CRUISE=3      # the set speed, or a comfort limit
uint8 HOLD=4        # at rest
uint8 TRANSITION=5  # a smooth change of mode or of gap, or pulling away
uint8 CAPPED=6      # the braking cap
uint8 FALLBACK=7    # no usable states: a ramp to fallback_deceleration
uint8 DISENGAGED=8  # what we would command, were we in charge
uint8 PREDICTED=9   # following a lead that is not seen just now
uint8 GATHERING=10  # following without a guarantee until a set has been learned

# The stamp is the control instant. The command holds for one period.
std_msgs/Header header

float64 acceleration  # m/s^2; always finite, and within the limits
uint8 status
