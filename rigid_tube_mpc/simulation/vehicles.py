"""The simulated ego vehicles."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from ..following.brakes import Brakes
from ..following.motion import Motion
from .case_study import CaseStudyDisturbance
from .scenarios import Hill
from .settings import SimulatorSettings

GRAVITY = 9.81
_DRAWS_AT_ONCE = 256
_RAMP_STEP, _GRIP_STEP = 0.025, 0.005  # s
_HOLDS_AFTER = 1.0  # s at rest
_HOLD_RESERVE = 0.5  # m/s² beyond the slope's pull
_SHIFT_BACK = 0.3  # of a gear's span of speed: so far below it the gearbox changes down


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


class BrakeHold:
    """Keeps a car that has stopped on its brakes, until the drive has pulled for a while."""

    def __init__(self, release_time: float, period: float) -> None:
        self._release_time, self._period = release_time, period
        self._stood = self.pulled = 0.0

    def holds(self, command: float, speed: float) -> bool:
        """Take in one period's command."""
        self._stood = 0.0 if speed else self._stood + self._period
        self.pulled = self.pulled + self._period if command > 0 else 0.0
        return 0 < self._release_time >= self.pulled and self._stood > _HOLDS_AFTER


class Gearbox:
    """Changes up at each multiple of `step`, and gives no drive meanwhile."""

    def __init__(self, step: float, shift_time: float, period: float, speed: float) -> None:
        self._step, self._shift_periods = step or math.inf, round(shift_time / period)
        self._gear, self._periods_left = math.floor(speed / self._step), 0

    def is_shifting(self, speed: float) -> bool:
        """Let one period pass."""
        self._periods_left -= 1
        gears = max(speed, 0.0) / self._step
        if gears >= self._gear + 1:
            self._gear, self._periods_left = math.floor(gears), self._shift_periods
        elif gears < self._gear - _SHIFT_BACK:
            self._gear -= 1
        return self._periods_left > 0


class Vehicle:
    """A car on a slope. Its brakes are friction.

    A command passes a brake hold, the gearbox, saturation, dead time, a limiter of jerk, the
    brakes' gain, the lag, and the tyres' grip.

    pull: what the slope adds to the acceleration.
    """

    def __init__(
        self,
        settings: SimulatorSettings,
        position: float,
        velocity: float,
        hills: Sequence[Hill] = (),
    ) -> None:
        self._settings = settings
        self._delay = DelayLine(settings.vehicle_dead_time, settings.period)
        self._hold = BrakeHold(settings.vehicle_brake_hold, settings.period)
        self._gearbox = Gearbox(
            settings.vehicle_gear_step, settings.vehicle_shift_time, settings.period, velocity
        )
        stations: list[float] = []
        slopes = [settings.slope]
        for hill in hills:
            stations += position + hill.after, position + hill.after + hill.easing
            slopes += slopes[-1], hill.slope
        self._profile = np.array(stations), np.array(slopes[1:])
        self.pull = _pull_of(settings.slope)
        self._brakes = Brakes(settings.vehicle_brake_gain, settings.vehicle_max_braking_jerk)
        self._grip = settings.vehicle_grip or math.inf
        self._drive = self._limiter = 0.0
        self.position, self.velocity = position, velocity
        self._feel_the_slope()

    @property
    def acceleration(self) -> float:
        """The rate of change of the speed."""
        force = self._gripped(self._drive)
        free, braking = max(force, 0.0) + self.pull, max(-force, 0.0)
        if self.velocity:
            return free - math.copysign(braking, self.velocity)
        return math.copysign(max(abs(free) - braking, 0.0), free) + 0.0

    def advance(self, command: float) -> None:
        """Let one period pass."""
        settings = self._settings
        low, high = settings.vehicle_min_acceleration, settings.vehicle_max_acceleration
        if self._hold.holds(command, self.velocity):
            command = min(command, self._brakes.command(-abs(self.pull) - _HOLD_RESERVE))
        if self._gearbox.is_shifting(self.velocity):
            command = min(command, 0.0)
        for seconds, acting in self._delay.push(min(max(command, low), high)):
            for part, demand in self._brakes.steps(self._limiter, acting, seconds, _RAMP_STEP):
                self._move(demand, part)
            self._limiter = self._brakes.passed(self._limiter, acting, seconds)
        self._feel_the_slope()

    def _feel_the_slope(self) -> None:
        if len(self._profile[0]):
            self.pull = _pull_of(float(np.interp(self.position, *self._profile)))

    def _move(self, demand: float, seconds: float) -> None:
        lag, motion = self._settings.vehicle_lag, Motion(self.position, self.velocity, self._drive)
        if max(abs(demand), abs(self._drive)) <= self._grip:
            motion = motion.with_friction(demand, seconds, lag, self.pull)
        else:
            parts = math.ceil(seconds / _GRIP_STEP)
            step = seconds / parts
            for _ in range(parts):
                free = Motion(0.0, 0.0, motion.drive).advanced(demand, step, lag)
                force = self._gripped(free.velocity / step)
                motion = motion._replace(drive=force).with_friction(force, step, 0.0, self.pull)
                motion = motion._replace(drive=free.drive)
        self.position, self.velocity, self._drive = motion

    def _gripped(self, drive: float) -> float:
        return min(max(drive, -self._grip), self._grip)


def _pull_of(slope: float) -> float:
    return -GRAVITY * math.sin(math.atan(slope))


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
