"""What the controller publishes after each step: the command first, and then the reports on it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import Point
from rclpy.node import Node
from visualization_msgs.msg import Marker, MarkerArray

from rigid_tube_mpc.msg import Explanation, TubeBounds, TubeState

from ..adapters.markers import NAMES, fill_markers
from ..adapters.reports import fill_explanation
from ..following import Command, Follower
from ..following.telemetry import Bounds, Telemetry
from . import qos
from .commands import Commands
from .messages import fill_tube

_REPORTS: dict[str, tuple[Any, Callable[[Follower], Any], Callable[[Any, Any, int], None]]] = {
    "~/explanation": (Explanation, lambda follower: follower.explanation, fill_explanation),
    "~/bounds": (TubeBounds, Bounds.of, fill_tube),
    "~/tube": (TubeState, Telemetry.of, fill_tube),
}


class Outputs:
    """The publishers. Messages are reused, as building one costs more than the QP."""

    def __init__(self, node: Node, follower: Follower) -> None:
        self.commands, self._follower = Commands(node, follower), follower
        self._markers = qos.report_publisher(node, MarkerArray, "~/markers")
        self._array = MarkerArray(markers=[Marker() for _ in NAMES])
        self._reports = [
            (qos.report_publisher(node, kind, topic), kind(), describe, fill)
            for topic, (kind, describe, fill) in _REPORTS.items()
        ]

    def publish(self, command: Command) -> None:
        """Publish a new command in each chosen form, and then its reports."""
        self.commands.publish(command)
        self._report(command)
        if self._markers.get_subscription_count():
            fill_markers(self._array.markers, command, self._follower, Point)
            self._markers.publish(self._array)

    def repeat(self, command: Command) -> None:
        """Publish the last step again."""
        self.commands.repeat(command)
        self._report(command)

    def _report(self, command: Command) -> None:
        for publisher, message, describe, fill in self._reports:
            if publisher.get_subscription_count():
                message.header.frame_id = self._follower.settings.frame_id
                fill(message, describe(self._follower), command.stamp)
                publisher.publish(message)
