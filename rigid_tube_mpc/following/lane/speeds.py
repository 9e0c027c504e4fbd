"""Highest speeds along the path, and how to slow for them in good time."""

from __future__ import annotations

import math

import numpy as np

from ...arrays import Array


class SpeedProfile:
    """Speeds at stations, lowered wherever a later one could not be reached at `braking`.

    They are kept as v²/2, whose slope along the path is the acceleration.
    steepest: a faster rise from one station to the next is a step, which is not begun early.
    """

    def __init__(self, stations: Array, speeds: Array, braking: float, steepest: float) -> None:
        self._stations, self._given, self._steepest = stations, speeds**2 / 2, steepest
        slack = braking * stations
        self._energies = np.minimum.accumulate((self._given + slack)[::-1])[::-1] - slack

    def at(self, station: float, preview: float) -> tuple[float, float]:
        """Return the speed, and the acceleration that keeps to it for `preview` metres."""
        energy, slope = self._energy(station)
        coming = (self._energy(station + preview)[0] - energy) / preview
        return math.sqrt(2 * max(energy, 0.0)), min(coming, max(slope, 0.0))

    def speeds(self, stations: Array) -> Array:
        """Return the speeds at many stations."""
        energies = np.interp(stations, self._stations, self._energies)
        return np.asarray(np.sqrt(2 * np.maximum(energies, 0.0)))

    def even_braking(self, station: float, speed: float, nearest: float, farthest: float) -> float:
        """Return the deceleration that meets each speed ahead, but none sooner than `nearest`."""
        first, last = self._stations.searchsorted([station, station + farthest])
        ahead = slice(max(first - 1, 0), last + 1)
        distances = np.maximum(self._stations[ahead] - station, nearest)
        return float(((speed**2 / 2 - self._given[ahead]) / distances).max())

    def _energy(self, station: float) -> tuple[float, float]:
        stations, energies = self._stations, self._energies
        after = int(stations.searchsorted(station, "right"))
        if not 0 < after < len(stations):
            return energies.item(max(after - 1, 0)), 0.0
        start, energy = stations.item(after - 1), energies.item(after - 1)
        slope = (energies.item(after) - energy) / (stations.item(after) - start)
        slope = slope if slope <= self._steepest else 0.0
        return energy + slope * (station - start), slope
