"""How fast the command may change when what decides it changes."""

from __future__ import annotations

from ..tube.verdict import Cover
from .envelope import most_deceleration
from .limits import GENTLE_ACCELERATION
from .ruling import TUBE, Limit, Ruling
from .situation import Situation

_HARMLESS_CLOSING = 2.0  # m/s
_URGENT_JERK = 40.0  # m/s³: into braking that the envelope does not allow
_RELEASE_TIME = 0.8  # s: time constant for easing firm braking


class Blending:
    """Limits the jerk outside plain following, and after it until the command has caught up."""

    def __init__(self) -> None:
        self._is_catching_up, self._was_capped, self._was_urgent = True, False, False

    def begin(self) -> None:
        """Note that something other than plain following has had a say."""
        self._is_catching_up = True

    def release(self) -> None:
        """Note that the last braking need not be eased off, unless it is still wanted."""
        self._was_urgent = True

    def note_cap(self, cap: Limit | None, command: float) -> None:
        """Take in the step's least cap, and the command that it is set against."""
        self._was_capped = cap is not None and cap.command <= command
        if cap and cap.command < command:
            self.begin()

    def apply(self, wanted: Ruling, last: float, now: Situation) -> Ruling:
        """Return the ruling with a command on the way from `last` to the wanted one."""
        is_following = wanted.winner.rule == TUBE or wanted.verdict.cover is Cover.FAILED
        if is_following and not self._is_catching_up:
            self._was_urgent = False
            return wanted
        command = self._towards(wanted.command, last, now)
        self._is_catching_up = command != wanted.command or not is_following
        return Ruling(command, *wanted[1:])

    def _towards(self, wanted: float, last: float, now: Situation) -> float:
        settings, speed, coasting = now.settings, now.ahead.velocity, -now.estimate.ego.bias
        is_urgent, comfort = wanted < coasting - most_deceleration(speed), settings.comfort_jerk
        lowest = last - (_URGENT_JERK if is_urgent else comfort) * settings.period
        highest = last + max((coasting - last) / _RELEASE_TIME, comfort) * settings.period
        closing = now.lead.state.item(1) if now.lead else 0.0
        is_harmless = closing < _HARMLESS_CLOSING * settings.speed_scale
        is_calm = wanted >= coasting - settings.comfort_acceleration
        if (self._was_capped and is_harmless) or (self._was_urgent and is_calm):
            highest = max(highest, coasting)  # it was a false alarm, and ends with its cause
        self._was_urgent = is_urgent
        if speed > 0 or wanted <= coasting:
            return min(max(wanted, lowest), highest)
        # From rest, taking up the slope moves nothing, and until then a climb rolls the car back.
        return min(wanted, max(highest, coasting + GENTLE_ACCELERATION))
