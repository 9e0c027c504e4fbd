# The road controller among the simulator's cars in several lanes, from which it chooses its lead.
# All else has the values of road.yaml.

/**:
  ros__parameters:
    model: time_gap

/**/tube_controller:
  ros__parameters:
    ego_input: odometry
    lead_input: objects
    set_speed: 25.0

/**/vehicle_simulator:
  ros__parameters:
    publish_objects: true
    lead: bend_traffic
