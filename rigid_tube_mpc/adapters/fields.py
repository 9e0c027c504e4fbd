"""Parts that many messages share."""

from __future__ import annotations

import math
from typing import Any


def stamp_of(header: Any) -> int:
    """Return a header's stamp in nanoseconds."""
    return nanoseconds_of(header.stamp)


def nanoseconds_of(stamp: Any) -> int:
    """Read a `builtin_interfaces/Time`."""
    return int(stamp.sec) * 1_000_000_000 + int(stamp.nanosec)


def set_stamp(stamp: Any, nanoseconds: int) -> None:
    """Fill a `builtin_interfaces/Time`."""
    stamp.sec, stamp.nanosec = divmod(nanoseconds, 1_000_000_000)


def frame_of(header: Any) -> str:
    """Return a header's frame, without the slash that ROS 1 put first."""
    return str(header.frame_id).lstrip("/")


def heading_of(orientation: Any) -> float:
    """Return the yaw of a quaternion, or NaN if it is far from a unit one."""
    x, y, z, w = orientation.x, orientation.y, orientation.z, orientation.w
    if not 0.5 < math.hypot(x, y, z, w) < 2:
        return math.nan
    return math.atan2(2 * (w * z + x * y), w**2 + x**2 - y**2 - z**2)


def known_or_zero(value: float) -> float:
    """Return `value`, or 0 for the NaN with which a source says that it does not measure it."""
    return 0.0 if math.isnan(value) else value
