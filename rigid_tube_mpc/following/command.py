"""What the follower puts out."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

from ..arrays import Array
from .inputs.readings import Measurement


class Status(IntEnum):
    """What decided a command. The values are those of `AccelerationCommand.msg`."""

    OPTIMAL = 1
    DEGRADED = 2
    CRUISE = 3
    HOLD = 4
    TRANSITION = 5
    CAPPED = 6
    FALLBACK = 7
    DISENGAGED = 8
    PREDICTED = 9
    GATHERING = 10

    @property
    def label(self) -> str:
        """The name as files and reports give it."""
        return self.name.lower()


class Decision(NamedTuple):
    """A command, with the QP's nominal state if it was solved, and why it is not optimal."""

    acceleration: float
    status: Status
    nominal: Array | None = None
    reason: str = ""


class Command(NamedTuple):
    """One control step.

    stamp: the control instant, in nanoseconds.
    measurement: both cars as estimated, unless their states were unusable.
    disturbance: the sample that this step learned, if any.
    step_time: the seconds that the step took.
    """

    stamp: int
    acceleration: float
    status: Status
    nominal: Array | None
    measurement: Measurement | None
    disturbance: Array | None
    step_time: float
