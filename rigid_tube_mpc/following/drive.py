"""The command as a speed and an acceleration, for stacks that take both."""

from __future__ import annotations

from typing import NamedTuple

from .command import Command, Status
from .sensing.estimate import EgoEstimate
from .settings import ControllerSettings
from .speed_reference import SpeedReference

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
    """Turns each command into a setpoint, on which a drive may heed either part alone."""

    def __init__(self, settings: ControllerSettings) -> None:
        self._settings = settings
        self._reference = SpeedReference(settings.period)

    def advance(self, command: Command, ego: EgoEstimate | None) -> Setpoint | None:
        """Return this period's setpoint. There is none before the ego has been heard."""
        settings = self._settings
        if ego and (command.status is Status.CAPPED or self._is_firm(command)):
            # A speed that the car has not kept up with would take up the first of the braking.
            coming = sum(seconds * acting for seconds, acting in ego.pending)
            coming += ego.drive * settings.actuator_lag
            self._reference.limit(ego.speed + max(coming, 0.0))
        speed = self._reference.advance(command, ego.speed if ego else None)
        if speed is None:
            return None
        if ego and ego.is_rolling and command.status is not Status.HOLD:
            speed = max(speed, _LEAST_ROLLING_SPEED)
        return Setpoint(speed, command.acceleration)

    def _is_firm(self, command: Command) -> bool:
        return command.acceleration < -self._settings.comfort_acceleration
