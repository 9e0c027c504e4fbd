description: Spray blurs the sensor for a minute. Later a car cuts in, and the traffic stops
duration: 280
lead_speed: 25
events:
  - {at: 5, action: ramp, speed: 28, rate: 0.6}
  - {at: 20, action: ramp, speed: 24, rate: 0.8}
  - {at: 40, action: noise, duration: 60, gap: 2.4, speed: 0.15}
  - {at: 70, action: ramp, speed: 21, rate: 0.5}
  - {at: 110, action: ramp, speed: 26, rate: 0.6}
  - {at: 215, action: cut_in, gap: 28, speed: 26}
  - {at: 250, action: ramp, speed: 0, rate: 1.5}
