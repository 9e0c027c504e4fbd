"""The band between each constraint and its opposite, and how much of it a margin may take."""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ..limits import places_of
from ..prediction import FAR


class Bands:
    """Pairs each of `rows` with the one that bounds the same quantity from the other side.

    numbers: which band each row belongs to.
    """

    def __init__(self, rows: Array) -> None:
        places, sizes = places_of(-rows, rows), np.abs(rows).sum(axis=1)
        self._to_both, self._open = np.eye(len(rows)), np.full(len(rows), FAR)
        for row, place in enumerate(places):
            if place is not None and sizes[row]:
                self._to_both[place, row], self._open[row] = sizes[row] / sizes[place], 0.0
        self.numbers = np.unique((self._to_both != 0).argmax(axis=0), return_inverse=True)[1]

    def widths(self, bounds: Array) -> Array:
        """Return the width of each row's band, which is negative if the two sides have crossed."""
        return np.asarray(bounds @ self._to_both + self._open)

    def depths(self, bounds: Array) -> Array:
        """Return the distance to the middle of the band, up to that of a limit as it was built."""
        return np.asarray(np.clip(self.widths(bounds) / 2, 0.0, 1.0))

    def less(self, bounds: Array, margins: Array, share: float) -> Array:
        """Return `bounds` less `margins`, cut down where they take over `share` of a band."""
        allowed, taken = share * np.maximum(self.widths(bounds), 0.0), margins @ self._to_both
        cut = np.divide(allowed, taken, out=np.ones(allowed.shape), where=taken > allowed)
        return np.asarray(bounds - cut * margins)
