"""Autoware's trajectory as a plan."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..following import ControllerSettings, Plan
from ..following.inputs.plan import check_point_count
from .fields import frame_of, stamp_of


def from_trajectory(message: Any, settings: ControllerSettings) -> Plan:
    """Convert a `Trajectory`. Its last point is a stop, whatever its speed."""
    check_point_count(len(message.points))
    places = [point.pose.position for point in message.points]
    speeds = np.array([point.longitudinal_velocity_mps for point in message.points], float)
    speeds[-1:] = np.minimum(speeds[-1:], 0.0)  # a NaN or a reverse is kept, to be refused
    x, y = [place.x for place in places], [place.y for place in places]
    return Plan(stamp_of(message.header), x, y, speeds, frame_of(message.header))
