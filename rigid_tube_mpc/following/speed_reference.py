"""The command as a speed, for stacks that take one."""

from __future__ import annotations

from .command import Command, Status

# A car that cannot follow must not wind the reference up, least of all one that is held at rest.
MAX_SPEED_LEAD, BREAKAWAY_SPEED = 3.0, 0.5  # m/s


class SpeedReference:
    """Integrates the commands, starting from the measured speed."""

    def __init__(self, period: float) -> None:
        self._period = period
        self._speed: float | None = None

    def limit(self, speed: float) -> None:
        """Go on from `speed`, if that is lower."""
        if self._speed is not None:
            self._speed = min(self._speed, speed)

    def advance(self, command: Command, ego_speed: float | None) -> float | None:
        """Return the speed to reach by the end of this period. It is never negative.

        There is none before the ego has been heard, since a drive takes 0 for full braking.
        """
        speed = self._speed
        if ego_speed is not None:
            if speed is None or command.status is Status.DISENGAGED:
                speed = ego_speed
            most_ahead = min(BREAKAWAY_SPEED + max(ego_speed, 0.0), MAX_SPEED_LEAD)
            speed = min(max(speed, ego_speed - MAX_SPEED_LEAD), ego_speed + most_ahead)
        if speed is not None:
            speed = max(speed + command.acceleration * self._period, 0.0)
            self._speed = 0.0 if command.status is Status.HOLD else speed
        return self._speed
