"""How fast the command may change when what decides it changes."""

from __future__ import annotations

import math

from ..tube.verdict import Cover
from .envelope import most_deceleration
from .limits import GENTLE_ACCELERATION
from .ruling import TUBE, Ruling
from .situation import Situation

_URGENT_JERK = 40.0  # m/s³: into braking that the envelope does not allow
_BRIEF_ALARM = 0.45  # s
_RELEASE_TIME = 0.8  # s: time constant for easing firm braking


class Blending:
    """Limits the jerk outside plain following, and after it until the command has caught up."""

    def __init__(self) -> None:
        self._is_catching_up, self._least, self._alarmed_for = True, math.inf, 0.0

    def begin(self) -> None:
        """Note that something other than plain following has had a say."""
        self._is_catching_up = True

    def release(self) -> None:
        """Note that the last braking need not be eased off, unless it is still wanted."""
        self._least, self._alarmed_for = -math.inf, _BRIEF_ALARM

    def apply(self, wanted: Ruling, cap: float, last: float, now: Situation) -> Ruling:
        """Return the ruling with a command on the way from `last` to the wanted one."""
        was_false_alarm = self._was_false_alarm(min(wanted.command, cap), now)
        is_following = wanted.winner.rule == TUBE or wanted.verdict.cover is Cover.FAILED
        command = wanted.command
        if self._is_catching_up or not is_following:
            command = _towards(command, last, was_false_alarm, now)
        self._is_catching_up = command != wanted.command or not is_following or cap < command
        return Ruling(command, *wanted[1:])

    def _was_false_alarm(self, least: float, now: Situation) -> bool:
        # A real danger lasts, and then fades. A false one is brief, or is gone at a stroke.
        comfort, coasting = now.settings.comfort_acceleration, -now.estimate.ego.bias
        before, self._least = self._least, least
        is_brief = 0 < self._alarmed_for <= _BRIEF_ALARM and least > before
        is_firm = least < coasting - comfort
        self._alarmed_for = self._alarmed_for + now.settings.period if is_firm else 0.0
        is_gone = before < coasting - comfort and least >= coasting and not now.estimate.others
        return is_brief or is_gone


def _towards(wanted: float, last: float, was_false_alarm: bool, now: Situation) -> float:
    settings, speed, coasting = now.settings, now.ahead.velocity, -now.estimate.ego.bias
    is_urgent, comfort = wanted < coasting - most_deceleration(speed), settings.comfort_jerk
    lowest = last - (_URGENT_JERK if is_urgent else comfort) * settings.period
    highest = last + max((coasting - last) / _RELEASE_TIME, comfort) * settings.period
    if was_false_alarm:
        highest = max(highest, coasting)
    if speed > 0 or wanted <= coasting:
        return min(max(wanted, lowest), highest)
    # From rest, taking up the slope moves nothing, and until then a climb rolls the car back.
    return min(wanted, max(highest, coasting + GENTLE_ACCELERATION))
