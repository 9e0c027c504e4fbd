# A 1:10 car with only its lidar, as in the F1TENTH gym. It follows whatever is on its raceline.
# docs/integration.md has the recipe. All else has the values of road.yaml.

/**:
  ros__parameters:
    model: time_gap
    period: 0.05
    standstill_gap: 0.5
    time_gap: 0.5
    gap_tolerance: 0.4
    min_acceleration: -7.0
    max_acceleration: 4.0

/**/tube_controller:
  ros__parameters:
    ego_input: odometry
    ego_topic: /ego_racecar/odom
    lead_input: scan
    lead_topic: /scan

    drive_output: ackermann_stamped
    drive_topic: /drive
    # Your lateral controller publishes its AckermannDriveStamped here, and no longer on /drive
    steering_topic: /steering_cmd
    frame_id: ego_racecar/base_link

    # --- The car: 0.58 by 0.31 m. The gym's odometry is at its centre ---
    vehicle_scale: 0.1
    # On a real car, from the rear axle: about 0.45 [m]
    ego_front_offset: 0.29
    # The lidar: ahead of the front bumper [m], to the left [m], and its yaw [rad]. Or set use_tf
    # The gym casts its beams at the opponent from the centre, whatever its tf says
    sensor_mount: [-0.29, 0.0, 0.0]
    object_width: 0.31
    # The car's width, and a little on each side [m]
    corridor_width: 0.38
    # The speed loop is the drive [s]
    actuator_lag: 0.12
    dead_time: 0.03

    # --- Driving ---
    set_speed: 3.0
    comfort_acceleration: 2.5
    comfort_jerk: 10.0
    reopen_time: 1.3
    hold_margin: 0.3
    safe_gap: 0.2
    lead_braking: 7.0

    # --- The track. Give its raceline with plan_input: file and plan_file ---
    # A little over half the track's width [m]
    plan_tolerance: 1.2
    # The published racelines assume 10, which leaves the steering nothing to spare [m/s^2]
    max_lateral_acceleration: 7.0

    # --- The tube ---
    horizon: 40
    state_weights: [6.0, 6.0, 0.0]
    prior_lower: [-10.0, -1.3, -6.0]
    prior_upper: [10.0, 1.3, 6.0]

    # --- Faults and tracking ---
    timeout: 0.2
    fallback_deceleration: 3.0
    fallback_jerk: 10.0
    max_speed: 25.0
    max_range: 15.0
    jump_distance: 0.3
    lead_memory: 0.5
    max_lead_memory: 3.0

/**/vehicle_simulator:
  ros__parameters:
    lead: model_car
    vehicle_lag: 0.12
    vehicle_dead_time: 0.03
    sensor: lidar
    sensor_rate: 40.0
    sensor_latency: 0.025
    sensor_range_noise: 0.01
    sensor_ego_noise: 0.01
    sensor_range: 15.0
    wall_distance: 1.1
