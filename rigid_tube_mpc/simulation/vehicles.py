"""The simulated ego vehicles."""

from __future__ import annotations

import math

import numpy as np

from ..following.motion import DelayLine, Motion
from .case_study import CaseStudyDisturbance
from .settings import SimulatorSettings

GRAVITY = 9.81
_DRAWS_AT_ONCE = 256
# Below this speed the car may stop within a step, which short sub-steps catch.
_SLOW, _SUB_STEP = 1.0, 0.01


class Vehicle:
    """A car with dead time, lag, saturation and road slope. Its brakes hold it at rest."""

    def __init__(self, settings: SimulatorSettings, position: float, velocity: float) -> None:
        self._settings = settings
        self._delay = DelayLine(settings.vehicle_dead_time, settings.period)
        self._pull = -GRAVITY * math.sin(math.atan(settings.slope))
        self._drive = 0.0
        self.position, self.velocity = position, velocity

    @property
    def acceleration(self) -> float:
        """The rate of change of the speed."""
        net = self._drive + self._pull
        return net if self.velocity > 0 else max(net, 0.0)

    def advance(self, command: float) -> None:
        """Let one period pass."""
        settings = self._settings
        low, high = settings.vehicle_min_acceleration, settings.vehicle_max_acceleration
        for seconds, acting in self._delay.push(min(max(command, low), high)):
            may_stop = self.velocity + low * seconds < _SLOW
            parts = math.ceil(seconds / _SUB_STEP) if may_stop else 1
            for _ in range(parts):
                start = Motion(self.position, self.velocity, self._drive)
                end = start.advanced(acting, seconds / parts, settings.vehicle_lag, self._pull)
                self.position = max(end.position, self.position)
                self.velocity, self._drive = max(end.velocity, 0.0), end.drive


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
