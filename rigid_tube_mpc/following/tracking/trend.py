"""The Kalman filter that every tracked signal uses: a value and its slope."""

from __future__ import annotations

import math

# In standard deviations: the most that one reading can move the slope, or count as a surprise.
_LARGEST_SURPRISE = 3.0
# In standard deviations of their mean: surprises of one sign beyond this are no chance.
_CHANCE = 3.0


class Trend:
    """A value that changes by its slope, where both wander at random.

    With a `patience`, in seconds, it gives up its model once the readings have stayed on one side
    for about that long. So it can be slow in calm, and still follow a change.
    """

    def __init__(
        self, value: float, variance: float, slope: float, slope_variance: float, patience: float
    ) -> None:
        self.value, self.variance = value, variance
        self.slope, self.slope_variance = slope, slope_variance
        self.slope_gain = self._covariance = self._mean_surprise = self._elapsed = 0.0
        self.patience = patience

    def predict(self, seconds: float, change: float, wander: float, slope_wander: float) -> None:
        """Let time pass, with a known `change` on top. A wander is a variance per second."""
        self.slope_variance += slope_wander * seconds
        self.value += self.slope * seconds + change
        self.variance += (2 * self._covariance + self.slope_variance * seconds + wander) * seconds
        self._covariance += self.slope_variance * seconds
        self._elapsed = seconds

    def correct(self, measured: float, noise_variance: float, limit_slope: bool = True) -> None:
        """Take in a reading. With `limit_slope`, a lone jump says little about the slope."""
        error = measured - self.value
        if self.patience:
            most = _LARGEST_SURPRISE * math.sqrt(self.variance + noise_variance)
            share = error / most if abs(error) < most else math.copysign(1.0, error)
            self._doubt_the_model(share * _LARGEST_SURPRISE, error)
        total = self.variance + noise_variance
        gain, self.slope_gain = self.variance / total, self._covariance / total
        self.value += gain * error
        if limit_slope:
            most = _LARGEST_SURPRISE * math.sqrt(total)
            error = min(max(error, -most), most)
        self.slope += self.slope_gain * error
        self.slope_variance -= self.slope_gain * self._covariance
        self._covariance *= 1 - gain
        self.variance *= 1 - gain

    def _doubt_the_model(self, surprise: float, error: float) -> None:
        weight = -math.expm1(-self._elapsed / self.patience)
        self._mean_surprise += weight * (surprise - self._mean_surprise)
        if self._mean_surprise * error <= 0:
            return
        by_chance = _CHANCE * math.sqrt(weight / (2 - weight))
        if abs(self._mean_surprise) > by_chance:
            # As if the slope had been wrong by enough to cause the error within that time.
            variance = weight * (error * (1 - by_chance / abs(self._mean_surprise))) ** 2
            self.variance += variance
            self._covariance += variance / self.patience
            self.slope_variance += variance / self.patience**2
