"""A target's speed for calm following, filtered so that a line of cars does not amplify it."""

from __future__ import annotations

from .noise import Noise
from .trend import Trend

# Each wander is a variance per second.
_SPEED_WANDER, _CALM_JERK = 0.02**2, 0.1**2  # (m/s)², (m/s²)²
# More jerk is assumed to hurry the filter. A radar needs less than the first, and is not hurried.
# Past the second, our own ride comes before that of the cars behind.
_UNFELT_JERK, _MOST_JERK = 0.35**2, 1.1**2  # (m/s²)²
_HURRY_TIME = 4.0  # s: a manoeuvre can pass for a moment's noise, which must not move the speed
_MANOEUVRE_PATIENCE = 0.6  # s
# A slow filter overshoots at just the pace at which a line of cars sways. With the default gain,
# a natural frequency of this over the time gap squared is clear of that.
_LINE_RESPONSE = 4.2  # s
_SHORTEST_CALM_GAP = 1.0  # s: at a shorter time gap, no filter is quick enough
_HINDSIGHT = 1.1  # rad of that frequency: read so long ago, the filter hardly overshoots
_FIRM_ACCELERATION = 3.0  # m/s²: what is beyond this is followed at once
_USUAL_TIME = 30.0  # s: time constant of the usual speed
_NOISE_BAND = 2.3  # standard deviations of a reading
_WIDEST_BAND = 0.03  # of the speed, so that none is left at a stop
_BAND_SHARE = 1.25  # more than all, since the rate's noise gets into the place too


class CalmSpeed(Trend):
    """The speed and the acceleration, smoothed as much as the noise asks and the time gap allows.

    waver: the part of the speed that is not worth following. A filter that the time gap hurries
        passes more noise, so it is read a moment ago, and small swings about the usual speed are
        left to the gap.
    """

    def __init__(self, speed: float, variance: float, slope: float, slope_variance: float) -> None:
        super().__init__(speed, variance, slope, slope_variance, _MANOEUVRE_PATIENCE)
        self.waver = self._hurry = self._age = 0.0
        self._usual = speed

    def update(
        self, speed: float, missed: float, seconds: float, noise: Noise, time_gap: float
    ) -> None:
        """Take in a reading, `seconds` after the last. The range shows what it has `missed`."""
        frequency = _LINE_RESPONSE / max(time_gap, _SHORTEST_CALM_GAP) ** 2
        jerk = min(max(noise.variance * seconds * frequency**4, _UNFELT_JERK), _MOST_JERK)
        self._hurry += (1 - _UNFELT_JERK / jerk - self._hurry) * min(seconds / _HURRY_TIME, 1.0)
        self.predict(seconds, 0.0, _SPEED_WANDER, _CALM_JERK + self._hurry * jerk)
        self.correct(speed, noise.variance, limit_slope=False)

        recent = self._hurry * _HINDSIGHT / frequency * _within(self.slope, _FIRM_ACCELERATION)
        self._age = min(self._age + seconds, _USUAL_TIME)
        swing = self.value - recent - self._usual
        self._usual += swing * seconds / (self._age + seconds) if seconds else 0.0
        band = min(self._hurry * _NOISE_BAND * noise.deviation, _WIDEST_BAND * abs(self.value))
        band = max(band - abs(missed), 0.0)  # a rate that is off tells no usual speed
        self.waver = recent + _within(_BAND_SHARE * swing, band)


def _within(value: float, most: float) -> float:
    return min(max(value, -most), most)
