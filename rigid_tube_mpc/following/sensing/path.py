"""The path that the ego is on: an arc, whose curvature is its yaw rate over its speed."""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ..settings import ControllerSettings
from .readings import Reading

# The curvature is averaged over the distance driven in these times, so it is kept at rest.
_QUICK_TIME, _STEADY_TIME = 0.25, 1.5  # s
_CRAWLING_SPEED = 4.0  # m/s: slower driving averages over as long a distance as this speed does
_LEAST_SPEED = 0.3  # m/s: below it, a yaw rate is mostly the gyro's error
_TIGHTEST_RADIUS = 3.0  # m
_STRAIGHT = 1e-9  # 1/m


class Path:
    """Follows the ego's readings. Curvatures are positive to the left.

    curvature: of the last moments.
    steady_curvature: of the last seconds. The difference shows a weave, or a bend that changes.
    """

    def __init__(self, settings: ControllerSettings) -> None:
        self._settings = settings
        self.curvature = self.steady_curvature = 0.0
        self._driven = 0.0
        self._has_gyro = False
        self._last: Reading | None = None

    def update(self, reading: Reading) -> None:
        """Take in the ego's next reading. A source without a yaw rate shows it in its headings."""
        settings, last, self._last = self._settings, self._last, reading
        self._has_gyro = self._has_gyro or reading.yaw_rate != 0
        speed = reading.velocity
        if speed < _LEAST_SPEED * settings.speed_scale:
            return
        yaw_rate = reading.yaw_rate if self._has_gyro or not last else last.turn_rate(reading)
        most = 1 / (_TIGHTEST_RADIUS * settings.vehicle_scale)
        measured = min(max(yaw_rate / speed, -most), most)
        if last is None:
            self.curvature = self.steady_curvature = measured
            return
        travel = speed * (reading.stamp - last.stamp) / 1e9
        pace = max(speed, _CRAWLING_SPEED * settings.speed_scale)
        quick, steady = (min(self._driven, pace * time) for time in (_QUICK_TIME, _STEADY_TIME))
        self.curvature += (measured - self.curvature) * travel / (travel + quick)
        self.steady_curvature += (measured - self.steady_curvature) * travel / (travel + steady)
        self._driven += travel

    def yaw_rate(self, ego: Reading) -> float:
        """Return how fast the ego turns at one of its readings."""
        return ego.yaw_rate if self._has_gyro else self.curvature * ego.velocity

    def locate(self, points: np.ndarray) -> tuple[Array, Array]:
        """Return how far along the path, and how far left of it, points in the ego's frame lie."""
        curvature, x, y = self.curvature, points.real, points.imag
        if abs(curvature) < _STRAIGHT:
            return x, y
        sine, cosine = curvature * x, 1 - curvature * y
        left = (2 * y - curvature * (x * x + y * y)) / (1 + np.hypot(sine, cosine))
        return np.arctan2(sine, cosine) / curvature, left
