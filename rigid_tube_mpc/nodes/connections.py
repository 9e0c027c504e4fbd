"""The controller's topics: whether they can be made, and the subscriptions of the wiring."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rclpy.node import Node

from ..adapters.drives import drive_topic
from ..adapters.states import Input
from ..adapters.wiring import converted, wires_for
from ..following import ControllerSettings
from . import qos
from .messages import message_type, selective_reader


def check_connections(node: Node, settings: ControllerSettings) -> None:
    """Raise one `ValueError` that names every missing package, or a topic that would loop."""
    wires, drive = wires_for(settings), node.resolve_topic_name(drive_topic(settings))
    if "steering" in wires and node.resolve_topic_name(wires["steering"].source.topic) == drive:
        raise ValueError(
            f"steering_topic: expected another topic than drive_topic, got {drive} for both. "
            "Remap the output of the controller that steers"
        )
    missing = []
    for source, _, feeds in wires.values():
        try:
            message_type(source.type_name).__class__.__import_type_support__()
        except Exception:  # a package that is there but broken raises errors of its own
            package = source.type_name.partition("/")[0]
            parameter = f"{feeds}_input" if feeds else "drive_output"
            missing.append(f"{package} (for {parameter}: {getattr(settings, parameter)})")
    if missing:
        raise ValueError(
            f"cannot load the message package {', '.join(missing)}. "
            "Install it and source its workspace"
        )


def subscribe(
    node: Node, source: Input, settings: ControllerSettings, receive: Callable[[Any], None]
) -> None:
    """Call `receive` with each message of `source`, converted."""
    kind = message_type(source.type_name)
    decode = selective_reader(kind, source.fields) if source.fields else lambda whole: whole

    def callback(message: Any) -> None:
        receive(converted(lambda: source.convert(decode(message), settings)))

    qos.subscribe(node, kind, source.topic, callback, settings.reliable_inputs).raw = bool(
        source.fields
    )
