description: A bend with parked cars, a light that only the lead gets, a walker, a queue and a goal
duration: 79
lead_speed: 12
goal: 510
bends:
  - {after: 35, radius: 45, easing: 15}
  - {after: 90, radius: 0, easing: 15}
  - {after: 330, radius: -90, easing: 20}
  - {after: 390, radius: 0, easing: 20}
speed_limits:
  - {after: 0, speed: 13.9}
  - {after: 215, speed: 8.3}
  - {after: 300, speed: 13.9}
lights:
  - {after: 165, red: 14.5, green: 23}
crossers:
  - {after: 262, offset: -6.5, speed: 1.5, at: 33, distance: 13.5}
  # Across the junction, while our light is red
  - {after: 175, offset: 150, speed: 8, kind: car}
  - {after: 180, offset: -100, speed: 5, kind: cyclist}
cars:
  # The queue
  - {gap: 427, offset: 0, speed: 0}
  - {gap: 435, offset: 0, speed: 0, length: 6, width: 2.1}
  # Parked
  - {gap: 48, offset: -3.1, speed: 0}
  - {gap: 55, offset: -3.0, speed: 0}
  - {gap: 67, offset: -3.2, speed: 0, length: 6, width: 2.1}
  - {gap: 76, offset: -3.0, speed: 0}
  - {gap: 88, offset: -3.1, speed: 0}
  - {gap: 232, offset: -3.1, speed: 0}
  - {gap: 239, offset: -3.1, speed: 0}
events:
  - {at: 30, action: ramp, speed: 0, rate: 2}
  - {at: 55, action: ramp, car: 2, speed: 13, rate: 1.6}
  - {at: 56, action: ramp, car: 1, speed: 13, rate: 1.6}
  - {at: 57, action: ramp, speed: 13, rate: 1.6}
