description: A bend with slower cars beside us, a cut-in, and a cut-out that shows a stopped car
duration: 60
lead_speed: 22
bends:
  - {after: 80, radius: 250, easing: 60}
cars:
  - {gap: 90, offset: -3.5, speed: 16}
  - {gap: 190, offset: -3.5, speed: 14, length: 16, width: 2.5}
  - {gap: 48, offset: 3.5, speed: 21}
  - {gap: 400, offset: -3.2, speed: 0}
  - {gap: 1060, offset: 0, speed: 0}
events:
  - {at: 18, action: change_lane, car: 3, offset: 0, duration: 4}
  - {at: 28, action: change_lane, offset: 3.5, duration: 4}
  - {at: 40, action: change_lane, car: 3, offset: 3.5, duration: 3}
