"""One target's motion along the lane, from the frames that belong to it."""

from __future__ import annotations

import math
from collections import deque

from ..lane.frames import Frame
from ..settings import ControllerSettings
from .calm import CalmSpeed
from .estimate import Sighting
from .sensor_noise import SensorNoise
from .trend import Trend

# Each wander is a variance per second.
_EMERGENCY_JERK = 8.0**2  # (m/s²)²
_PLACE_WANDER, _RATE_ERROR_WANDER = 0.01**2, 0.01**2  # m², (m/s)²
_FIRST_ACCELERATION_SPREAD = 0.5  # m/s²
_RATE_ERROR_PATIENCE = 1.0  # s
_NOTABLE_RATE_ERROR = 0.25  # m/s: a noisy range is given the time that this takes to show
_JUMP_DOUBT = 0.02  # the chance that a jump in speed is the sensor's error, and lasts
_LONGEST_DRIFT = 1.0  # s: the gate stops widening, or it would take in the car beyond
_LASTING_SHARE = 0.5  # of its peak: while braking stays above this, a dip is taken for noise
_BRAKE_RELEASE = 3.0  # m/s³: how fast that peak is forgotten
_ESTABLISHED_FRAMES = 3  # braking that so many have shown outlasts one that does not
_MOVING_SPEED = 0.05  # m/s
_MOVED_DISTANCE = 0.002  # m
_BORNE_OUT = 0.5  # of the travel that the speed claims, which the range must show
_STANDING_AVERAGE = 2.0  # s
_STOP_PROOF = 1.5  # s for which a speed must be a standard deviation short of a creep
_BY_NOISE, _SIGNIFICANT = 2.3, 3.0  # standard deviations: for two frames together, and for one
_BY_RANGE_ALONE = 5.0  # standard deviations


class _Braking:
    """The deceleration for the cap: two frames to believe it, and two to let it go."""

    def __init__(self, start: float) -> None:
        self.confirmed, self._earlier = 0.0, start
        self._was_falling = False
        self._before = deque([0.0] * _ESTABLISHED_FRAMES, maxlen=_ESTABLISHED_FRAMES)

    @property
    def lasting(self) -> float:
        """The confirmed one, or what all the frames before it showed if that is more."""
        return max(self.confirmed, min(self._before))

    def add(self, braking: float, spread: float, drop: float, seconds: float) -> None:
        """Take in the filter's `braking`, and the `drop` in speed that the frame itself shows."""
        believed = min(braking, self._earlier + _BY_NOISE * spread)
        is_falling = drop > spread * seconds
        if is_falling and self._was_falling:
            believed += spread  # about as much as the filter lags behind a real onset
        self._before.append(self.confirmed)
        lasts = braking > _LASTING_SHARE * self.confirmed
        self.confirmed = max(believed, (self.confirmed - _BRAKE_RELEASE * seconds) * lasts)
        self._earlier, self._was_falling = braking, is_falling


