"""A replay's steps as a table and as an MCAP file. Each is written as the steps come."""

from __future__ import annotations

import math
from typing import IO, Any

from mcap.writer import Writer

from ..adapters.markers import NAMES, fill_markers
from ..adapters.reports import explanation_values, fill_command, fill_explanation
from .definitions import blank, known_types
from .findings import label_of
from .replay import Step

# As a node in the namespace /replay would publish them, so they can be shown beside the bag's own.
_TOPICS = {
    "/replay/acceleration_command": "rigid_tube_mpc/msg/AccelerationCommand",
    "/replay/tube_controller/explanation": "rigid_tube_mpc/msg/Explanation",
    "/replay/tube_controller/markers": "visualization_msgs/msg/MarkerArray",
}


def row_of(step: Step, start: int) -> dict[str, Any]:
    """Return a step's values by name, with its time from the stamp `start`. NaN is missing."""
    command, recorded, seen = step.command, step.recorded, step.command.measurement
    lead, estimate = seen.lead if seen else None, step.follower.estimate
    return {
        "time": (command.stamp - start) / 1e9,
        "stamp_ns": command.stamp,
        "command": command.acceleration,
        "status": command.status.label,
        "recorded_command": recorded.acceleration if recorded else math.nan,
        "recorded_status": label_of(recorded.status if recorded else None),
        "gap": lead.gap if lead else math.nan,
        "ego_velocity": seen.ego_velocity if seen else math.nan,
        "lead_velocity": lead.velocity if lead else math.nan,
        "bias": estimate.ego.bias if estimate else math.nan,
        "margin": step.follower.margin,
        **explanation_values(step.follower.explanation),
        "faults": " ".join(fault.value for fault in step.faults),
    }


def write_row(file: IO[bytes], row: dict[str, Any]) -> None:
    """Add a line of CSV, after the names if it is the first. All the words in it are our own."""
    if not file.tell():
        file.write(f"{','.join(row)}\n".encode())
    cells = ("" if value != value else str(value) for value in row.values())
    file.write(f"{','.join(cells)}\n".encode())


class McapExport:
    """Each step's command, explanation and markers, logged at its stamp."""

    def __init__(self, file: IO[bytes]) -> None:
        self._writer = writer = Writer(file)
        writer.start(profile="ros2", library="rigid_tube_mpc")
        self._channels = []
        for topic, kind in _TOPICS.items():
            definition = known_types().generate_msgdef(kind, ros_version=2)[0].encode()
            schema = writer.register_schema(kind, "ros2msg", definition)
            self._channels.append((writer.register_channel(topic, "cdr", schema), kind))
        self._messages = [blank(kind) for kind in _TOPICS.values()]
        self._messages[-1].markers = [blank("visualization_msgs/msg/Marker") for _ in NAMES]

    def add(self, step: Step) -> None:
        """Write the next step."""
        follower, stamp = step.follower, step.command.stamp
        command, explanation, array = self._messages
        command.header.frame_id = explanation.header.frame_id = follower.settings.frame_id
        fill_command(command, step.command)
        fill_explanation(explanation, follower.explanation, stamp)
        fill_markers(
            array.markers, step.command, follower, lambda: blank("geometry_msgs/msg/Point")
        )
        for (channel, kind), message in zip(self._channels, self._messages, strict=True):
            data = bytes(known_types().serialize_cdr(message, kind))
            self._writer.add_message(channel, stamp, data, stamp)

    def finish(self) -> None:
        """Write the index."""
        self._writer.finish()
