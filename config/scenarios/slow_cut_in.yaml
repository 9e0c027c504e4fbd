description: A car cuts in 20 m ahead, 5 m/s slower
duration: 60
lead_speed: 20
events:
  - {at: 20, action: cut_in, gap: 20, speed: 15}
