"""What the controller publishes after each step: the command first, and then its tube."""

from __future__ import annotations

from rclpy.node import Node
from visualization_msgs.msg import MarkerArray

from rigid_tube_mpc.msg import TubeBounds, TubeState

from ..following import Command, Follower
from ..following.telemetry import Bounds, Telemetry
from . import qos
from .commands import Commands
from .markers import markers_for
from .messages import fill_tube


class Outputs:
    """The publishers. Messages are reused, as building one costs more than the QP."""

    def __init__(self, node: Node, follower: Follower) -> None:
        self.commands, self._follower = Commands(node, follower), follower
        self._markers = qos.report_publisher(node, MarkerArray, "~/markers")
        self._reports = [
            (qos.report_publisher(node, TubeBounds, "~/bounds"), TubeBounds(), Bounds.of),
            (qos.report_publisher(node, TubeState, "~/tube"), TubeState(), Telemetry.of),
        ]

    def publish(self, command: Command) -> None:
        """Publish a new command in each chosen form, and then its reports."""
        self.commands.publish(command)
        self._report(command)
        if self._markers.get_subscription_count():
            self._markers.publish(markers_for(command, self._follower))

    def repeat(self, command: Command) -> None:
        """Publish the last step again."""
        self.commands.repeat(command)
        self._report(command)

    def _report(self, command: Command) -> None:
        for publisher, message, describe in self._reports:
            if publisher.get_subscription_count():
                message.header.frame_id = self._follower.settings.frame_id
                fill_tube(message, describe(self._follower), command.stamp)
                publisher.publish(message)
