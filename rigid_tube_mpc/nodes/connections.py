"""Whether the inputs and outputs that the settings ask for can be made."""

from __future__ import annotations

from rclpy.node import Node

from ..adapters import gate
from ..adapters.drives import DRIVES, drive_topics
from ..adapters.states import input_of
from ..following import ControllerSettings
from .messages import message_type


def check_connections(node: Node, settings: ControllerSettings) -> None:
    """Raise one `ValueError` that names every missing package, or a topic that would loop."""
    needs = [("lead_input", input_of("lead", settings).type_name)]
    if settings.applied_input == "autoware":
        needs += [("applied_input", gate.COMMAND_TYPE), ("applied_input", gate.MODE_TYPE)]
    if settings.drive_output in DRIVES:
        needs.append(("drive_output", DRIVES[settings.drive_output].type_name))
        steering, drive = map(node.resolve_topic_name, drive_topics(settings))
        if steering == drive:
            raise ValueError(
                f"steering_topic: expected another topic than drive_topic, got {drive} for both. "
                "Remap the output of the controller that steers"
            )
    missing = []
    for parameter, type_name in needs:
        try:
            message_type(type_name).__class__.__import_type_support__()
        except Exception:  # a package that is there but broken raises errors of its own
            package = type_name.partition("/")[0]
            missing.append(f"{package} (for {parameter}: {getattr(settings, parameter)})")
    if missing:
        raise ValueError(
            f"cannot load the message package {', '.join(missing)}. "
            "Install it and source its workspace"
        )
