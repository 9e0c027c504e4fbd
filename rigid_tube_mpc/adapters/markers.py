"""Markers for the cars, the gap, the tube and the reason. The ego's front bumper is the origin."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from ..following import Command, Follower, Status
from ..following.explanation import OBJECT, Reason
from ..following.telemetry import Bounds
from ..following.tube.models import describe_bounds
from ..following.tuning.gain import spacing_span

_CAR = (4.5, 1.8, 1.4)
_BLUE, _ORANGE, _WHITE = (0.1, 0.4, 0.9, 1.0), (1.0, 0.5, 0.1, 1.0), (1.0, 1.0, 1.0, 1.0)
_GREEN, _RED = (0.2, 0.8, 0.3, 0.5), (0.9, 0.1, 0.1, 0.8)
_YELLOW = (0.9, 0.8, 0.1, 0.6)
_ALARMING = (Status.DEGRADED, Status.CAPPED, Status.FALLBACK)
NAMES = ("ego", "lead", "object", "gap", "tube", "margin", "status", "why", "bounds")
_CUBE, _TEXT, _ADD, _DELETE = 1, 9, 0, 2  # the constants of `Marker`


class Shape(NamedTuple):
    """A box on the road from `rear` to `front`, or a text of that `height`, `above` the origin."""

    rear: float
    front: float
    width: float
    height: float
    colour: tuple[float, float, float, float] = _WHITE
    text: str = ""
    above: float = 0.0


def shapes_for(command: Command, follower: Follower) -> dict[str, Shape]:
    """Return what there is to show of the follower's last step, by name."""
    length, width, height = _CAR
    shapes = {"ego": Shape(-length, 0.0, width, height, _BLUE)}
    status = f"{command.status.label} {command.acceleration:+.1f} m/s^2"

    measurement, settings, bounds = command.measurement, follower.settings, Bounds.of(follower)
    if measurement and measurement.lead:
        gap = measurement.lead.gap
        status += f", gap {gap:.1f} m"
        shapes["lead"] = Shape(gap, gap + length, width, height, _ORANGE)
        shapes["gap"] = Shape(0.0, gap, 0.2, 0.1, _RED if command.status in _ALARMING else _WHITE)
        desired = settings.desired_gap(measurement.ego_velocity)
        if bounds.margin:
            status += f", margin {bounds.margin:.1f} m"
            shapes["margin"] = Shape(desired, desired + bounds.margin, 2.5 * width, 0.03, _YELLOW)
        if command.nominal is not None and command.status is Status.OPTIMAL:
            # The tube, as the stretch of road in which it keeps the lead's rear bumper.
            lowest, highest = spacing_span(follower.mpc.design, bounds.lower, bounds.upper)
            planned = desired - command.nominal.item(0)
            shapes["tube"] = Shape(planned - highest, planned - lowest, 2 * width, 0.05, _GREEN)

    why = follower.explanation
    if why.source == OBJECT:
        shapes["object"] = Shape(why.gap, why.gap + length, width, height, _RED)
    reasons = [str(why), ", ".join(f"{name} {limit:+.1f}" for name, limit in why.limits.items())]
    if why.change.reason is not Reason.NONE:
        reasons.append(f"id {why.change.object_id}: {why.change.reason.name.lower()}")
    rates = f"escapes {bounds.observed_escape_rate:.1%}"
    rates += f", target {bounds.target_escape_rate:.1%}" * bool(bounds.target_escape_rate)
    learned = describe_bounds(bounds.lower, bounds.upper, settings.model).replace(", ", "\n")
    return shapes | {
        "status": Shape(0.0, 0.0, 0.0, 1.0, text=status, above=2 * height),
        "bounds": Shape(0.0, 0.0, 0.0, 0.6, text=f"{learned}\n{rates}", above=4 * height),
        "why": Shape(0.0, 0.0, 0.0, 0.6, text="\n".join(reasons), above=6 * height),
    }


def fill_markers(markers: Sequence[Any], command: Command, follower: Follower) -> None:
    """Write one `Marker` for each of `NAMES`. Those that do not apply to this step are deleted."""
    shapes = shapes_for(command, follower)
    for name, marker in zip(NAMES, markers, strict=True):
        # The stamp stays zero, which tells RViz to use its latest transform.
        marker.header.frame_id, marker.ns, marker.action = follower.settings.frame_id, name, _DELETE
        if shape := shapes.get(name):
            marker.type, marker.action, marker.text = (
                _TEXT if shape.text else _CUBE,
                _ADD,
                shape.text,
            )
            place, size, colour = marker.pose.position, marker.scale, marker.color
            place.x, place.z = (shape.rear + shape.front) / 2, shape.above or shape.height / 2
            size.x, size.y, size.z = max(abs(shape.front - shape.rear), 0.05), *shape[2:4]
            colour.r, colour.g, colour.b, colour.a = shape.colour
            marker.pose.orientation.w = 1.0
