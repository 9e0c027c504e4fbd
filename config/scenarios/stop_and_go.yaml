description: A queue that stops, creeps and moves off
duration: 100
lead_speed: 10
events:
  - {at: 3, action: ramp, speed: 0, rate: 1.5}
  - {at: 25, action: ramp, speed: 0.4, rate: 0.5}
  - {at: 29, action: ramp, speed: 0, rate: 0.5}
  - {at: 42, action: ramp, speed: 8, rate: 1.2}
  - {at: 58, action: ramp, speed: 0, rate: 2.5}
  - {at: 78, action: ramp, speed: 12, rate: 2}
