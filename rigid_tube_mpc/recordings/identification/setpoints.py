"""The acceleration that a speed setpoint asks for, alone or with Ackermann's magnitude."""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from .series import Series

# A magnitude is the command's size if it correlates this well with a difference of speeds.
_LEAST_CORRELATION = 0.5
_OUTLIERS = 0.05  # the share of those differences that may be jumps
_JUMP = 1.0  # s: a setpoint that takes longer to reach is a new goal, and no part of a ramp
_PAUSE = 3.5  # of the usual step: after this nothing is known of the last setpoint


def from_ackermann(setpoint: Series, magnitude: Array, speed: Series) -> tuple[Array, str]:
    """Return the signed commands, and how they were made.

    The message defines its acceleration as the rate at which the speed is to be reached, with 0
    for at once. Some controllers put their command's size there, and others a standing limit.
    """
    if not np.nanmax(magnitude, initial=0.0) > 0:
        return from_speeds(setpoint), "is always 0; took the change of the commanded speed"
    differences = {
        "the commanded speed against the car's": setpoint.value - speed.at(setpoint.time),
        "the change of the commanded speed": np.diff(setpoint.value, prepend=setpoint.value[0]),
    }
    likeness = {name: _correlation(abs(one), magnitude) for name, one in differences.items()}
    best = max(likeness, key=likeness.__getitem__)
    if likeness[best] >= _LEAST_CORRELATION:
        return np.sign(differences[best]) * magnitude, f"is a magnitude; took its sign from {best}"
    return _ramps(setpoint, magnitude, speed), "is a limit; took ramps to the commanded speeds"


def from_speeds(setpoint: Series) -> Array:
    """Return the commands that make each change of the setpoint by the next message."""
    steps = _steps(setpoint.time)
    rates = np.diff(setpoint.value, prepend=np.nan) / steps
    return np.where(np.roll(steps, 1) > _PAUSE * np.median(steps), np.nan, rates)


def _steps(time: Array) -> Array:
    steps = np.diff(time)
    return np.append(steps, np.median(steps))


def _correlation(size: Array, magnitude: Array) -> float:
    is_known = np.isfinite(size + magnitude)
    size, magnitude = size[is_known], magnitude[is_known]
    size = np.minimum(size, np.quantile(size, 1 - _OUTLIERS)) if len(size) else size
    if not len(size) or not np.ptp(size) or not np.ptp(magnitude):
        return 0.0
    return float(np.corrcoef(size, magnitude)[0, 1])


def _ramps(setpoint: Series, magnitude: Array, speed: Series) -> Array:
    """Return the slope of a speed that makes for each setpoint, starting from the car's own."""
    commands, level, goal = [], np.nan, np.nan
    limits = np.where(magnitude == 0, np.inf, magnitude)
    columns = setpoint.value, limits, _steps(setpoint.time), speed.at(setpoint.time)
    for wanted, limit, step, measured in zip(*(one.tolist() for one in columns), strict=True):
        if not abs(wanted - goal) <= limit * _JUMP or np.isnan(level):
            level = measured
        change = float(np.clip(wanted - level, -limit * step, limit * step))
        commands.append(change / step)
        level, goal = level + change, wanted
    return np.array(commands)
