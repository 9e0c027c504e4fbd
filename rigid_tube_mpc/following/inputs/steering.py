"""Another controller's steering, which goes out again with our command."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..health import Fault, Health

_MOST_ANGLE = math.pi / 2  # rad
_MOST_RATE = 1000.0  # rad/s


class Steering(NamedTuple):
    """The front wheels' angle, positive to the left, and its rate if `has_rate`."""

    angle: float = 0.0
    rate: float = 0.0
    has_rate: bool = False


class SteeringWatch:
    """Keeps the last sound steering. It is timed by arrival, since some messages have no stamp.

    steering: what to send. It is `None` until one has come, or has been waited for in vain.
    """

    def __init__(self, timeout: float, health: Health) -> None:
        self._timeout, self._health = timeout, health
        self.restart()

    def restart(self) -> None:
        """Forget what was heard."""
        self.steering: Steering | None = None
        self._since: int | None = None
        self._was_heard = False

    def receive(self, steering: Steering, now: int) -> bool:
        """Take in the steering, and return whether it is sound."""
        if not (abs(steering.angle) <= _MOST_ANGLE and abs(steering.rate) <= _MOST_RATE):
            self._health.report(
                Fault.INVALID,
                f"steering: the angle is {steering.angle:.6g} and its rate {steering.rate:.6g}, "
                f"and the limits are {_MOST_ANGLE:.3g} rad and {_MOST_RATE:g} rad/s",
            )
            return False
        self.steering, self._since, self._was_heard = steering, now, True
        return True

    def check(self, now: int) -> bool:
        """Return whether the steering is stale, and if so report it and hold the wheels still."""
        # 0 is simulated time that has not begun.
        self._since = min(self._since or now, now)
        age = (now - self._since) / 1e9
        if age <= self._timeout:
            return False
        self.steering = Steering(self.steering.angle if self.steering else 0.0)
        state = f"it is {age:.2f} s old" if self._was_heard else "none has come"
        self._health.report(
            Fault.STALE_STEERING,
            f"the steering is stale: {state}, and the timeout is {self._timeout} s. Slowing down",
        )
        return True
