# A forward radar's tracks, and odometry for the speed and the yaw rate. The pose is not used.
# docs/integration.md has the recipe. All else has the values of road.yaml.

/**:
  ros__parameters:
    model: time_gap

/**/tube_controller:
  ros__parameters:
    ego_input: odometry
    ego_topic: odom
    lead_input: radar_tracks
    lead_topic: radar/tracks
    publish_accel: true

    # --- Your vehicle ---
    # From the odometry's origin, which should be the rear axle, to the front bumper [m]
    ego_front_offset: 3.7
    # The radar: ahead of the front bumper [m], to the left [m], and its yaw [rad]
    sensor_mount: [0.0, 0.0, 0.0]
    # Check your driver: at speed, a parked car has a velocity of 0 only with ground
    object_velocity: relative
    # The vehicle's width, and 0.3 m on each side [m]
    corridor_width: 2.4
    # A track without a size is the rear of something this wide [m]
    object_width: 1.8
