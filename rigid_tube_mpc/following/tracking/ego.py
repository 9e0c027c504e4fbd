"""The ego's tracker: its speed, and what the slope adds to the commands."""

from __future__ import annotations

import copy
import math
from collections import deque

from ..inputs.readings import Reading
from ..lane.frames import Passage
from ..motion import Motion
from ..parameters import TIME_GAP
from ..settings import ControllerSettings
from .brake_watch import BrakeWatch
from .estimate import EgoEstimate
from .noise import Noise
from .trend import Trend
from .wheels import STEEPEST_PULL, DeadBand, Slip, Step

_ROLLING_SPEED, _UNDER_WAY_SPEED = 0.05, 0.3  # m/s
_SPEED_WANDER = 0.02**2  # (m/s)² per s: gusts and bumps
_BIAS_WANDER = 0.02**2  # (m/s²)² per s: hills
_FIRST_BIAS_SPREAD = 0.7  # m/s²
_BIAS_PATIENCE = 0.5  # s
# While the drive is on its way to a command, a wrong lag makes it wrong by this share of the way.
_LAG_DOUBT = 0.3
_NOISE_GUESS, _LEAST_NOISE = 0.1, 1e-3  # m/s
_GATE = 6.0  # standard deviations
_SHORTEST_JUMP = 0.02  # s
_KEPT_READINGS = 512
_RAMP_STEP = 0.05  # s


