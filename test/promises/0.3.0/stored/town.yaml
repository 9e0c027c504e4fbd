# The road controller follows the simulator's plan through a town, among all that is listed there.
# All else has the values of road.yaml.

/**:
  ros__parameters:
    model: time_gap

/**/tube_controller:
  ros__parameters:
    ego_input: odometry
    lead_input: objects
    # For a nav_msgs/Path, which has no speed limits, put path here and in publish_plan
    plan_input: plan
    # A bare path tells of a stop by ending there
    stop_at_plan_end: true
    plan_timeout: 1.0
    ego_front_offset: 3.7
    set_speed: 13.9
    max_lateral_acceleration: 2.0

/**/vehicle_simulator:
  ros__parameters:
    publish_objects: true
    publish_plan: plan
    vehicle_front_offset: 3.7
    lead: town
