rosbag2_bagfile_information:
  compression_format: ''
  compression_mode: ''
  custom_data: null
  duration:
    nanoseconds: 89
  files:
  - duration:
      nanoseconds: 89
    message_count: 90
    path: bag.mcap
    starting_time:
      nanoseconds_since_epoch: 1000000000000000000
  message_count: 90
  relative_file_paths:
  - bag.mcap
  ros_distro: rosbags
  starting_time:
    nanoseconds_since_epoch: 1000000000000000000
  storage_identifier: mcap
  topics_with_message_count:
  - message_count: 30
    topic_metadata:
      name: /ego/state
      offered_qos_profiles: ''
      serialization_format: cdr
      type: rigid_tube_mpc/msg/VehicleState
      type_description_hash: 
        RIHS01_30ee6d0f21d9c9771e44db4bfa894859830b7f81f3db20ef01e58a75986567cc
  - message_count: 30
    topic_metadata:
      name: /lead/state
      offered_qos_profiles: ''
      serialization_format: cdr
      type: rigid_tube_mpc/msg/VehicleState
      type_description_hash: 
        RIHS01_30ee6d0f21d9c9771e44db4bfa894859830b7f81f3db20ef01e58a75986567cc
  - message_count: 30
    topic_metadata:
      name: /acceleration_command
      offered_qos_profiles: ''
      serialization_format: cdr
      type: rigid_tube_mpc/msg/AccelerationCommand
      type_description_hash: 
        RIHS01_da779c406980d628ec4462c411af33a28ea446063f86870f1d56f2d9510920b0
  version: 8
