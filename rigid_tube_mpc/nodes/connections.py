"""The controller's topics: whether they can be made, and the subscriptions of the wiring."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

from rclpy.node import Node

from ..adapters.drives import drive_topic
from ..adapters.roles import Wire, wires_for
from ..adapters.wiring import converted
from ..following import ControllerSettings
from . import qos
from .messages import message_type, selective_reader


def check_connections(node: Node, settings: ControllerSettings) -> None:
    """Raise one `ValueError` that names every missing package, or a topic that would loop."""
    wires, drive = wires_for(settings), node.resolve_topic_name(drive_topic(settings))
    steering = wires.get("steering")
    steered = node.resolve_topic_name(steering.source.topic) if steering else None
    if steered == drive:
        raise ValueError(
            f"steering_topic: expected another topic than drive_topic, got {drive} for both. "
            "Remap the output of the controller that steers"
        )
    if (
        steered
        and settings.publish_twist
        and node.resolve_topic_name("cmd_vel") in (drive, steered)
    ):
        raise ValueError("publish_twist: expected false, as drive_output uses cmd_vel, got true")
    missing = []
    for source, role in wires.values():
        try:
            message_type(source.type_name).__class__.__import_type_support__()
        except Exception:  # a package that is there but broken raises errors of its own
            package = source.type_name.partition("/")[0]
            value = str(getattr(settings, role.parameter)).lower()
            missing.append(f"{package} (for {role.parameter}: {value})")
    if missing:
        raise ValueError(
            f"cannot load the message package {', '.join(dict.fromkeys(missing))}. "
            "Install it and source its workspace"
        )


def subscribe(
    node: Node, wire: Wire, settings: ControllerSettings, receive: Callable[[Any], None]
) -> None:
    """Call `receive` with each message of the wire's source, converted."""
    source, is_reliable = wire.source, settings.reliable_inputs
    kind, unpaired = message_type(source.type_name), None
    decode = selective_reader(kind, source.fields) if source.fields else lambda whole: whole

    def callback(message: Any) -> None:
        receive(converted(lambda: source.convert(decode(message), settings)))

    def once(is_latched: bool, message: Any) -> None:
        """Pass over the copy: a latched source reaches both subscriptions."""
        nonlocal unpaired
        is_copy = unpaired == (not is_latched, message)
        unpaired = None if is_copy else (is_latched, message)
        if not is_copy:
            callback(message)

    depth = wire.role.depth
    if wire.role.latched:
        on_latched, on_any = (functools.partial(once, is_latched) for is_latched in (True, False))
        subscriptions = [
            qos.subscribe_latched(node, kind, source.topic, on_latched, wire.role.latched),
            qos.subscribe(node, kind, source.topic, on_any, is_reliable, depth),
        ]
    else:
        subscriptions = [qos.subscribe(node, kind, source.topic, callback, is_reliable, depth)]
    for subscription in subscriptions:
        subscription.raw = bool(source.fields) or source.takes_bytes
