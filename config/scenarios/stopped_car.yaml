description: A car stands 120 m ahead
duration: 40
lead_speed: 0
ego_speed: 20
gap: 120
