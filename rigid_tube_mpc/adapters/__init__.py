"""Messages to readings and back. Nothing here imports ROS, so it serves recordings too."""
