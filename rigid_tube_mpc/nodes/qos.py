"""The quality of service of each kind of topic."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from ..following import ControllerSettings

_DEPTH = 10


def subscribe(
    node: Node, kind: Any, topic: str, callback: Callable[[Any], None], settings: ControllerSettings
) -> Any:
    """Return a subscription to one of the controller's inputs."""
    reliable = settings.reliable_inputs
    policy = ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT
    qos = QoSProfile(depth=_DEPTH, reliability=policy)
    return node.create_subscription(kind, topic, callback, qos)


def command_publisher(node: Node, kind: Any, topic: str, settings: ControllerSettings) -> Any:
    """Return a publisher of something that moves the car."""
    return node.create_publisher(kind, topic, _DEPTH)


def report_publisher(node: Node, kind: Any, topic: str) -> Any:
    """Return a publisher of something that is only looked at."""
    return node.create_publisher(kind, topic, _DEPTH)
