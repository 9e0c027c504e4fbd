"""What identification takes from a recording: commands and speeds."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...arrays import Array


class Series(NamedTuple):
    """Values at rising times, in seconds."""

    time: Array
    value: Array

    def at(self, time: Array) -> Array:
        """Return the latest value at each time, or the first."""
        return np.asarray(self.value[np.maximum(self.time.searchsorted(time, "right") - 1, 0)])


class Log(NamedTuple):
    """Each command holds until the next one, and is NaN while it does not act.

    upstream: our own commands, if `command` is what a limiter or a gate made of them.
    source: the topics or the columns, by what they gave.
    takeovers: the start and end of each stretch in which the car was found not to obey.
    """

    speed: Series
    command: Series
    upstream: Series | None = None
    source: Mapping[str, str] = {}
    remarks: tuple[str, ...] = ()
    name: str = ""
    takeovers: tuple[tuple[float, float], ...] = ()

    @property
    def obeyed(self) -> Series:
        """The commands, with NaN for each that holds during a takeover."""
        time, value = self.command.time, self.command.value.copy()
        for start, end in self.takeovers:
            first, last = time.searchsorted([start, end], "right")
            value[max(first - 1, 0) : last] = np.nan
        return Series(time, value)


def rising(pairs: Array) -> Series:
    """Return rows of a time and a value, without those whose time repeats or jumps back."""
    time, value = np.reshape(pairs, (-1, 2)).T
    is_new = time > np.maximum.accumulate(np.append(-np.inf, time))[:-1]
    return Series(time[is_new], np.where(np.isfinite(value), value, np.nan)[is_new])
