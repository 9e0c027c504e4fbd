"""What the controller publishes after each step: the command first, and then its tube."""

from __future__ import annotations

from rclpy.node import Node
from visualization_msgs.msg import MarkerArray

from rigid_tube_mpc.msg import TubeBounds, TubeState

from ..following import Command, ControllerSettings, Follower
from ..following.telemetry import Bounds, Telemetry
from . import qos
from .commands import Commands
from .markers import markers_for
from .messages import fill_tube


class Outputs:
    """The publishers. Messages are reused, as building one costs more than the QP."""

    def __init__(self, node: Node, settings: ControllerSettings) -> None:
        self._node = node
        self.commands = Commands(node, settings)
        self._tube, self._bounds = TubeState(), TubeBounds()
        self._tube.header.frame_id = self._bounds.header.frame_id = settings.frame_id
        topics = {"~/tube": TubeState, "~/bounds": TubeBounds, "~/markers": MarkerArray}
        self._publishers = {
            topic: qos.report_publisher(node, kind, topic) for topic, kind in topics.items()
        }

    def publish_step(self, command: Command, follower: Follower) -> None:
        """Publish a new command in each chosen form, and then its tube."""
        self.commands.publish(command, follower)
        self._report(command, follower)
        if self._publishers["~/markers"].get_subscription_count():
            self._publishers["~/markers"].publish(markers_for(command, follower))

    def repeat(self, command: Command, follower: Follower) -> None:
        """Publish the last step again."""
        self.commands.repeat(command)
        self._report(command, follower)

    def destroy(self) -> None:
        """Remove the publishers."""
        self.commands.destroy()
        for publisher in self._publishers.values():
            self._node.destroy_publisher(publisher)

    def _report(self, command: Command, follower: Follower) -> None:
        if self._publishers["~/bounds"].get_subscription_count():
            fill_tube(self._bounds, Bounds.of(follower), command.stamp)
            self._publishers["~/bounds"].publish(self._bounds)
        if self._publishers["~/tube"].get_subscription_count():
            fill_tube(self._tube, Telemetry.of(follower), command.stamp)
            self._publishers["~/tube"].publish(self._tube)
