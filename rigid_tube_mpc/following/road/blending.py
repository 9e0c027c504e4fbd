"""How fast the command may change when what decides it changes."""

from __future__ import annotations

from collections import deque

from ..tube.verdict import Cover
from .envelope import most_deceleration
from .limits import GENTLE_ACCELERATION
from .ruling import TUBE, Ruling
from .situation import Situation

_BRIEF_BRAKING = 0.3  # s
_URGENT_JERK = 40.0  # m/s³: into braking that the envelope does not allow
_RELEASE_TIME = 0.8  # s: time constant for easing firm braking


class Blending:
    """Limits the jerk outside plain following, and after it until the command has caught up."""

    def __init__(self, period: float) -> None:
        self._is_catching_up = True
        self._recent: deque[float] = deque(maxlen=max(round(_BRIEF_BRAKING / period), 1) + 1)

    def begin(self) -> None:
        """Note that something other than plain following has had a say."""
        self._is_catching_up = True

    def apply(self, wanted: Ruling, last: float, now: Situation) -> Ruling:
        """Return the ruling with a command on the way from `last` to the wanted one."""
        self._recent.append(last)
        is_following = wanted.winner.rule == TUBE or wanted.verdict.cover is Cover.FAILED
        if is_following and not self._is_catching_up:
            return wanted
        command = self._towards(wanted.command, last, now)
        self._is_catching_up = command != wanted.command or not is_following
        return Ruling(command, *wanted[1:])

    def _towards(self, wanted: float, last: float, now: Situation) -> float:
        settings, speed, coasting = now.settings, now.ahead.velocity, -now.estimate.ego.bias
        is_urgent, comfort = wanted < coasting - most_deceleration(speed), settings.comfort_jerk
        lowest = last - (_URGENT_JERK if is_urgent else comfort) * settings.period
        highest = last + max((coasting - last) / _RELEASE_TIME, comfort) * settings.period
        # Braking whose cause came and went is taken back at once, before it is felt.
        highest = max(highest, min(max(self._recent), coasting))
        if speed > 0 or wanted <= coasting:
            return min(max(wanted, lowest), highest)
        # From rest, taking up the slope moves nothing, and until then a climb rolls the car back.
        return min(wanted, max(highest, coasting + GENTLE_ACCELERATION))
