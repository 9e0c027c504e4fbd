"""A vehicle's motion behind a dead time and a first-order lag, in closed form."""

from __future__ import annotations

import math
from typing import NamedTuple

_FRICTION_STEP = 0.01  # s
_MOST_FRICTION_STEPS = 1000


class Motion(NamedTuple):
    """Position, velocity and the acceleration that the drive delivers."""

    position: float
    velocity: float
    drive: float

    def advanced(self, command: float, seconds: float, lag: float, bias: float = 0.0) -> Motion:
        """Return the motion after a constant `command`. `bias` is a slope's acceleration."""
        excess = self.drive - command
        decay = math.exp(-seconds / lag) if lag else 0.0
        steady, settled = command + bias, lag * (1 - decay)
        travel = (self.velocity + steady * seconds / 2) * seconds + excess * lag * (
            seconds - settled
        )
        velocity = self.velocity + steady * seconds + excess * settled
        return Motion(self.position + travel, velocity, command + excess * decay)

    def with_friction(self, command: float, seconds: float, lag: float, bias: float) -> Motion:
        """Return the same for a car whose brakes only resist motion, in either direction."""
        least_net = min(self.drive, command, 0.0) + min(bias, 0.0)
        if self.velocity + least_net * seconds > 0:
            return self.advanced(command, seconds, lag, bias)
        position, velocity, drive = self
        if velocity == 0 and max(drive, command) <= -abs(bias):
            return Motion(position, 0.0, self.advanced(command, seconds, lag).drive)
        parts = min(math.ceil(seconds / _FRICTION_STEP - 1e-9), _MOST_FRICTION_STEPS) or 1
        step = seconds / parts
        decay = math.exp(-step / lag) if lag else 0.0
        for _ in range(parts):
            mean = command + (drive - command) * lag * (1 - decay) / step
            free = velocity + (max(mean, 0.0) + bias) * step
            after = math.copysign(max(abs(free) + min(mean, 0.0) * step, 0.0), free) + 0.0
            position, velocity = position + (velocity + after) / 2 * step, after
            drive = command + (drive - command) * decay
        return Motion(position, velocity, drive)


def coasted(speed: float, acceleration: float, seconds: float) -> tuple[float, float]:
    """Return the travel and the speed at a constant acceleration. Braking ends at rest."""
    if speed >= 0 > speed + acceleration * seconds:
        return speed * speed / (-2 * acceleration), 0.0
    return (speed + acceleration * seconds / 2) * seconds, speed + acceleration * seconds
