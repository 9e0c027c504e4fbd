rosbag2_bagfile_information:
  compression_format: ''
  compression_mode: ''
  custom_data: null
  duration:
    nanoseconds: 1900000063
  files:
  - duration:
      nanoseconds: 1900000063
    message_count: 64
    path: bag.mcap
    starting_time:
      nanoseconds_since_epoch: 1000000000000
  message_count: 64
  relative_file_paths:
  - bag.mcap
  ros_distro: rosbags
  starting_time:
    nanoseconds_since_epoch: 1000000000000
  storage_identifier: mcap
  topics_with_message_count:
  - message_count: 4
    topic_metadata:
      name: /plan
      offered_qos_profiles: ''
      serialization_format: cdr
      type: rigid_tube_mpc/msg/Plan
      type_description_hash: 
        RIHS01_377558649401961c9c97eebe4f37e85f203876112662ade8556731e36335c183
  - message_count: 20
    topic_metadata:
      name: /ego/odometry
      offered_qos_profiles: ''
      serialization_format: cdr
      type: nav_msgs/msg/Odometry
      type_description_hash: 
        RIHS01_3cc97dc7fb7502f8714462c526d369e35b603cfc34d946e3f2eda2766dfec6e0
  - message_count: 20
    topic_metadata:
      name: /objects
      offered_qos_profiles: ''
      serialization_format: cdr
      type: rigid_tube_mpc/msg/ObjectList
      type_description_hash: 
        RIHS01_f49f962c17073922690f5287e80d301e0f3baef5cd9ee574c4c9739547fa2a2f
  - message_count: 20
    topic_metadata:
      name: /acceleration_command
      offered_qos_profiles: ''
      serialization_format: cdr
      type: rigid_tube_mpc/msg/AccelerationCommand
      type_description_hash: 
        RIHS01_da779c406980d628ec4462c411af33a28ea446063f86870f1d56f2d9510920b0
  version: 8
