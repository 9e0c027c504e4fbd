"""RViz markers for the cars, the gap and the tube, with the ego's front bumper at the origin."""

from __future__ import annotations

from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from ..following import Command, Follower, Status
from ..following.telemetry import Bounds
from ..following.tube.models import describe_bounds
from ..following.tuning.gain import spacing_span

_CAR = (4.5, 1.8, 1.4)
_BLUE, _ORANGE, _WHITE = (0.1, 0.4, 0.9, 1.0), (1.0, 0.5, 0.1, 1.0), (1.0, 1.0, 1.0, 1.0)
_GREEN, _RED = (0.2, 0.8, 0.3, 0.5), (0.9, 0.1, 0.1, 0.8)
_YELLOW = (0.9, 0.8, 0.1, 0.6)
_ALARMING = (Status.DEGRADED, Status.CAPPED, Status.FALLBACK)
_NAMES = ("ego", "lead", "gap", "tube", "margin", "status", "bounds")


def markers_for(command: Command, follower: Follower) -> MarkerArray:
    """Return one marker of each name. Those that do not apply to this step are deleted."""
    markers = {name: Marker(ns=name, action=Marker.DELETE) for name in _NAMES}
    for marker in markers.values():
        # The stamp stays zero, which tells RViz to use its latest transform.
        marker.header.frame_id = follower.settings.frame_id
    length, width, height = _CAR
    _box(markers["ego"], -length, 0.0, width, height, _BLUE)
    text = f"{command.status.label} {command.acceleration:+.1f} m/s^2"

    measurement, settings, bounds = command.measurement, follower.settings, Bounds.of(follower)
    if measurement and measurement.lead:
        gap = measurement.lead.gap
        text += f", gap {gap:.1f} m"
        _box(markers["lead"], gap, gap + length, width, height, _ORANGE)
        _box(markers["gap"], 0.0, gap, 0.2, 0.1, _RED if command.status in _ALARMING else _WHITE)
        desired = settings.desired_gap(measurement.ego_velocity)
        if bounds.margin:
            text += f", margin {bounds.margin:.1f} m"
            _box(markers["margin"], desired, desired + bounds.margin, 2.5 * width, 0.03, _YELLOW)
        if command.nominal is not None and command.status is Status.OPTIMAL:
            # The tube, as the stretch of road in which it keeps the lead's rear bumper.
            lowest, highest = spacing_span(follower.mpc.design, bounds.lower, bounds.upper)
            planned = desired - command.nominal.item(0)
            _box(markers["tube"], planned - highest, planned - lowest, 2 * width, 0.05, _GREEN)

    rates = f"escapes {bounds.observed_escape_rate:.1%}"
    rates += f", target {bounds.target_escape_rate:.1%}" * bool(bounds.target_escape_rate)
    learned = describe_bounds(bounds.lower, bounds.upper, settings.model).replace(", ", "\n")
    _text(markers["status"], text, 2 * height, 1.0)
    _text(markers["bounds"], f"{learned}\n{rates}", 4 * height, 0.6)
    return MarkerArray(markers=list(markers.values()))


def _text(marker: Marker, text: str, height: float, size: float) -> None:
    _box(marker, 0.0, 0.0, 0.0, size, _WHITE)
    marker.type, marker.text, marker.pose.position.z = Marker.TEXT_VIEW_FACING, text, height


def _box(
    marker: Marker, rear: float, front: float, width: float, height: float, rgba: tuple[float, ...]
) -> None:
    marker.type, marker.action = Marker.CUBE, Marker.ADD
    marker.pose.position.x, marker.pose.position.z = (rear + front) / 2, height / 2
    marker.scale.x, marker.scale.y, marker.scale.z = max(abs(front - rear), 0.05), width, height
    marker.color = ColorRGBA(**dict(zip("rgba", rgba, strict=True)))
