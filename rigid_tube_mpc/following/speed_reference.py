"""The command as a speed, for stacks that take one."""

from __future__ import annotations

from .command import Command, Status

# A car that cannot follow must not wind the reference up.
MAX_SPEED_LEAD = 3.0


class SpeedReference:
    """Integrates the commands, starting from the measured speed."""

    def __init__(self, period: float) -> None:
        self._period = period
        self._speed: float | None = None

    def advance(self, command: Command) -> float:
        """Return the speed to reach by the end of this period. It is never negative."""
        speed = self._speed
        if command.measurement is not None:
            measured = command.measurement.ego_velocity
            if speed is None or command.status is Status.DISENGAGED:
                speed = measured
            speed = min(max(speed, measured - MAX_SPEED_LEAD), measured + MAX_SPEED_LEAD)
        if speed is None:
            return 0.0
        self._speed = max(speed + command.acceleration * self._period, 0.0)
        return self._speed
