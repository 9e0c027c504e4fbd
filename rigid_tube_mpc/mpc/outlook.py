"""What a controller expects of the steps ahead: references, known pushes, and a lasting load."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import HUGE, Array, as_array, as_state
from ..pickles import Stored, stored_tuple
from ..sets import Polytope

# The most of each sample that enters the load, which then forgets 95% of a step in 14 steps.
_MOST_LOAD_RATE = 0.2
# A load that moved much faster than the loop would ring with any lag that the model leaves out.
_TIMES_THE_LOOPS_PACE = 2.0
# A sample counts up to this many of the prior's widths from its centre, so a wild one fades soon.
_FARTHEST_SAMPLE = 5.0


@stored_tuple
class Outlook(NamedTuple):
    """`references` and `pushes` have a row for this step and each one ahead. The last is held.

    pushes: what the forecast adds to the state, Ef.
    load: the lasting part of the rest of d.
    """

    references: Array
    pushes: Array
    load: Array

    def next(self, references: Array | None, pushes: Array | None, load: Array) -> Outlook:
        """Return the outlook one step later. Rows that are not given anew move up."""
        return Outlook(
            _moved_up(self.references) if references is None else references,
            _moved_up(self.pushes) if pushes is None else pushes,
            load,
        )

    def varies(self, steps: int) -> bool:
        """Whether the reference or the forecast changes within so many rows."""
        references, pushes, _ = self
        return (len(references) > 1 and bool((references[1:steps] != references[0]).any())) or (
            len(pushes) > 1 and bool((pushes[1:steps] != pushes[0]).any())
        )


class LoadFilter(Stored, kept="rate range"):
    """d̄ ← d̄ + rate · (d − d̄), for a loop whose time constant is `response_steps`."""

    def __init__(self, prior: Polytope, response_steps: int) -> None:
        self.rate = min(_MOST_LOAD_RATE, _TIMES_THE_LOOPS_PACE / response_steps)
        lower, upper = prior.bounds
        reach = _FARTHEST_SAMPLE * (upper - lower)
        self.range = np.column_stack([prior.centre - reach, prior.centre + reach]).tolist()

    def after(self, load: Array, sample: Array) -> Array:
        """Return the load after one more `sample` of d."""
        parts = zip(load.tolist(), sample.tolist(), self.range, strict=True)
        return np.array(
            [old + self.rate * (min(max(d, low), high) - old) for old, d, (low, high) in parts]
        )


def as_rows(name: str, value: ArrayLike, size: int) -> Array:
    """Return a checked copy of one row of `size` numbers, or of several such rows."""
    if not isinstance(value, np.ndarray):
        value = as_array(name, value, None)
    if value.ndim == 2 and value.shape[1] == size and len(value):
        return np.clip(as_array(name, value, (None, size)), -HUGE, HUGE)
    if value.size != size:
        raise ValueError(
            f"{name}: expected shape ({size}), or (steps, {size}) for a row a step, "
            f"got {value.shape}"
        )
    return as_state(value, (size,), name)[None].copy()


def fill(window: Array, rows: Array) -> None:
    """Write the first of `rows` into `window`, and hold the last if they are too few."""
    window[: len(rows)] = rows[: len(window)]
    window[len(rows) :] = rows[-1]


def _moved_up(rows: Array) -> Array:
    return rows[1:] if len(rows) > 1 else rows
