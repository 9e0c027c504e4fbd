"""Estimates of both vehicles. They smooth as much as the measured noise asks for, and no more."""

from __future__ import annotations

import math

from ..motion import DelayLine, Motion
from ..sensing.readings import Lead, Measurement
from ..settings import ControllerSettings

# The median size of a second difference of white noise, in standard deviations.
_MEDIAN_SECOND_DIFFERENCE = 0.6745 * math.sqrt(6)
_NOISE_STEP = 1.12
_LEAST_NOISE = 1e-4
_BIAS_TIME = 1.5
_MAX_BIAS = 1.5
_ROLLING_SPEED = 0.05


class Smoother:
    """Follows one signal from its expected change per second, and tracks its noise.

    `wander` is how far the signal can stray from that expectation in one period.
    """

    def __init__(self, wander: float, period: float) -> None:
        self._wander, self._period = wander, period
        self.noise = 0.03
        self.restart(0.0)

    def restart(self, value: float) -> None:
        """Take `value` as it is."""
        self.value = self._raw = value
        self._surprise: float | None = None

    @property
    def gain(self) -> float:
        """The weight of a new measurement: 1 without noise."""
        return self._wander / (self._wander + self.noise)

    def update(self, measured: float, rate: float) -> float:
        """Take in a measurement, and return by how much it corrected the rate."""
        surprise = measured - self._raw - rate * self._period
        if self._surprise is not None:
            # Stepping towards the median ignores manoeuvres, which are large but rare.
            louder = abs(surprise - self._surprise) > _MEDIAN_SECOND_DIFFERENCE * self.noise
            self.noise = max(self.noise * _NOISE_STEP ** (1 if louder else -1), _LEAST_NOISE)
        self._raw, self._surprise = measured, surprise
        self.value += rate * self._period
        correction = self.gain * (measured - self.value)
        self.value += correction
        return correction / self._period


class EgoEstimate:
    """The ego's speed, the drive's acceleration as the commands imply it, and the `bias` to it.

    The bias is what slope, drag and a wrong drive model add. No measured acceleration is needed.
    """

    def __init__(self, settings: ControllerSettings) -> None:
        self._period, self._lag = settings.period, settings.actuator_lag
        self._slow_lag = settings.actuator_lag * settings.lag_margin
        self._dead_time = settings.dead_time
        self._limits = settings.min_acceleration, settings.max_acceleration
        self.speed = Smoother(0.4 * settings.period, settings.period)
        self.bias = self._driven_rate = 0.0
        self.start_at(0.0)

    def start_at(self, acceleration: float) -> None:
        """Assume that the drive has long been delivering `acceleration`."""
        self.drive = self.slow_drive = min(max(acceleration, self._limits[0]), self._limits[1])
        self.delay = DelayLine(self._dead_time, self._period, self.drive)

    def actuate(self, applied: float) -> None:
        """Run the drive model for one period."""
        motion, slow = Motion(0.0, 0.0, self.drive), Motion(0.0, 0.0, self.slow_drive)
        for seconds, command in self.delay.push(applied):
            motion = motion.advanced(command, seconds, self._lag)
            slow = slow.advanced(command, seconds, self._slow_lag)
        self.drive, self.slow_drive = motion.drive, slow.drive
        self._driven_rate = motion.velocity / self._period

    @property
    def is_rolling(self) -> bool:
        """Whether the car moves. At rest the brakes take up the command, and the model fails."""
        return self.speed.value > _ROLLING_SPEED + 2 * self.speed.noise

    def update(self, velocity: float) -> None:
        """Take in the speed one period after the last."""
        rate = self._driven_rate + self.bias
        stopping_rate = -max(self.speed.value, 0.0) / self._period
        correction = self.speed.update(velocity, max(rate, stopping_rate))
        if self.is_rolling or rate > 0:
            self.bias += correction * min(self._period / _BIAS_TIME, 1.0)
            self.bias = min(max(self.bias, -_MAX_BIAS), _MAX_BIAS)

    def predicted(self) -> Motion:
        """Return the travel, speed and drive one dead time from now."""
        motion = Motion(0.0, self.speed.value, self.drive)
        for seconds, command in self.delay.pending():
            motion = motion.advanced(command, seconds, self._lag, self.bias)
        return motion


class LeadEstimate:
    """The gap, and the lead's speed and acceleration."""

    def __init__(self, period: float) -> None:
        self._period = period
        self.speed = Smoother(1.0 * period, period)
        self.gap = Smoother(0.3 * period, period)
        self.is_moving = False
        self.acceleration = self._opening = 0.0

    def restart(self, lead: Lead, measurement: Measurement) -> None:
        """Take a lead as it is."""
        self.speed.restart(lead.velocity)
        self.gap.restart(lead.gap)
        self.acceleration, self._opening = 0.0, lead.velocity - measurement.ego_velocity
        self._judge_motion()

    def update(self, lead: Lead, measurement: Measurement) -> None:
        """Take in the lead one period after the last."""
        gain = self.speed.gain
        self.acceleration += gain / (2 - gain) * self.speed.update(lead.velocity, self.acceleration)
        opening = lead.velocity - measurement.ego_velocity
        self.gap.update(lead.gap, (opening + self._opening) / 2)
        self._opening = opening
        self._judge_motion()

    def _judge_motion(self) -> None:
        """Decide whether the speed stands out from the noise, with a margin against chatter."""
        threshold = _ROLLING_SPEED + 3 * self.speed.noise
        self.is_moving = self.speed.value > (threshold / 3 if self.is_moving else threshold)
