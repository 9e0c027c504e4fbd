"""Limits that are known ahead: a row of bounds for each step."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ...arrays import Array
from ...pickles import Stored
from ..system import LinearSystem


class Schedule(Stored, kept="bounds last _is_taken", rebuilt="system"):
    """`bounds` has the row in force and those ahead, on the rows of the system as it was built.

    last: the system under the last row, which is held.
    The first row `_is_taken` once a step has run under it.
    """

    def __init__(self, bounds: Array, last: LinearSystem, is_taken: bool = False) -> None:
        self.bounds, self.last, self._is_taken = bounds, last, is_taken

    @property
    def upcoming(self) -> Array:
        """The rows from the next step on."""
        return self.bounds[1:] if self._is_taken else self.bounds

    @cached_property
    def system(self) -> LinearSystem:
        """The system under the row in force."""
        return self.last.with_passing_bound(self.bounds[0])

    def next(self) -> Schedule:
        """Return the schedule at the next step."""
        other = Schedule(self.upcoming, self.last, is_taken=True)
        # A system can take linear programs to find its origin.
        if "system" in vars(self) and np.array_equal(other.bounds[0], self.bounds[0]):
            other.system = self.system
        return other

    def agrees_with(self, bounds: Array) -> bool:
        """Whether `bounds` repeat the upcoming rows, as far as both go."""
        upcoming = self.upcoming
        return np.array_equal(upcoming[: len(bounds)], bounds[: len(upcoming)])
