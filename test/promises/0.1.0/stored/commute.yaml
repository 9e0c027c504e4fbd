description: Motorway traffic, a cut-in, a free road, a queue, and away again
duration: 180
lead_speed: 25
events:
  - {at: 5, action: ramp, speed: 28, rate: 0.6}
  - {at: 18, action: ramp, speed: 24, rate: 0.8}
  - {at: 35, action: cut_in, gap: 25, speed: 24}
  - {at: 65, action: leave}
  - {at: 72, action: cut_in, gap: 130, speed: 24}
  - {at: 100, action: ramp, speed: 0, rate: 2}
  - {at: 125, action: ramp, speed: 6, rate: 1}
  - {at: 137, action: ramp, speed: 0, rate: 1.5}
  - {at: 152, action: ramp, speed: 22, rate: 1.3}