class EgoTracker:
    """Filters the ego's speed against what the commands should have done to it.

    dead_time: nanoseconds until a command begins to act.
    is_signed: whether the source has ever given a negative speed.
    is_adrift: whether the car has rolled off by itself before the slope was known, and rolls still.
    is_ours: whether the commands come from the controller, and so can test the brakes.
    is_reckoning: whether the speed comes from the commands alone, since the wheel tells nothing.
    """

    def __init__(self, settings: ControllerSettings) -> None:
        self._settings, self._on_road = settings, settings.model == TIME_GAP
        self._lag = settings.actuator_lag if self._on_road else 0.0
        self.dead_time = round(settings.dead_time * 1e9) if self._on_road else 0
        self._noise = Noise(_NOISE_GUESS, correlated=False)
        if settings.ego_speed_noise >= 0:
            self._noise.state(settings.ego_speed_noise, 0.0, 0.0)
        self._passages: deque[Passage] = deque(maxlen=_KEPT_READINGS)
        self._commands: deque[tuple[int, float]] = deque()  # demands, and from when each acts
        self._brakes, self._limiter = settings.brakes, 0.0
        self._speed = Trend(0.0, 0.0, 0.0, _FIRST_BIAS_SPREAD**2, _BIAS_PATIENCE)
        self._drive = self._slow_drive = self._drive_doubt = self._unexplained = 0.0
        self.is_signed = self._was_refused = self._was_interrupted = False
        self._pushed: float | None = None  # the speed that the drive explains, at the first start
        self.stamp, self.is_adrift, self.is_ours, self.is_reckoning = 0, False, True, False
        self.brake_watch, self.slip, self._band = BrakeWatch(settings), Slip(), DeadBand()
        self._wheel_speed = 0.0
        self._unslipped = self._speed  # the filter without the readings that may be a slip

    @property
    def acting(self) -> float:
        """The last command, as far as it is known to have arrived."""
        return self._limiter

    def actuate(self, since: int, command: float, limited_for: int = 0) -> None:
        """Note the command given from `since` on, and for how long it went through the limiter."""
        commands, brakes, seconds = self._commands, self._brakes, limited_for / 1e9
        level, since = self._limiter if limited_for else command, since + self.dead_time
        for part, demand in brakes.steps(level, command, seconds, _RAMP_STEP):
            commands.append((since, demand))
            since += round(part * 1e9)
        self._limiter = brakes.passed(level, command, seconds)
        while len(commands) > 1 and (commands[1][0] <= self.stamp or not self._passages):
            commands.popleft()

    def interrupt(self, until: int) -> None:
        """Go on by the commands alone up to `until`, though they may not have arrived either."""
        self._was_interrupted = True
        if self._passages and until > self.stamp:
            model, self._slow_drive = self._moved(until)
            self._speed.value, self._drive, self.stamp = model.velocity, model.drive, until

    def update(self, reading: Reading) -> bool:
        """Take in a reading, and return whether its speed was possible."""
        self.is_signed = self.is_signed or reading.velocity < 0
        if not self._passages:
            # Speeding up is as likely to be a descent as the drive, and a descent is the worse.
            self._speed.slope = min(max(reading.acceleration, 0.0) / 2, _FIRST_BIAS_SPREAD)
            self._assume_steady(reading.acceleration - self._speed.slope)
            self._restart(reading)
            self._pushed = None if abs(reading.velocity) > _ROLLING_SPEED else 0.0
            return True
        speed, seconds = self._speed, (reading.stamp - self.stamp) / 1e9
        model, slow_drive = self._moved(reading.stamp)
        if self._was_interrupted:
            self._drive, self._slow_drive = model.drive, slow_drive
            unchanged = self._passages[-1].speed
            if abs(reading.velocity - unchanged) < abs(reading.velocity - model.velocity):
                self._assume_steady(reading.acceleration - speed.slope)
            self._restart(reading)
            return True

        measured = reading.velocity
        change = model.velocity - speed.value - speed.slope * seconds
        most = self._settings.jump_acceleration * max(seconds, _SHORTEST_JUMP)
        is_possible = abs(measured - speed.value) <= most + _GATE * self._noise.deviation
        if self._on_road and self._doubts_the_wheel(reading, model, is_possible):
            self._drive, self._slow_drive = model.drive, slow_drive
            return not self.slip.is_slipping
        if not is_possible and not self._was_refused:
            self._was_refused = True
            return False
        lag_error = _LAG_DOUBT * (model.drive - self._drive) / seconds * self._lag
        self._drive, self._slow_drive = model.drive, slow_drive
        if not is_possible:
            self._restart(reading)
            return False

        self._watch_first_roll(measured, seconds)
        self._measure_noise(reading.stamp, measured, model.velocity - speed.value)
        bias = speed.slope, speed.slope_variance
        wander = _SPEED_WANDER + (lag_error**2 + self._drive_doubt**2) * self._lag
        self._drive_doubt *= math.exp(-seconds / self._lag) if self._lag else 0.0
        speed.predict(seconds, change, wander, _BIAS_WANDER)
        speed.correct(measured, self._noise.variance)
        if model.velocity == 0 and not self.is_rolling(measured):
            # The brakes take up any slope, so there is nothing to learn of it.
            speed.slope, speed.slope_variance = bias
        speed.slope = min(max(speed.slope, -STEEPEST_PULL), STEEPEST_PULL)
        if self._on_road and self.is_ours:
            self.brake_watch.add(reading.stamp, measured, model.drive, slow_drive, speed.slope)
        else:
            self.brake_watch.interrupt()
        self._pass(reading)
        return True

    def face_uphill(self, is_guess: bool = False) -> None:
        """Take the slope to be a climb. A speed without a sign shows only how steep it is."""
        self._speed.slope = -abs(self._speed.slope)
        self._speed.slope_variance += is_guess * self._speed.slope**2

    def outpace(self, lacking: float) -> None:
        """Take the car to be faster by up to `lacking`, if its wheel reads 0 and may be wrong."""
        if not self._wheel_speed and self._band.suspect(self._speed.value + lacking):
            change = lacking * -math.expm1(-self._settings.period / _BIAS_PATIENCE)
            self._speed.value += change
            self._tilt(change)

    def at(self, stamp: int) -> Passage:
        """Return the ego as it was measured at `stamp`, between readings or beyond the last."""
        passages = self._passages
        index = len(passages) - 1
        while index and passages[index].stamp > stamp:
            index -= 1
        before = passages[index]
        if before.stamp == stamp:
            return before
        seconds = (stamp - before.stamp) / 1e9
        if index + 1 < len(passages):
            other = passages[index + 1]
            change = (other.speed - before.speed) * seconds * 1e9 / (other.stamp - before.stamp)
            change = change if seconds > 0 else 0.0
        else:
            other = passages[max(index - 1, 0)]
            change = self._moved(stamp)[0].velocity - self._speed.value
        travel = (before.speed + change / 2) * seconds
        turn_rate = before.reading.turn_rate(other.reading)
        moved = before.reading.advanced(seconds, change / seconds, turn_rate)
        return Passage(stamp, before.odometer + travel, moved)

    def estimate(self, instant: int) -> EgoEstimate:
        """Return the ego at `instant`."""
        now, slow_drive = self._moved(instant)
        return EgoEstimate(
            now.velocity,
            math.sqrt(self._speed.variance),
            now.drive,
            slow_drive,
            self._speed.slope,
            math.sqrt(self._speed.slope_variance),
            self._passages[-1].reading.acceleration,
            self._pieces(instant, instant + self.dead_time),
            self.is_rolling(now.velocity),
            self.is_adrift,
            self._limiter,
            self.brake_watch.share,
            self.brake_watch.lack,
        )

    def is_rolling(self, speed: float) -> bool:
        """Whether `speed` stands out from the noise."""
        return abs(speed) > _ROLLING_SPEED + 2 * self._noise.deviation

    def _doubts_the_wheel(self, reading: Reading, model: Motion, is_possible: bool) -> bool:
        """Return whether the reading is not for the filter, and if so go on without."""
        speed, slip, band, measured = self._speed, self.slip, self._band, reading.velocity
        seconds, change = (reading.stamp - self.stamp) / 1e9, model.velocity - speed.value
        least, *_, most = sorted((self._drive, model.drive, self._brakes.demand(self._limiter)))
        gate, before = _GATE * self._noise.deviation, self._wheel_speed
        step = Step(seconds, before, measured, model.velocity, change, least, most, gate)
        was_unknown = not band.is_known
        band.take(step)
        if not measured and band.is_near(model.velocity, gate):
            widest = band.width + gate  # noise lets a somewhat faster wheel read 0
            within = min(max(model.velocity, -widest), widest)
            self._tilt(within - model.velocity)  # any more would have shown
            self._reckon(reading, within)
            return True
        if not before and band.is_near(measured, gate):
            if was_unknown:  # the zeros so far were taken for a climb
                speed.slope, speed.slope_variance, self._pushed = 0.0, _FIRST_BIAS_SPREAD**2, None
            self._restart(reading)
            return True
        if not (is_possible or slip.excess or step.may_slip):
            return False

        had_excess, was_slipping = bool(slip.excess), slip.is_slipping
        slip.take(step)
        if slip.excess and not was_slipping:
            self._unslipped = self._unslipped if had_excess else copy.copy(speed)
            self._unslipped.value += change
        if slip.is_slipping:
            self._speed = speed if was_slipping else self._unslipped
            self._reckon(reading, model.velocity if was_slipping else self._speed.value)
        elif was_slipping:
            self._restart(reading)
        return was_slipping or slip.is_slipping

    def _tilt(self, error: float) -> None:
        """Blame the slope for an error of the reckoned speed."""
        slope = self._speed.slope + error / _BIAS_PATIENCE
        self._speed.slope = min(max(slope, -STEEPEST_PULL), STEEPEST_PULL)

    def _reckon(self, reading: Reading, speed: float) -> None:
        """Take `speed` for the car's, in place of the reading's."""
        self._begin_at(speed)
        self._pass(reading._replace(velocity=speed))
        self._wheel_speed, self.is_reckoning = reading.velocity, True

    def _watch_first_roll(self, speed: float, seconds: float) -> None:
        """Notice a first start from rest that is gravity's doing, in a direction not known."""
        if self.is_adrift:
            self.is_adrift = self.is_rolling(speed) and not self.is_signed
        elif self._pushed is not None:
            self._pushed += max(self._drive, 0.0) * seconds
            self.is_adrift = self.is_rolling(speed - self._pushed) and speed > self._pushed
            if self.is_adrift or self._pushed > _UNDER_WAY_SPEED:
                self._pushed = None

    def _measure_noise(self, stamp: int, measured: float, expected_change: float) -> None:
        self._unexplained += measured - self._passages[-1].speed - expected_change
        # Wheel sensors read exactly zero at rest, which says nothing of their noise on the move.
        if self._settings.ego_speed_noise < 0 and (measured or not self._passages[-1].odometer):
            self._noise.add(stamp / 1e9, self._unexplained, _LEAST_NOISE)
        else:
            self._noise.interrupt()

    def _moved(self, stamp: int) -> tuple[Motion, float]:
        """Return the motion from the last reading to `stamp`, and the slow drive there."""
        speed, lag = self._speed, self._lag
        motion, slow_drive = Motion(0.0, speed.value, self._drive), self._slow_drive
        if stamp < self.stamp:
            change = (self._drive + speed.slope) * (stamp - self.stamp) / 1e9 if speed.value else 0
            return Motion(0.0, speed.value + change, self._drive), slow_drive
        for seconds, command in self._pieces(self.stamp, stamp) if stamp > self.stamp else ():
            if self._on_road:
                motion = motion.with_friction(command, seconds, lag, speed.slope)
                decay = math.exp(-seconds / (lag * self._settings.lag_margin))
                slow_drive = command + (slow_drive - command) * decay
            else:
                motion = motion.advanced(command, seconds, lag)
        return motion, slow_drive

    def _pieces(self, start: int, end: int) -> list[tuple[float, float]]:
        """Return what acts from `start` to `end`. The last command stays on."""
        pieces, command = [], self._commands[0][1]
        for since, following in self._commands:
            if since >= end:
                break
            if since > start:
                pieces.append(((since - start) / 1e9, command))
                start = since
            command = following
        return [*pieces, ((end - start) / 1e9, command)] if end > start else pieces

    def _assume_steady(self, demand: float) -> None:
        settings = self._settings
        demand = min(max(demand, settings.full_braking), settings.max_acceleration)
        self._drive = self._slow_drive = demand
        # The drive may have been making up for any part of the slope.
        self._drive_doubt = _FIRST_BIAS_SPREAD
        self._commands, self._limiter = deque([(0, demand)]), self._brakes.command(demand)

    def _restart(self, reading: Reading) -> None:
        self._begin_at(reading.velocity)
        self.slip.clear()
        self._was_interrupted = False
        self._pass(reading)

    def _begin_at(self, speed: float) -> None:
        bias = self._speed.slope, self._speed.slope_variance
        self._speed = Trend(speed, self._noise.variance, *bias, _BIAS_PATIENCE)
        self._noise.interrupt()
        self.brake_watch.interrupt()

    def _pass(self, reading: Reading) -> None:
        odometer, speed = 0.0, reading.velocity
        if self._passages:
            last = self._passages[-1]
            odometer = last.odometer + (last.speed + speed) / 2 * (reading.stamp - last.stamp) / 1e9
        self._passages.append(Passage(reading.stamp, odometer, reading))
        self.stamp, self._was_refused = reading.stamp, False
        self._wheel_speed, self.is_reckoning = speed, False
