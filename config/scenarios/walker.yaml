description: A person strolls ahead of a small robot, stands, and walks on
duration: 40
scale: 0.1
lead_speed: 0.5
events:
  - {at: 5, action: ramp, speed: 0.8, rate: 0.5}
  - {at: 12, action: ramp, speed: 0.3, rate: 0.8}
  - {at: 19, action: ramp, speed: 0, rate: 1}
  - {at: 27, action: ramp, speed: 0.7, rate: 0.8}
