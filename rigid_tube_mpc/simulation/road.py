"""The centre of the ego's lane, as a curve in the plane."""

from __future__ import annotations

import bisect
import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

from .scenarios import Bend

_EASING_PIECES = 20


class Spot(NamedTuple):
    """A point of the centre line, as x + iy."""

    point: complex
    heading: float
    curvature: float

    def ahead(self, distance: float) -> Spot:
        """Return the spot `distance` on, along an arc."""
        turn = self.curvature * distance
        chord = (cmath.exp(1j * turn) - 1) / (1j * self.curvature) if abs(turn) > 1e-9 else distance
        point = self.point + chord * cmath.exp(1j * self.heading)
        return Spot(point, self.heading + turn, self.curvature)


class Road:
    """Straight along x up to the station `start`, from which the bends are counted."""

    def __init__(self, bends: Sequence[Bend], start: float) -> None:
        self.start = start
        self._stations, self._spots = [start], [Spot(complex(start), 0.0, 0.0)]
        for bend in bends:
            before, pieces = self._spots[-1].curvature, _EASING_PIECES if bend.easing else 0
            for piece in range(pieces):
                curvature = before + (bend.curvature - before) * (piece + 0.5) / pieces
                self._add(start + bend.after + bend.easing * piece / pieces, curvature)
            self._add(start + bend.after + bend.easing, bend.curvature)

    def at(self, station: float) -> Spot:
        """Return the spot at a position along the lane."""
        index = max(bisect.bisect_right(self._stations, station) - 1, 0)
        return self._spots[index].ahead(station - self._stations[index])

    def next_change(self, station: float) -> float:
        """Return the station beyond this one at which the curvature changes."""
        index = bisect.bisect_right(self._stations, station)
        return self._stations[index] if index < len(self._stations) else math.inf

    def _add(self, station: float, curvature: float) -> None:
        self._spots.append(self.at(station)._replace(curvature=curvature))
        self._stations.append(station)
