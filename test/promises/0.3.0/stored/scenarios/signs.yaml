duration: 60
lead_speed: 12
goal: 400                                  # m from the ego's front at the start, like each after
speed_limits:
  - {after: 200, speed: 8.3}
stop_lines:
  - {after: 80, wait: 1}                   # s to stand within 2 m of it
lights:
  - {after: 160, red: 14, green: 30}       # s; amber: 3 is the warning before red
crossers:
  - {after: 260, offset: -6, speed: 1.5, at: 40, distance: 12}
  - {after: 170, offset: 150, speed: 8, kind: car, angle: -90}
