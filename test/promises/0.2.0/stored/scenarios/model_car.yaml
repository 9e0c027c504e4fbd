description: A 1:10 car changes its pace, stops, and drives off again
duration: 40
lead_speed: 2
events:
  - {at: 4, action: ramp, speed: 2.8, rate: 1}
  - {at: 10, action: ramp, speed: 1.2, rate: 1.5}
  - {at: 15, action: ramp, speed: 2.5, rate: 1}
  - {at: 22, action: ramp, speed: 0, rate: 3}
  - {at: 28, action: ramp, speed: 2, rate: 1.5}
