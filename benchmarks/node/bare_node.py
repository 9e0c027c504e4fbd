"""The least that a controller could do: answer each pair of states with a command of zero."""

import contextlib
import functools

import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.qos import qos_profile_sensor_data

from rigid_tube_mpc.msg import AccelerationCommand, VehicleState


def main() -> None:
    """Run until signalled."""
    rclpy.init()
    node = rclpy.create_node("bare")
    publisher = node.create_publisher(AccelerationCommand, "acceleration_command", 10)
    stamps = {}

    def on_state(car: str, message: VehicleState) -> None:
        stamps[car] = message.header.stamp
        if stamps.get("ego") == stamps.get("lead"):
            publisher.publish(AccelerationCommand(header=message.header))

    for car in ("ego", "lead"):
        callback = functools.partial(on_state, car)
        node.create_subscription(VehicleState, f"{car}/state", callback, qos_profile_sensor_data)
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)


if __name__ == "__main__":
    main()
