"""ISO 15622's limits on an adaptive cruise control."""

from __future__ import annotations

_SLOW, _FAST = 5.0, 20.0  # m/s: the limits change linearly between these
ACCELERATION_WINDOW, JERK_WINDOW = 2.0, 1.0  # s: the limits apply to means over these


def _between(speed: float, when_slow: float, when_fast: float) -> float:
    share = min(max((speed - _SLOW) / (_FAST - _SLOW), 0.0), 1.0)
    return when_slow + share * (when_fast - when_slow)


def most_deceleration(speed: float) -> float:
    """Return the limit in m/s²."""
    return _between(speed, 5.0, 3.5)


def most_acceleration(speed: float) -> float:
    """Return the limit in m/s²."""
    return _between(speed, 4.0, 2.0)


def most_negative_jerk(speed: float) -> float:
    """Return the limit in m/s³."""
    return _between(speed, 5.0, 2.5)
