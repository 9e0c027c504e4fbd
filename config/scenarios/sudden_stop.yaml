description: A lead 90 m ahead stops within a second, as in a crash
duration: 30
lead_speed: 20
gap: 90
events:
  - {at: 0, action: ramp, speed: 0, rate: 20}
