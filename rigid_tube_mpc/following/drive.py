"""The command as a speed and an acceleration, for stacks that take either or both."""

from __future__ import annotations

from typing import NamedTuple

from .command import Command, Status
from .settings import ControllerSettings
from .tracking.estimate import EgoEstimate

# A car that cannot follow must not wind the speed up, least of all one that is held at rest.
_MOST_SPEED_LEAD, _BREAKAWAY_SPEED = 3.0, 0.5  # m/s
# Some drives take a speed of 0 for their hardest braking, so a car that rolls is asked for this.
_LEAST_ROLLING_SPEED = 0.01  # m/s
# `AckermannDrive` takes an acceleration of 0 for "as fast as possible".
_LEAST_ACCELERATION = 0.01  # m/s²


class Setpoint(NamedTuple):
    """What the drive is asked for. The speed is never negative."""

    speed: float
    acceleration: float

    @property
    def magnitude(self) -> float:
        """The acceleration as a limit on how fast the speed is reached."""
        return max(abs(self.acceleration), _LEAST_ACCELERATION)


class DriveSetpoints:
    """Integrates the commands from the measured speed. A drive may heed either part alone."""

    def __init__(self, settings: ControllerSettings) -> None:
        self._settings = settings
        self._speed: float | None = None

    def hold_back(self, speed: float) -> None:
        """Go on from no more than `speed`, since no more was passed on."""
        if self._speed is not None:
            self._speed = min(self._speed, speed)

    def advance(self, command: Command, ego: EgoEstimate | None) -> Setpoint | None:
        """Return what to reach by the end of this period.

        There is none before the ego has been heard, since a drive takes 0 for full braking.
        """
        start = self._start(command, ego) if ego else self._speed
        if start is None:
            return None
        if command.status is Status.HOLD:
            self._speed = 0.0
            return Setpoint(0.0, command.acceleration)
        demand = self._settings.brakes.demand(command.acceleration)
        self._speed = max(start + demand * self._settings.period, 0.0)
        least = _LEAST_ROLLING_SPEED if ego and ego.is_rolling else 0.0
        return Setpoint(max(self._speed, least), command.acceleration)

    def _start(self, command: Command, ego: EgoEstimate) -> float:
        settings = self._settings
        if self._speed is None or command.status is Status.DISENGAGED:
            return ego.speed
        ahead = min(_BREAKAWAY_SPEED + max(ego.speed, 0.0), _MOST_SPEED_LEAD)
        if command.status is Status.CAPPED or command.acceleration < -settings.comfort_acceleration:
            # A speed that the car has not kept up with would take up the first of the braking.
            coming = sum(seconds * acting for seconds, acting in ego.pending)
            ahead = min(ahead, max(coming + ego.drive * settings.actuator_lag, 0.0))
        return min(max(self._speed, ego.speed - _MOST_SPEED_LEAD), ego.speed + ahead)
