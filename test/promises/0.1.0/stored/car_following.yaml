# The paper's case study: a constant gap of 35 m behind a lead that barely accelerates.
# The nodes and the command line both read this file. docs/reference.md gives the ranges.

/**:
  ros__parameters:
    # The paper's constant gap, or a time gap for the road. It sets the other defaults
    # (constant_gap, time_gap)
    model: constant_gap
    # Time between commands [s]
    period: 0.5
    # Gap to keep at rest [m]
    standstill_gap: 35.0
    # Constraint on the spacing error: both ways for constant_gap, too close for time_gap [m]
    gap_tolerance: 15.0
    # Hardest braking command [m/s^2]
    min_acceleration: -2.0
    # Highest command [m/s^2]
    max_acceleration: 2.0

/**/tube_controller:
  ros__parameters:
    # --- Model predictive control ---
    # Steps with a free input, N
    horizon: 8
    # Diagonal of Q: spacing error, closing speed and, for time_gap, acceleration
    state_weights: [1.0, 1.0]
    # R, the cost of acceleration
    input_weight: 0.1
    # QP solver (daqp, osqp)
    solver: daqp
    # Tube construction. minkowski is the paper's, and too large for time_gap (maximal, minkowski)
    tube: maximal
    # How far the tube may exceed the least one
    tube_accuracy: 0.01
    # Lower corner of the prior. constant_gap: position (m) and speed (m/s) per step. time_gap: lead
    # acceleration (m/s^2), spacing drift (m/s), own jerk (m/s^3)
    prior_lower: [-0.5, -0.2]
    # Upper corner of the prior
    prior_upper: [0.5, 0.2]

    # --- Learning ---
    # Learn the disturbance set; false is conventional robust MPC
    learning: true
    # Escape probability to aim for
    epsilon: 0.1
    # One minus the confidence in epsilon
    gamma: 0.005
    # Samples before the prior is left; 0 is Theorem 1's count for epsilon
    min_samples: 0
    # Forget samples older than this many; 0 forgets none
    learning_window: 0
    # File for the services ~/save_tube and ~/load_tube
    learned_set_file: ""
    # Load learned_set_file at the start, if it exists
    load_on_start: false
    # Save learned_set_file at exit
    save_on_exit: false

    # --- Faults ---
    # Age at which a state is stale [s]
    timeout: 0.5
    # Braking without usable states, within min_acceleration [m/s^2]
    fallback_deceleration: 2.0
    # Rate of the ramp to that braking [m/s^3]
    fallback_jerk: 2.0
    # Share of a period to wait for the states of an instant
    state_wait: 0.4
    # A higher speed is absurd [m/s]
    max_speed: 1000.0
    # A lead that drives farther away is gone; one that leaps there is absurd [m]
    max_range: 2000.0
    # A higher rate on one input is a flood [Hz]
    max_input_rate: 500.0
    # A gap this far from its prediction is a new lead [m]
    jump_distance: 5.0
    # A faster change of speed is a new lead [m/s^2]
    jump_acceleration: 15.0

    # --- Connections ---
    # Source of the ego's state (state, odometry)
    ego_input: state
    # Source of the lead's state (state, odometry, range)
    lead_input: state
    # Frame of the twist in odometry; child is the standard (child, world)
    twist_frame: child
    # From the ego's odometry origin forward to its front bumper [m]
    ego_front_offset: 0.0
    # From the lead's odometry origin back to its rear bumper [m]
    lead_rear_offset: 0.0
    # Subscribe reliably; false hears reliable and best-effort sources alike
    reliable_inputs: false
    # Also publish the command as AccelStamped
    publish_accel: false
    # Also publish the integrated command as TwistStamped
    publish_twist: false
    # Frame of the outputs and markers; x points forward
    frame_id: base_link
    # Configure and activate without a lifecycle manager
    autostart: true
    # Exit after this many commands; 0 is never
    stop_after: 0

/**/vehicle_simulator:
  ros__parameters:
    # --- The run ---
    # The paper's model with its random disturbances, or a vehicle with the values below
    # (case_study, vehicle)
    plant: case_study
    # A scenario (shipped name or YAML file) or a speed trace; empty is the paper's lead
    lead: ""
    # The trace's speed column, if it has several
    lead_column: ""
    # The trace's time column, if it has several
    lead_time_column: ""
    # The trace's unit, if it states none ("", m/s, km/h, mph)
    lead_unit: ""
    # Gap at the start; -1 is the scenario's, or the desired [m]
    initial_gap: 47.0
    # Ego's first speed; -1 is the scenario's, or the lead's [m/s]
    initial_speed: 15.0
    # Steps to run; 0 is as long as the lead lasts. The paper's lasts until stopped, or 50 steps in
    # simulate
    steps: 0
    # Seed of the disturbances and the noise
    seed: 0
    # Samples of the paper's disturbance, sent to ~/update_tube before the start
    offline_samples: 500

    # --- The simulated car, which may differ from the controller's model ---
    # True time constant of the drive [s]
    vehicle_lag: 0.0
    # True delay of a command [s]
    vehicle_dead_time: 0.0
    # Where the brakes saturate [m/s^2]
    vehicle_min_acceleration: -9.0
    # Where the drive saturates [m/s^2]
    vehicle_max_acceleration: 4.0
    # Rise over run; negative is downhill
    slope: 0.0
    # Standard deviation of measured positions [m]
    position_noise: 0.0
    # Standard deviation of measured speeds [m/s]
    velocity_noise: 0.0
    # Where the node writes the run when it ends; empty writes none
    csv_file: ""
