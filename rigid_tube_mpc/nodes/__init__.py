"""The ROS 2 nodes: the only code that imports rclpy."""

from ..moved import keep_paths_in

keep_paths_in(__name__)
