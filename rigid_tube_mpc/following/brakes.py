"""What becomes of a command on its way to the lag: a limiter of jerk, then the brakes' gain."""

from __future__ import annotations

import math
from typing import NamedTuple


class Brakes(NamedTuple):
    """A *demand* is the acceleration that the drive settles to. The lag acts on it linearly.

    gain: the share of a negative command that becomes a demand.
    jerk: how fast the limiter lets the command fall, in m/s³, or 0 for at once. It rises at once.
    """

    gain: float = 1.0
    jerk: float = 0.0

    def demand(self, command: float) -> float:
        """Return the demand of a command that has passed the limiter."""
        return command * self.gain if command < 0 else command

    def command(self, demand: float) -> float:
        """Return the command that makes this demand."""
        return demand / self.gain if demand < 0 else demand

    def passed(self, level: float, command: float, seconds: float) -> float:
        """Return the limiter's output `seconds` after it was at `level`."""
        return max(command, level - self.jerk * seconds) if self.jerk else command

    def steps(
        self, level: float, command: float, seconds: float, longest: float
    ) -> list[tuple[float, float]]:
        """Return the (seconds, demand) pieces of that time, a ramp as steps up to `longest`."""
        ramp = min(max(level - command, 0.0) / self.jerk, seconds) if self.jerk else 0.0
        count = math.ceil(ramp / longest - 1e-6)
        pieces = [
            (ramp / count, self.demand(level - self.jerk * ramp * (index + 0.5) / count))
            for index in range(count)
        ]
        rest = seconds - ramp if count else seconds
        return [*pieces, (rest, self.demand(command))] if rest > 1e-9 or not count else pieces
