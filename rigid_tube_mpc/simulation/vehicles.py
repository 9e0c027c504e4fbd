"""The simulated ego vehicles."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from ..following.brakes import Brakes
from ..following.motion import Motion
from .case_study import CaseStudyDisturbance
from .settings import SimulatorSettings

GRAVITY = 9.81
_DRAWS_AT_ONCE = 256
_RAMP_STEP, _GRIP_STEP = 0.025, 0.005  # s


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
    """A car on a slope. Its brakes are friction.

    A command passes saturation, dead time, a limiter of jerk, the brakes' gain, the lag, and the
    tyres' grip.
    """

    def __init__(self, settings: SimulatorSettings, position: float, velocity: float) -> None:
        self._settings = settings
        self._delay = DelayLine(settings.vehicle_dead_time, settings.period)
        self._pull = -GRAVITY * math.sin(math.atan(settings.slope))
        self._brakes = Brakes(settings.vehicle_brake_gain, settings.vehicle_max_braking_jerk)
        self._grip = settings.vehicle_grip or math.inf
        self._drive = self._limiter = 0.0
        self.position, self.velocity = position, velocity

    @property
    def acceleration(self) -> float:
        """The rate of change of the speed."""
        force = self._gripped(self._drive)
        free, braking = max(force, 0.0) + self._pull, max(-force, 0.0)
        if self.velocity:
            return free - math.copysign(braking, self.velocity)
        return math.copysign(max(abs(free) - braking, 0.0), free) + 0.0

    def advance(self, command: float) -> None:
        """Let one period pass."""
        settings = self._settings
        low, high = settings.vehicle_min_acceleration, settings.vehicle_max_acceleration
        for seconds, acting in self._delay.push(min(max(command, low), high)):
            for part, demand in self._brakes.steps(self._limiter, acting, seconds, _RAMP_STEP):
                self._move(demand, part)
            self._limiter = self._brakes.passed(self._limiter, acting, seconds)

    def _move(self, demand: float, seconds: float) -> None:
        lag, motion = self._settings.vehicle_lag, Motion(self.position, self.velocity, self._drive)
        if max(abs(demand), abs(self._drive)) <= self._grip:
            motion = motion.with_friction(demand, seconds, lag, self._pull)
        else:
            parts = math.ceil(seconds / _GRIP_STEP)
            step = seconds / parts
            for _ in range(parts):
                free = Motion(0.0, 0.0, motion.drive).advanced(demand, step, lag)
                force = self._gripped(free.velocity / step)
                motion = motion._replace(drive=force).with_friction(force, step, 0.0, self._pull)
                motion = motion._replace(drive=free.drive)
        self.position, self.velocity, self._drive = motion

    def _gripped(self, drive: float) -> float:
        return min(max(drive, -self._grip), self._grip)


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
