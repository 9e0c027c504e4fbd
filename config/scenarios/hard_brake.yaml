description: After two calm minutes, the lead brakes to rest harder than the ego can
duration: 145
lead_speed: 30
events:
  - {at: 120, action: ramp, speed: 0, rate: 8}
