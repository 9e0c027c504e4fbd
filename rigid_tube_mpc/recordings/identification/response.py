"""What a car makes of its commands: a limiter, the tyres' grip, a dead time and a lag."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from ...arrays import Array
from .evidence import TICK, Evidence

GAINS = 0.2, 3.0  # beyond these, a unit or a sign is wrong


class Car(NamedTuple):
    """A drive, apart from its gains.

    jerk: how fast the command may fall, in m/s³.
    saturation: the size of the braking command beyond which the brakes give no more, in m/s².
    """

    dead_time: float
    lag: float
    jerk: float = math.inf
    saturation: float = math.inf


class Response:
    """The speed that the commands add. A search changes one value at a time, so stages are kept."""

    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence
        self._edges = np.arange(len(evidence.command) + 1) * TICK
        self._car = Car(*[math.nan] * 4)

    def __call__(self, car: Car) -> Array:
        """Return one column for the braking and one for the drive, each at a gain of 1."""
        if car[2:] != self._car[2:]:
            self._limit(car.jerk, car.saturation)
        if car[1:] != self._car[1:]:
            self._delay(car.lag)
        self._car, moments = car, self._evidence.moments - car.dead_time
        return np.column_stack(
            [np.interp(moments, self._edges, speed).mean(axis=1) for speed in self._speeds]
        )

    def _limit(self, jerk: float, saturation: float) -> None:
        command = self._evidence.command
        if jerk < math.inf:
            # The most that any earlier command still holds this one up to, in the tick's middle.
            held = np.maximum.accumulate(command + jerk * self._edges[1:])[:-1]
            ramp = np.append(-math.inf, held - jerk * (self._edges[1:-1] + TICK / 2))
            command = np.maximum(command, ramp)
        self._asked = np.array([np.clip(command, -saturation, 0.0), np.maximum(command, 0.0)])
        self._at_once = np.cumsum(self._asked, axis=1) * TICK

    def _delay(self, lag: float) -> None:
        kept, first = math.exp(-TICK / lag), self._asked[:, :1]
        drive = lfilter([1 - kept], [1, -kept], self._asked, zi=kept * first)[0]
        # A first-order lag owes the speed exactly its time constant times its output.
        self._speeds = np.hstack([-lag * first, self._at_once - lag * drive])
