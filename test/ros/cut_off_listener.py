"""A reliable subscriber, as released ones are, that prints when each command was made and came."""

import sys
import time

import rclpy

from rigid_tube_mpc.msg import AccelerationCommand


def hear(message):
    made = message.header.stamp.sec + message.header.stamp.nanosec / 1e9
    sys.stdout.write(f"command {made} {time.time()}\n")
    sys.stdout.flush()


rclpy.init()
node = rclpy.create_node("listener", namespace=sys.argv[1])
node.create_subscription(AccelerationCommand, "acceleration_command", hear, 10)
rclpy.spin(node)
