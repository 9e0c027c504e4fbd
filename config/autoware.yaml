# Autoware: we follow its trajectory, and our acceleration goes to its gate with its own steering.
# docs/integration.md has the recipe. All else has the values of road.yaml.
# Autoware's planner must leave a moving lead to us: launch_obstacle_cruise_module and
# obstacle_stop's use_rss_stop are both set to false there.

/**:
  ros__parameters:
    model: time_gap
    # The gate passes 5 m/s^2 and 5 m/s^3, falling to 4 of each at 30 m/s. Copy your gate's least.
    min_acceleration: -4.0
    # With less, the braking cap would set the gap before the set speed is reached [s]
    time_gap: 1.8

/**/tube_controller:
  ros__parameters:
    ego_input: odometry
    ego_topic: /localization/kinematic_state
    # Or autoware_tracked, on /perception/object_recognition/tracking/objects
    lead_input: autoware_predicted
    lead_topic: /perception/object_recognition/objects
    # A long list travels in many parts, and with best effort one lost part loses it all
    reliable_inputs: true

    plan_input: autoware
    plan_topic: /planning/trajectory
    plan_timeout: 1.0

    drive_output: autoware
    # The gate has no timeout on this. Only Autoware's topic monitor notices if we fall silent
    drive_topic: /control/trajectory_follower/control_cmd
    # Remap the output of Autoware's own follower to this
    steering_topic: /control/trajectory_follower/steering_cmd

    applied_input: autoware
    applied_topic: /control/command/control_cmd
    mode_topic: /vehicle/status/control_mode

    # The gate's limit of jerk, as above [m/s^3]
    max_braking_jerk: 4.0
    # The gate's stop_hold_acceleration, so that engaging at rest does not ease the brakes [m/s^2]
    hold_acceleration: -1.5

    # --- Your vehicle ---
    # wheel_base + front_overhang, since the odometry is of the rear axle [m]
    ego_front_offset: 3.8
    # Its width, and 0.3 m on each side [m]
    corridor_width: 2.5
    actuator_lag: 0.3
    dead_time: 0.15
    # The car is never faster than this, whatever the trajectory allows [m/s]
    set_speed: 13.9
