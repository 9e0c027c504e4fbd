"""A planner's path and speeds, free of any message type."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Array
from .objects import MAX_POSITION

MAX_PLAN_POINTS = 200_000
STANDING_SPEED = 1e-3  # m/s: a planned speed nearer to 0 is a stop
_SAME_POINT = 1e-6  # m


class Plan(NamedTuple):
    """Places of the ego's odometry origin, in the order of driving.

    speed: at each place, or `None` for a bare path. The first 0 is a stop.
    frame: must be the odometry's, or empty.
    """

    stamp: int
    x: ArrayLike
    y: ArrayLike
    speed: ArrayLike | None = None
    frame: str = ""


class SoundPlan(NamedTuple):
    """A plan that can be driven. Its points are x + iy, and none repeats the one before.

    A plan of one point is a stop.
    """

    stamp: int
    points: np.ndarray
    speeds: Array | None
    frame: str


def check_point_count(points: int) -> None:
    """Refuse a plan that is too long, before any time is spent on it."""
    if points > MAX_PLAN_POINTS:
        raise ValueError(f"it has {points} points, and the limit is {MAX_PLAN_POINTS}")


def checked(plan: Plan, stops_at_its_end: bool = False) -> SoundPlan:
    """Return a copy that can be driven, or raise a `ValueError` that says why there is none."""
    x, y = _column("x", plan.x), _column("y", plan.y)
    speeds = None if plan.speed is None else _column("speed", plan.speed)
    if len(y) != len(x) or (speeds is not None and len(speeds) != len(x)):
        sizes = " and ".join(str(len(one)) for one in (y, speeds) if one is not None)
        raise ValueError(f"it has {len(x)} values of x, but {sizes} of the others")
    points = x + 1j * y
    kept = np.flatnonzero(np.append(len(points) > 0, np.abs(np.diff(points)) > _SAME_POINT))
    is_stop = stops_at_its_end or (speeds is not None and (speeds < STANDING_SPEED).any())
    if len(kept) < (1 if is_stop else 2):
        raise ValueError(f"expected a stop, or at least two different points, got {len(kept)}")
    if speeds is not None:
        if speeds.min() <= -STANDING_SPEED:
            raise ValueError(f"the speed {speeds.min():.3g} m/s is in reverse, which is not driven")
        speeds = speeds * (speeds >= STANDING_SPEED)
        speeds = speeds if len(kept) == len(x) else np.minimum.reduceat(speeds, kept)
    return SoundPlan(plan.stamp, points[kept], speeds, plan.frame)


def _column(name: str, values: ArrayLike) -> Array:
    try:
        column = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{name}: expected numbers, got {values!r:.60}") from None
    if column.ndim != 1:
        raise ValueError(f"{name}: expected one value for each point, got shape {column.shape}")
    check_point_count(len(column))
    if not (is_sound := np.abs(column) <= MAX_POSITION).all():
        index = int(is_sound.argmin())
        raise ValueError(f"{name} is {column[index]:.6g} at point {index}")
    return column