class Target:
    """Filters the speed twice, for calm following and for emergencies, and the place once.

    The place follows the measured speed, and its slope is the error of that speed.
    """

    def __init__(self, frame: Frame, noise: SensorNoise, settings: ControllerSettings) -> None:
        self.settings, self._noise, self._first = settings, noise, frame
        self._believe_rate = settings.range_rate_noise == 0
        noise.range.loosen()
        noise.rate.loosen()
        self.restart(frame)

    def restart(self, frame: Frame) -> None:
        """Go on from `frame` alone."""
        self._place = Trend(frame.place, self._noise.range.variance, 0.0, 0.0, _RATE_ERROR_PATIENCE)
        self._stands_at: float | None = None
        self._was_beyond = False
        self._claimed = 0.0  # the travel since it stood, by its speed
        self._momentum = 0.0  # how far it may fall behind a creep before it stands
        self._start_speed(frame)
        if frame.speed < self._noticeable_speed:
            self._stands_at = frame.place

    def jump_to(self, frame: Frame) -> None:
        """Take in a speed that no car could have reached. The range will tell if it is true."""
        jump = frame.speed - self.last.speed
        self._place.slope_variance += jump**2 * _JUMP_DOUBT
        # When it came is not known, and the travel that this leaves open is no error of the rate.
        self._place.variance += (jump * frame.seconds_since(self.last) / 2) ** 2
        self.update(frame)
        self._start_speed(frame)

    def forget_rate_error(self) -> None:
        """Declare that the speeds come from another source from here on."""
        self._place.slope = 0.0

    def _start_speed(self, frame: Frame) -> None:
        rate, start = self._noise.rate, frame.acceleration
        first_variance = _FIRST_ACCELERATION_SPREAD**2
        self._calm = CalmSpeed(frame.speed, rate.variance, start, first_variance)
        self._alert = Trend(frame.speed, rate.deviation**2, start, first_variance, 0.0)
        self._braking = _Braking(self.braking)
        self.last = frame

    @property
    def is_moving(self) -> bool:
        """Whether both the range and its rate say that the target moves."""
        return self._stands_at is None

    @property
    def seconds_seen(self) -> float:
        """The time from its first frame to its last."""
        return self.last.seconds_since(self._first)

    @property
    def braking(self) -> float:
        """The deceleration that the last frames show, or 0."""
        return max(-self._alert.slope, 0.0)

    @property
    def confirmed_braking(self) -> float:
        """The same, as far as more than one frame shows it."""
        return self._braking.confirmed

    @property
    def acceleration_spread(self) -> float:
        """The standard deviation of the acceleration that `motion` gives."""
        return math.sqrt(self._calm.slope_variance)

    @property
    def waver(self) -> float:
        """The part of the speed that `motion` gives which is not worth following."""
        return self._calm.waver

    def misfit(self, frame: Frame) -> tuple[float, float]:
        """Return how far the frame's place lies from the prediction, and that distance's spread."""
        place, noise, seconds = self._place, self._noise, frame.seconds_since(self.last)
        expected = place.value + frame.travel_from(self.last) + place.slope * seconds
        drift = noise.rate.deviation * min(seconds, _LONGEST_DRIFT)
        variance = place.variance + noise.range.deviation**2 + drift**2
        if self._stands_at is not None:  # a false rate must not carry a standing car away
            expected = min(expected, self._stands_at, key=lambda at: abs(frame.place - at))
        return frame.place - expected, math.sqrt(variance)

    def update(self, frame: Frame) -> None:
        """Take in the target's next frame."""
        noise, seconds = self._noise, frame.seconds_since(self.last)
        rate_variance = noise.rate.variance
        wander = _PLACE_WANDER + rate_variance * seconds
        # A speed that is late leaves out this much of the travel while it changes.
        travel = frame.travel_from(self.last) + self._calm.slope * frame.speed_lag * seconds
        self._place.predict(seconds, travel, wander, _RATE_ERROR_WANDER)
        self._place.patience = max(
            _RATE_ERROR_PATIENCE, noise.range.deviation / _NOTABLE_RATE_ERROR
        )
        self._place.correct(frame.place, noise.range.variance)
        if self._believe_rate:
            self._place.slope = 0.0

        for speed in (self._calm, self._alert):
            if speed.slope < 0 and speed.value + speed.slope * seconds < 0:  # braking ends at rest
                speed.value, speed.slope = min(speed.value, 0.0), 0.0
        self._calm.update(
            frame.speed, self._place.slope, seconds, noise.rate, self.settings.time_gap
        )
        self._alert.predict(seconds, 0.0, 0.0, _EMERGENCY_JERK)
        self._alert.correct(frame.speed, noise.rate.deviation**2, limit_slope=False)
        drop = self.last.speed - frame.speed
        self._braking.add(self.braking, self._braking_spread, drop, seconds)
        self.last = frame
        self._judge_motion(frame, seconds)

    def motion(self) -> tuple[float, float, float]:
        """Return the place, speed and acceleration at the last frame, for calm following."""
        speed = self._calm.value + self._place.slope
        if self._stands_at is None or self._believe_rate or speed < -self._noticeable_speed:
            return self._place.value, speed, self._calm.slope
        return self._place.value, min(max(speed, 0.0), _MOVING_SPEED), 0.0

    def sighting(self, odometer: float, age: float, is_last_word: bool) -> Sighting:
        """Return the target at its last frame. Braking takes two frames, if a second can come."""
        alert, place = self._alert, self._place
        braking = max(self._braking.lasting, self.braking if is_last_word else 0.0)
        # A speed that is late carries the filter past a lead that has begun to brake.
        nearest = min(place.value, self.last.place) if self.last.speed_lag else place.value
        return Sighting(
            nearest - odometer,
            alert.value + min(place.slope, 0.0) if self.is_moving else 0.0,
            braking,
            age,
            math.sqrt(place.variance),
            math.sqrt(alert.variance),
            self._braking_spread,
            self.last.speed_lag,
        )

    @property
    def _noticeable_speed(self) -> float:
        return _MOVING_SPEED + _SIGNIFICANT * math.sqrt(self._calm.variance)

    @property
    def _braking_spread(self) -> float:
        """The spread that noise gives the alert filter's slope."""
        return self._noise.rate.deviation * self._alert.slope_gain

    def _judge_motion(self, frame: Frame, seconds: float) -> None:
        speed = self._calm.value + self._place.slope
        creep = self._noticeable_speed / _SIGNIFICANT
        most_momentum = _STOP_PROOF * math.sqrt(self._calm.variance)
        if self._stands_at is None:
            self._momentum = min(self._momentum + (speed - creep) * seconds, most_momentum)
            if speed < creep and self._momentum <= 0:
                self._stands_at, self._was_beyond, self._claimed = self._place.value, False, 0.0
            return
        moved = frame.place - self._stands_at
        # A creep is lost in the rate's noise, so the range must then show it alone.
        proof = _BY_NOISE if speed > self._noticeable_speed else _BY_RANGE_ALONE
        is_beyond = moved > _MOVED_DISTANCE + proof * self._noise.range.deviation
        self._claimed = self._claimed + speed * seconds if speed > creep else 0.0
        is_claimed = speed > _MOVING_SPEED and 0 < self._claimed < moved / _BORNE_OUT
        if is_beyond and self._was_beyond and is_claimed:
            self._stands_at, self._momentum = None, most_momentum
        elif speed <= max(creep, _MOVING_SPEED) or moved < 0:
            self._stands_at += moved * min(seconds / _STANDING_AVERAGE, 1.0)
        self._was_beyond = is_beyond
