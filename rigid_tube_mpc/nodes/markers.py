"""RViz markers for the cars, the gap and the tube, with the ego's front bumper at the origin."""

from __future__ import annotations

from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from ..following import Command, Follower, Status

_CAR = (4.5, 1.8, 1.4)
_BLUE, _ORANGE, _WHITE = (0.1, 0.4, 0.9, 1.0), (1.0, 0.5, 0.1, 1.0), (1.0, 1.0, 1.0, 1.0)
_GREEN, _RED = (0.2, 0.8, 0.3, 0.5), (0.9, 0.1, 0.1, 0.8)
_ALARMING = (Status.DEGRADED, Status.CAPPED, Status.FALLBACK)
_NAMES = ("ego", "lead", "gap", "tube", "status")


def markers_for(command: Command, follower: Follower) -> MarkerArray:
    """Return one marker of each name. Those that do not apply to this step are deleted."""
    markers = {name: Marker(ns=name, action=Marker.DELETE) for name in _NAMES}
    for marker in markers.values():
        # The stamp stays zero, which tells RViz to use its latest transform.
        marker.header.frame_id = follower.settings.frame_id
    length, width, height = _CAR
    _box(markers["ego"], -length, 0.0, width, height, _BLUE)
    text = f"{command.status.label} {command.acceleration:+.1f} m/s^2"

    measurement = command.measurement
    if measurement and measurement.lead:
        gap = measurement.lead.gap
        text += f", gap {gap:.1f} m"
        _box(markers["lead"], gap, gap + length, width, height, _ORANGE)
        _box(markers["gap"], 0.0, gap, 0.2, 0.1, _RED if command.status in _ALARMING else _WHITE)
        if command.nominal is not None and command.status is Status.OPTIMAL:
            # The tube, as the stretch of road in which it keeps the lead's rear bumper.
            tube, (lower, upper) = follower.mpc.tube, follower.mpc.design.S.bounds
            desired = follower.settings.desired_gap(measurement.ego_velocity)
            centre, alpha = desired - command.nominal[0] - tube.centre[0], tube.learned.alpha
            near, far = centre - alpha * upper[0], centre - alpha * lower[0]
            _box(markers["tube"], float(near), float(far), 2 * width, 0.05, _GREEN)

    _box(markers["status"], 0.0, 0.0, 0.0, 1.0, _WHITE)
    markers["status"].type, markers["status"].text = Marker.TEXT_VIEW_FACING, text
    markers["status"].pose.position.z = 2 * height
    return MarkerArray(markers=list(markers.values()))


def _box(
    marker: Marker, rear: float, front: float, width: float, height: float, rgba: tuple[float, ...]
) -> None:
    marker.type, marker.action = Marker.CUBE, Marker.ADD
    marker.pose.position.x, marker.pose.position.z = (rear + front) / 2, height / 2
    marker.scale.x, marker.scale.y, marker.scale.z = max(abs(front - rear), 0.05), width, height
    marker.color = ColorRGBA(**dict(zip("rgba", rgba, strict=True)))
