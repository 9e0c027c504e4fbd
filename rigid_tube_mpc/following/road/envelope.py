"""ISO 15622's limits on the braking of an adaptive cruise control."""

from __future__ import annotations

_SLOW, _FAST = 5.0, 20.0  # m/s: the limits change linearly between these


def _between(speed: float, when_slow: float, when_fast: float) -> float:
    share = min(max((speed - _SLOW) / (_FAST - _SLOW), 0.0), 1.0)
    return when_slow + share * (when_fast - when_slow)


def most_deceleration(speed: float) -> float:
    """Return the limit on the mean over 2 s, in m/s²."""
    return _between(speed, 5.0, 3.5)


def most_negative_jerk(speed: float) -> float:
    """Return the limit on the mean over 1 s, in m/s³."""
    return _between(speed, 5.0, 2.5)
