# Why the command is what it is. Each source allows at most some acceleration, and the least wins.

# Sources. 0 is never sent.
uint8 SET_SPEED=1
uint8 LEAD=2        # the nearest thing in our lane
uint8 OBJECT=3      # another object
uint8 STOP=4
uint8 PLAN_SPEED=5
uint8 BEND=6
uint8 FALLBACK=7    # no usable states

# Why an object was taken or dropped.
uint8 NONE=0
uint8 APPEARED=1      # taken: it came into view, or into our way
uint8 CUT_IN=2        # taken: it came in before the lead
uint8 REVEALED=3      # taken: the nearer one has gone
uint8 JUMPED=4        # taken anew: its speed changed as no car's can
uint8 LEFT=5          # dropped: it was seen to leave our way
uint8 LOST=6          # dropped: it was not seen for too long
uint8 OUT_OF_RANGE=7  # dropped: unseen, it would now be behind us or beyond max_range
uint8 RELEASED=8      # dropped: we were told to stop waiting for it

# The stamp is the command's.
std_msgs/Header header

uint8 source  # what decided
string rule   # the name of its limit that won, such as tube or cap

# The lead or object that decided; otherwise 0 and NaN. Of a UUID, the last 53 bits are given.
uint64 object_id
float64 gap    # m
float64 speed  # m/s

# What each source allowed, in m/s^2; NaN if it had no say.
float64 limit_set_speed
float64 limit_lead
float64 limit_object
float64 limit_stop
float64 limit_plan_speed
float64 limit_bend
float64 limit_fallback

# The last time that an object was taken or dropped.
uint8 change_reason
uint64 change_id
builtin_interfaces/Time change_stamp
