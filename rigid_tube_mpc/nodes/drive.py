"""The command together with another controller's steering."""

from __future__ import annotations

from rclpy.node import Node

from ..following import Command, ControllerSettings, Follower
from ..following.drive import DriveSetpoints, Setpoint
from . import qos
from .drive_adapters import DRIVES, drive_topics
from .messages import message_type

_FRESH_PERIODS = 2


class DrivePublisher:
    """Publishes at each step, and also as each steering comes, so that steering is not delayed."""

    def __init__(self, node: Node, settings: ControllerSettings) -> None:
        self._node, self._drive = node, DRIVES[settings.drive_output]
        kind, topic = message_type(self._drive.type_name), drive_topics(settings)[1]
        self._message = kind()
        self._publisher = qos.command_publisher(node, kind, topic, settings)
        self.restart(settings)

    def restart(self, settings: ControllerSettings) -> None:
        """Forget the last command."""
        self._setpoints = DriveSetpoints(settings)
        self._setpoint: Setpoint | None = None
        self._stepped_at = 0

    def advance(self, command: Command, follower: Follower) -> None:
        """Take in a new command."""
        ego = follower.estimate.ego if follower.estimate else None
        self._setpoint, self._stepped_at = self._setpoints.advance(command, ego), self._now()

    def publish(self, follower: Follower) -> None:
        """Publish the last command with the last steering. An old command is never passed off."""
        settings, now = follower.settings, self._now()
        steering = follower.steering.steering if follower.steering else None
        is_fresh = 0 <= now - self._stepped_at <= _FRESH_PERIODS * settings.period_ns
        if self._setpoint is not None and steering is not None and is_fresh:
            self._drive.fill(self._message, self._setpoint, steering, now, settings)
            self._publisher.publish(self._message)

    def destroy(self) -> None:
        """Remove the publisher."""
        self._node.destroy_publisher(self._publisher)

    def _now(self) -> int:
        return int(self._node.get_clock().now().nanoseconds)
