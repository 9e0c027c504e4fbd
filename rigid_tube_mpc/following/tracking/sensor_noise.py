"""The noise on the frames of the lead's sensor."""

from __future__ import annotations

import math

from ..lane.frames import Frame
from ..settings import ControllerSettings
from .noise import Noise

_RANGE_NOISE_GUESS, _RATE_NOISE_GUESS = 0.3, 0.1  # m, m/s
_RANGE_BEND = 0.1  # m: counts as noise even after a long calm
_RATE_BEND_PER_RANGE_NOISE = 0.5  # 1/s: a sensor with a noisy range has a noisy rate
# White noise on the rate shows in the leaps' bends, times the interval over √12. Allow thrice that.
_MOST_RATE_BEND = 3 * math.sqrt(12)
_LEAST_RATE_BEND = 1e-6  # m/s


class SensorNoise:
    """The noise on the range and on the range rate, as measured or as the settings state it."""

    def __init__(self, settings: ControllerSettings) -> None:
        self._settings = settings
        self.range = Noise(_RANGE_NOISE_GUESS * settings.vehicle_scale, only_noise_bends=True)
        self.rate = Noise(_RATE_NOISE_GUESS * settings.speed_scale)
        self._last: Frame | None = None
        self._leaps = 0.0

    def start_from(self, frame: Frame) -> None:
        """Take `frame` as the first of a target."""
        self.range.interrupt()
        self.rate.interrupt()
        self._last = None
        self.add(frame)

    def add(self, frame: Frame) -> None:
        """Take in a target's next frame."""
        settings, time = self._settings, frame.stamp / 1e9
        interval = frame.seconds_since(self._last) if self._last else settings.period
        # No manoeuvre shows in the leaps, so all their bends are noise.
        self._leaps += frame.leap_from(self._last) if self._last else 0.0
        self._last = frame
        if settings.range_noise < 0:
            self.range.add(time, self._leaps, _RANGE_BEND * settings.vehicle_scale)
        else:
            stated = settings.range_noise + settings.range_noise_growth * max(frame.gap, 0.0)
            self.range.state(stated, settings.noise_memory, interval)
        if frame.speed_lag:
            self.rate.state(frame.speed_spread, 0.0, interval)
        elif settings.range_rate_noise < 0:
            # Noise on the rate shows in the leaps too. A bend that the range bears out is real.
            in_leaps = _MOST_RATE_BEND * self.range.roughness / interval
            at_most = in_leaps if settings.range_noise < 0 else math.inf
            least = _RATE_BEND_PER_RANGE_NOISE * self.range.roughness + _LEAST_RATE_BEND
            self.rate.add(time, frame.speed, least, at_most)
        else:
            growth = settings.range_rate_noise_growth * max(frame.gap, 0.0)
            self.rate.state(settings.range_rate_noise + growth, settings.noise_memory, interval)
