"""The command, in each form that the vehicle takes."""

from __future__ import annotations

from geometry_msgs.msg import AccelStamped, TwistStamped
from rclpy.node import Node

from rigid_tube_mpc.msg import AccelerationCommand

from ..following import Command, ControllerSettings, Follower
from ..following.speed_reference import SpeedReference
from . import qos
from .drive import DrivePublisher
from .drive_adapters import DRIVES
from .fields import set_stamp


class Commands:
    """The publishers that move the car."""

    def __init__(self, node: Node, settings: ControllerSettings) -> None:
        self._node = node
        self._command = AccelerationCommand()
        self._command.header.frame_id = settings.frame_id
        self._speed = SpeedReference(settings.period)
        self._reference: float | None = None
        topics = {"acceleration_command": AccelerationCommand}
        if settings.publish_accel:
            topics["cmd_accel"] = AccelStamped
        if settings.publish_twist:
            topics["cmd_vel"] = TwistStamped
        self._publishers = {
            topic: qos.command_publisher(node, kind, topic, settings)
            for topic, kind in topics.items()
        }
        self._drive = DrivePublisher(node, settings) if settings.drive_output in DRIVES else None

    def publish(self, command: Command, follower: Follower) -> None:
        """Publish a new command in each chosen form."""
        estimate = follower.estimate
        self._reference = self._speed.advance(command, estimate.ego.speed if estimate else None)
        if self._drive:
            self._drive.advance(command, follower)
        self.steer(follower)
        self.repeat(command)

    def steer(self, follower: Follower) -> None:
        """Publish the latest steering, with the last command."""
        if self._drive:
            self._drive.publish(follower)

    def repeat(self, command: Command) -> None:
        """Publish the last command again."""
        publishers, message = self._publishers, self._command
        set_stamp(message.header.stamp, command.stamp)
        message.acceleration, message.status = float(command.acceleration), int(command.status)
        publishers["acceleration_command"].publish(message)
        if "cmd_accel" in publishers:
            accel = AccelStamped(header=message.header)
            accel.accel.linear.x = message.acceleration
            publishers["cmd_accel"].publish(accel)
        if "cmd_vel" in publishers and self._reference is not None:
            twist = TwistStamped(header=message.header)
            twist.twist.linear.x = self._reference
            publishers["cmd_vel"].publish(twist)

    def restart(self, settings: ControllerSettings) -> None:
        """Start the integrated speed again from the next measured one."""
        self._speed = SpeedReference(settings.period)
        if self._drive:
            self._drive.restart(settings)

    def destroy(self) -> None:
        """Remove the publishers."""
        for publisher in self._publishers.values():
            self._node.destroy_publisher(publisher)
        if self._drive:
            self._drive.destroy()
