"""What the controller publishes after each step."""

from __future__ import annotations

from geometry_msgs.msg import AccelStamped, TwistStamped
from rclpy.node import Node
from visualization_msgs.msg import MarkerArray

from rigid_tube_mpc.msg import AccelerationCommand, TubeState

from ..following import Command, ControllerSettings, Follower
from ..following.speed_reference import SpeedReference
from ..following.telemetry import Telemetry
from .markers import markers_for
from .messages import fill_tube, set_stamp

_DEPTH = 10


class Outputs:
    """The publishers. Messages are reused, as building one costs more than the QP."""

    def __init__(self, node: Node, settings: ControllerSettings) -> None:
        self._node = node
        self._command, self._tube = AccelerationCommand(), TubeState()
        self._command.header.frame_id = self._tube.header.frame_id = settings.frame_id
        self._speed = SpeedReference(settings.period)
        self._reference: float | None = None
        topics = {
            "acceleration_command": AccelerationCommand,
            "~/tube": TubeState,
            "~/markers": MarkerArray,
        }
        if settings.publish_accel:
            topics["cmd_accel"] = AccelStamped
        if settings.publish_twist:
            topics["cmd_vel"] = TwistStamped
        self._publishers = {
            topic: node.create_publisher(kind, topic, _DEPTH) for topic, kind in topics.items()
        }

    def publish_step(self, command: Command, follower: Follower) -> None:
        """Publish a new command in each chosen form, and then its tube."""
        estimate = follower.estimate
        self._reference = self._speed.advance(command, estimate.ego.speed if estimate else None)
        self.repeat(command, follower)
        if self._publishers["~/markers"].get_subscription_count():
            self._publishers["~/markers"].publish(markers_for(command, follower))

    def repeat(self, command: Command, follower: Follower) -> None:
        """Publish the last step again."""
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
        fill_tube(self._tube, Telemetry.of(follower), command.stamp)
        publishers["~/tube"].publish(self._tube)

    def restart(self, settings: ControllerSettings) -> None:
        """Start the integrated speed again from the next measured one."""
        self._speed = SpeedReference(settings.period)

    def destroy(self) -> None:
        """Remove the publishers."""
        for publisher in self._publishers.values():
            self._node.destroy_publisher(publisher)
