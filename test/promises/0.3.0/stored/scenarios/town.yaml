description: A bend with parked cars, a light that only the lead gets, a walker, a queue and a goal
duration: 79
lead_speed: 12
goal: 440
bends:
  - {after: 55, radius: 45, easing: 15}
  - {after: 105, radius: 0, easing: 15}
  - {after: 330, radius: -90, easing: 20}
  - {after: 390, radius: 0, easing: 20}
speed_limits:
  - {after: 0, speed: 13.9}
  - {after: 215, speed: 8.3}
  - {after: 300, speed: 13.9}
lights:
  - {after: 165, red: 14, green: 23}
crossers:
  - {after: 262, offset: -6.5, speed: 1.5, at: 33, distance: 13.5}
  # Across the junction, while our light is red
  - {after: 175, offset: 150, speed: 8, kind: car}
  - {after: 180, offset: -100, speed: 5, kind: cyclist}
cars:
  # The queue
  - {gap: 356, offset: 0, speed: 0}
  - {gap: 364, offset: 0, speed: 0, length: 6, width: 2.1}
  # Parked
  - {gap: 66, offset: -3.1, speed: 0}
  - {gap: 73, offset: -3.0, speed: 0}
  - {gap: 85, offset: -3.2, speed: 0, length: 6, width: 2.1}
  - {gap: 94, offset: -3.0, speed: 0}
  - {gap: 106, offset: -3.1, speed: 0}
  - {gap: 232, offset: -3.1, speed: 0}
  - {gap: 239, offset: -3.1, speed: 0}
events:
  - {at: 24, action: ramp, speed: 0, rate: 2}
  - {at: 54, action: ramp, car: 2, speed: 9, rate: 1.3}
  - {at: 55, action: ramp, car: 1, speed: 9, rate: 1.3}
  - {at: 56, action: ramp, speed: 9, rate: 1.3}
