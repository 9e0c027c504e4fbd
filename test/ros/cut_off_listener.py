"""A reliable subscriber, as released ones are, that prints the age in seconds of each command."""

import sys
import time

import rclpy

from rigid_tube_mpc.msg import AccelerationCommand


def hear(message):
    print("age", time.time() - message.header.stamp.sec - message.header.stamp.nanosec / 1e9)
    sys.stdout.flush()


rclpy.init()
node = rclpy.create_node("listener", namespace=sys.argv[1])
node.create_subscription(AccelerationCommand, "acceleration_command", hear, 10)
rclpy.spin(node)
