"""Why a command is what it is. The numbers are those of `Explanation.msg`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

# What can decide a command. The first has the number 1.
SOURCES = "set_speed", "lead", "object", "stop", "plan_speed", "bend", "fallback"
SET_SPEED, LEAD, OBJECT, STOP, PLAN_SPEED, BEND, FALLBACK = SOURCES


class Reason(IntEnum):
    """Why an object was taken or dropped."""

    NONE = 0
    APPEARED = 1  # taken: it came into view, or into our way
    CUT_IN = 2  # taken: it came in before the lead
    REVEALED = 3  # taken: the nearer one has gone
    JUMPED = 4  # taken anew: its speed changed as no car's can
    LEFT = 5  # dropped: it was seen to leave our way
    LOST = 6  # dropped: it was not seen for too long
    OUT_OF_RANGE = 7  # dropped: unseen, it would now be behind us or beyond max_range
    RELEASED = 8  # dropped: we were told to stop waiting for it


class Change(NamedTuple):
    """The latest time, in nanoseconds, that an object was taken or dropped."""

    reason: Reason = Reason.NONE
    object_id: int = 0
    stamp: int = 0


class Explanation(NamedTuple):
    """What decided one step.

    source: one of `SOURCES`.
    object_id, gap, speed: of the lead or object that decided. Otherwise 0 and NaN.
    limits: the command that each source allowed, if it had a say.
    rule: the name of the limit that won, such as "tube" or "cap".
    """

    source: str = FALLBACK
    object_id: int = 0
    limits: Mapping[str, float] = {}
    rule: str = "no_step_yet"
    gap: float = math.nan
    speed: float = math.nan
    change: Change = Change()

    def __str__(self) -> str:
        text = self.source if self.rule == self.source else f"{self.source} ({self.rule})"
        if not math.isnan(self.gap):
            text += f": id {self.object_id}, {self.gap:.1f} m ahead at {self.speed:.1f} m/s"
        return text
