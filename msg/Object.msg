# One object of an ObjectList, in the list's frame. SI units.
uint32 id           # optional
float64 x           # the centre
float64 y
float64 velocity_x  # along the frame's axes, not the object's; NaN if no velocity is measured
float64 velocity_y  # NaN if not known
float64 heading     # of its length, from x towards y; NaN if not known
float64 length      # 0 if not known
float64 width
