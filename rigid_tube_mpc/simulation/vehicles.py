"""The simulated ego vehicles."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from ..following.motion import Motion
from .case_study import CaseStudyDisturbance
from .settings import SimulatorSettings

GRAVITY = 9.81
_DRAWS_AT_ONCE = 256


class DelayLine:
    """Commands that were given once a period and have yet to act, as (seconds, command) pieces."""

    def __init__(self, dead_time: float, period: float, command: float = 0.0) -> None:
        self._period = period
        whole = math.floor(dead_time / period + 1e-9)
        self._part = max(dead_time - whole * period, 0.0)
        self._commands = deque([command] * (whole + 1), maxlen=whole + 1)

    def pending(self) -> list[tuple[float, float]]:
        """Return what will act during the next dead time."""
        oldest, *others = self._commands
        pieces = [(self._part, oldest)] if self._part > 1e-9 else []
        return pieces + [(self._period, command) for command in others]

    def push(self, command: float) -> list[tuple[float, float]]:
        """Give `command` now, and return what acts during this period."""
        oldest = self._commands[0]
        self._commands.append(command)
        pieces = [(self._part, oldest)] if self._part > 1e-9 else []
        return [*pieces, (self._period - self._part, self._commands[0])]


class Vehicle:
    """A car with dead time, lag, saturation and road slope. Its brakes are friction."""

    def __init__(self, settings: SimulatorSettings, position: float, velocity: float) -> None:
        self._settings = settings
        self._delay = DelayLine(settings.vehicle_dead_time, settings.period)
        self._pull = -GRAVITY * math.sin(math.atan(settings.slope))
        self._drive = 0.0
        self.position, self.velocity = position, velocity

    @property
    def acceleration(self) -> float:
        """The rate of change of the speed."""
        free, braking = max(self._drive, 0.0) + self._pull, max(-self._drive, 0.0)
        if self.velocity:
            return free - math.copysign(braking, self.velocity)
        return math.copysign(max(abs(free) - braking, 0.0), free) + 0.0

    def advance(self, command: float) -> None:
        """Let one period pass."""
        settings = self._settings
        low, high = settings.vehicle_min_acceleration, settings.vehicle_max_acceleration
        for seconds, acting in self._delay.push(min(max(command, low), high)):
            start = Motion(self.position, self.velocity, self._drive)
            end = start.with_friction(acting, seconds, settings.vehicle_lag, self._pull)
            self.position, self.velocity, self._drive = end


class CaseStudyVehicle:
    """The paper's x⁺ = Ax + Bu + ξ. As the lead, it draws its own u."""

    def __init__(
        self, period: float, position: float, velocity: float, rng: np.random.Generator, lead: bool
    ) -> None:
        self._period, self._rng, self._is_lead = period, rng, lead
        self._disturbance = CaseStudyDisturbance(period)
        self._drawn: list[list[float]] = []
        self.position, self.velocity, self.acceleration = position, velocity, 0.0

    def advance(self, command: float = 0.0) -> None:
        """Let one period pass."""
        if not self._drawn:
            draws = self._disturbance.draw(_DRAWS_AT_ONCE, self._rng)
            own = draws.lead if self._is_lead else draws.ego
            self._drawn = np.column_stack([own, draws.lead_acceleration]).tolist()
        position_error, velocity_error, lead_command = self._drawn.pop()
        self.acceleration = lead_command if self._is_lead else command
        self.position += self._period * self.velocity + position_error
        self.velocity += self._period * self.acceleration + velocity_error
