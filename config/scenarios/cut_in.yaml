description: A car cuts in 25 m ahead, at our own speed
duration: 60
lead_speed: 25
events:
  - {at: 20, action: cut_in, gap: 25, speed: 25}
