# A small robot under Nav2, with a lidar. We sit between its controller and its base, and only slow it.
# docs/robots.md has the recipe. All else has the values of road.yaml.

/**:
  ros__parameters:
    model: time_gap
    period: 0.1
    standstill_gap: 0.25
    time_gap: 1.0
    gap_tolerance: 0.2
    # What the base really gives, and no more [m/s^2]
    min_acceleration: -2.5
    max_acceleration: 2.0

/**/tube_controller:
  ros__parameters:
    use_tf: true
    ego_input: odometry
    ego_topic: odom
    lead_input: scan
    lead_topic: scan

    # From Kilted on, Nav2 sends twist_stamped
    drive_output: twist
    drive_topic: cmd_vel
    # Nav2's last stage publishes here, and no longer on cmd_vel
    steering_topic: cmd_vel_request

    # --- The robot: 0.34 m across ---
    vehicle_scale: 0.1
    # From the odometry's origin to its front [m]
    ego_front_offset: 0.17
    # 0 for one that is not round [m]
    ego_radius: 0.17
    # Its width, and a little on each side [m]
    corridor_width: 0.4
    object_width: 0.3
    # The base's speed loop [s]
    actuator_lag: 0.15
    dead_time: 0.05

    # --- Driving. Nav2's own speed holds where it is lower ---
    set_speed: 2.0
    comfort_acceleration: 0.8
    comfort_jerk: 5.0
    reopen_time: 1.5
    hold_acceleration: -1.2
    hold_margin: 0.1
    safe_gap: 0.1
    lead_braking: 3.0

    # For plan_input: path, if you want it [m]
    plan_tolerance: 0.5

    # --- The tube ---
    horizon: 30
    state_weights: [1.5, 2.0, 0.0]
    prior_lower: [-1.7, -0.6, -0.6]
    prior_upper: [1.7, 0.6, 0.6]

    # --- Faults and tracking ---
    # More than the lidar's interval and its delay together [s]
    timeout: 0.5
    fallback_deceleration: 1.0
    fallback_jerk: 5.0
    max_speed: 20.0
    max_range: 10.0
    jump_distance: 0.25
    jump_acceleration: 8.0
    lead_memory: 0.6
    max_lead_memory: 3.0

/**/vehicle_simulator:
  ros__parameters:
    lead: walker
    vehicle_lag: 0.15
    vehicle_dead_time: 0.05
    sensor: lidar
    sensor_rate: 10.0
    sensor_range_noise: 0.015
    sensor_ego_noise: 0.005
    sensor_range: 10.0
    lidar_beams: 360
    lidar_field_of_view: 360.0
