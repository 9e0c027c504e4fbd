# CARLA's ROS bridge with carla_ackermann_control, for the role name ego_vehicle.
# docs/integration.md has the recipe. All else has the values of road.yaml.

/**:
  ros__parameters:
    model: time_gap
    use_sim_time: true

/**/tube_controller:
  ros__parameters:
    ego_input: odometry
    ego_topic: /carla/ego_vehicle/odometry
    lead_input: derived_objects
    lead_topic: /carla/ego_vehicle/objects

    # The route of carla_waypoint_publisher. It has no speeds, and ends at the goal
    plan_input: path
    plan_topic: /carla/ego_vehicle/waypoints
    stop_at_plan_end: true
    max_lateral_acceleration: 2.0

    drive_output: ackermann
    drive_topic: /carla/ego_vehicle/ackermann_cmd
    signed_acceleration: true
    # Your lateral controller publishes its AckermannDrive here
    steering_topic: /carla/ego_vehicle/steering_cmd

    # --- Your vehicle ---
    # Half its length, since the odometry is of its centre [m]
    ego_front_offset: 2.4
    # Its width, and 0.3 m on each side [m]
    corridor_width: 2.5
    # The pedal loop below is part of the drive [s]
    actuator_lag: 0.4
    dead_time: 0.15
    set_speed: 13.9

# Start CARLA's own node with this file too. On its stock settings the car brakes too late
carla_ackermann_control:
  ros__parameters:
    # Always follow the acceleration. Below this it would follow the speed, and swing
    min_accel: 0.0
    # More of the first shakes a car with strong brakes. More of the second delays the pedals
    accel_Kp: 0.06
    accel_Kd: 0.015
