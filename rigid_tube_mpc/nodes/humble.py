"""What Humble's rclpy lacks, or calls by another name."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.parameter import Parameter

try:
    from rclpy.event_handler import EventHandler, SubscriptionEventCallbacks
except ImportError:
    from rclpy.qos_event import QoSEventHandler as EventHandler
    from rclpy.qos_event import SubscriptionEventCallbacks

__all__ = ["EventHandler", "SubscriptionEventCallbacks", "add_pre_set_parameters_callback"]


def add_pre_set_parameters_callback(
    node: Node, convert: Callable[[list[Parameter]], list[Parameter]]
) -> None:
    """Pass each change of parameters through `convert`, before rclpy checks its types."""
    if hasattr(node, "add_pre_set_parameters_callback"):
        node.add_pre_set_parameters_callback(convert)
        return

    def converting(method: Callable[[list[Parameter]], Any]) -> Callable[[list[Parameter]], Any]:
        return lambda parameter_list: method(convert(parameter_list))

    # The parameter services call these too.
    node.set_parameters = converting(node.set_parameters)
    node.set_parameters_atomically = converting(node.set_parameters_atomically)
