"""One track. It alone decides what is an outlier, a new target or a lost one."""

from __future__ import annotations

import math
from enum import Enum, auto

from ..explanation import Change, Reason
from ..lane.frames import Frame
from ..motion import coasted
from ..settings import ControllerSettings
from .estimate import IN_LANE, Bearing, Obstacle, Sighting
from .jump_check import JumpCheck
from .rate_check import RateCheck
from .sensor_noise import SensorNoise
from .target import Target

_GATE = 5.0  # standard deviations
_SIGNIFICANT, _CLOSING_PROOF = 2.0, 3.0  # standard deviations
_CRASH_DECELERATION = 50.0  # m/s²: a crash that takes a second from the highest speeds
_CRASH_SHARE = 2.0  # a speed that falls on by a half of its first drop is no jump but a crash
_SECOND_FRAME_WAIT = 0.5  # s
_LONGEST_NOISE_GAP = 1.0  # s: over a longer one, manoeuvres would pass for noise
_MOVED_OFF_SPEED = 1.0  # m/s: a slower lead that is lost is taken to stand
_CREEP_SPEED = 0.4  # m/s
_BRISK_START = 2.0  # m/s²
_HOLD_SLACK = 1.0  # m
_QUEUE_SPEED = 3.0  # m/s: any faster, a car that gives way to a farther one has left our lane
# A short glimpse may be a ghost, which must not bring the car to a stop.
_TRUSTED_AFTER, _TRUSTED_IN_A_QUEUE = 1.0, 0.25  # s
_MEMORY_PER_SIGHT = 5.0  # s per s


class TrackState(Enum):
    """What the sensor's last frame said of the target."""

    SEEN = auto()
    DOUBTED = auto()  # the frame contradicted it, or none has come yet
    MISSING = auto()  # there was none. The next target takes two frames to be believed


class _Trust(Enum):
    GLIMPSED = auto()
    TRUSTED = auto()
    PARKED = auto()  # trusted, and it stands just ahead


class Track:
    """Follows one target, and keeps a frame that contradicts it until the next one tells.

    change: why a target was last taken or dropped.
    """

    def __init__(
        self, settings: ControllerSettings, state: TrackState = TrackState.DOUBTED
    ) -> None:
        self.settings, self.state, self.noise = settings, state, SensorNoise(settings)
        self.change, self._rate, self._jump = Change(), RateCheck(), JumpCheck()
        self._target: Target | None = None
        self._rival: Frame | None = None
        self._beyond = math.inf  # the place of a target that is seen past a vanished lead
        self._doubted_since, self._stretch, self._trust = 0, 0.0, _Trust.GLIMPSED
        self._is_released = self._is_queuing = False

    @property
    def has_target(self) -> bool:
        """Whether a target has been believed, and not given up."""
        return self._target is not None

    @property
    def waits(self) -> bool:
        """Whether the target stands just ahead, so that it is kept even if it vanishes."""
        return self._trust is _Trust.PARKED and not self._is_released

    def release(self) -> None:
        """Stop waiting for a target that has vanished."""
        self._is_released = True

    def wait_for(self, frame: Frame) -> None:
        """Take over the wait for a car that vanished where `frame` shows it."""
        self._start(frame)
        self.state, self._trust, self._is_queuing = TrackState.DOUBTED, _Trust.PARKED, True

    def may_be(self, frame: Frame) -> bool:
        """Whether `frame` may be the target, which stood, on its way."""
        if self._target is None:
            return False
        last, creep = self._target.last, _CREEP_SPEED * self.settings.speed_scale
        seconds = frame.seconds_since(last)
        reach = max(frame.speed, _BRISK_START * seconds / 2) * seconds + self.settings.jump_distance
        is_ours = frame.place - last.place <= reach and not self._is_beyond(frame)
        return is_ours and frame.speed > creep + _SIGNIFICANT * self.noise.rate.deviation

    def believe(self) -> None:
        """Take a first frame without waiting for its second."""
        if self._target is None and self._rival:
            self._start(self._rival)

    def drop(self, reason: Reason, stamp: int) -> None:
        """Give the target up."""
        if self._target:
            was_released = self._is_released and self._trust is _Trust.PARKED
            reason = Reason.RELEASED if was_released and reason is Reason.LOST else reason
            self.change = Change(reason, self._target.last.id, stamp)
        self._target, self._trust = None, _Trust.GLIMPSED

    def miss(self) -> None:
        """Take in a frame without a target."""
        target, rival = self._target, self._rival
        if target and rival and rival.stamp > target.last.stamp and self._may_crash(target, rival):
            # No second frame will come to tell, and the lead's last news was bad.
            self._rival = None
            target.update(rival)
        self.state, self._doubted_since = TrackState.MISSING, 0

    def update(self, frame: Frame) -> None:
        """Take in a frame with a target."""
        if self._target and self._target.last.is_speed_assumed:
            self._start(frame)
            return
        if frame.is_speed_assumed and (self._target or self.state is TrackState.MISSING):
            self._suspect(frame)
            return
        if self._rival and self._rival.is_speed_assumed:
            self._rival = self._as_first_of(frame, self._rival)
        was_wrong = bool(self._rate.error)
        if self.settings.range_rate_noise and not frame.speed_lag:  # places cannot check themselves
            mended = self._jump.checked(frame, self.noise, self.settings)
            frame = self._rate.checked(mended, self.noise.range.deviation, self.settings)
        if self._rate.error and not was_wrong:
            if not (self._target and self.waits):
                self._start(frame)  # all that is known of the target rests on that rate
                return
            self._target.forget_rate_error()
        if self._target and self._has_expired(self._target, frame.stamp):
            self.drop(Reason.LOST, frame.stamp)
        if self._rival and self._is_too_old(self._rival, frame):
            self._rival = None
        target, rival = self._target, self._rival
        if target and self._fits(target, frame) and not self._is_beyond(frame):
            # Two targets that take turns must not hide the nearer one.
            if rival and (rival.place > target.last.place or self._is_near(target, rival)):
                self._rival = None
            self._continue(target, frame)
        elif target is None and self.state is not TrackState.MISSING:
            self._start(frame)
        elif rival is None or frame.gap < -self.settings.jump_distance:
            self._doubt(frame)
        elif self._agree(rival, frame):
            self._confirm(rival, frame)
        elif target is None and self._agree_in_range(rival, frame):
            self._start(min(rival, frame, key=lambda one: one.speed))  # something is there
        else:
            self._doubt(frame)

    def restart(self, frame: Frame) -> None:
        """Take in a frame that is known to be the target's, and says nothing about the last."""
        self._rate, self._jump = RateCheck(), JumpCheck()
        is_second = self._rival and not self._is_too_old(self._rival, frame)
        if self._target:
            self._rival = None
            self.noise.start_from(frame)
            self._target.restart(frame)
            self._see()
        elif is_second or self.state is not TrackState.MISSING:
            self._start(frame)
        else:
            self._suspect(frame)

    def advance(
        self, instant: int, odometer: float, ego_speed: float, bearing: Bearing = IN_LANE
    ) -> Obstacle | None:
        """Move on to a control instant. Return the target there, unless it is given up."""
        target, settings = self._target, self.settings
        if target is None:
            return None
        target.settings = settings
        age = (instant - target.last.stamp) / 1e9
        is_seen = self.state is TrackState.SEEN and age <= settings.timeout
        sighting = target.sighting(odometer, age, is_last_word=not is_seen and not self._rival)
        place, speed, acceleration = self._motion_to_predict(target, sighting, is_seen)
        travel, speed_now = coasted(speed, acceleration, age)
        gap = place + travel - odometer
        if age > settings.timeout:
            # The worst case cannot run on for ever, or every lost lead would be an emergency.
            travel, speed = coasted(speed, acceleration, age - settings.timeout)
            sighting = sighting._replace(
                gap=sighting.gap + travel, speed=speed, age=settings.timeout
            )

        is_moving = target.is_moving and (is_seen or speed_now > 0)
        if is_seen:
            self._is_queuing = ego_speed < _QUEUE_SPEED * settings.speed_scale
        enough = _TRUSTED_IN_A_QUEUE if self._is_queuing else _TRUSTED_AFTER
        if self._trust is not _Trust.GLIMPSED or target.seconds_seen >= enough:
            is_parked = not is_moving and gap < self._hold_range(ego_speed)
            self._trust = _Trust.PARKED if is_parked else _Trust.TRUSTED
        # Long enough to shed the closing speed in comfort, or to see the lead's stop through.
        to_rest = speed / -acceleration if acceleration < 0 else math.inf
        self._stretch = max(
            (ego_speed - speed_now) / settings.comfort_acceleration,
            to_rest if to_rest < settings.max_lead_memory else 0.0,
            0.0 if is_seen else self._stretch,
        )
        is_in_range = 0 < gap <= settings.max_range
        if not is_seen and (not is_in_range or self._has_expired(target, instant)):
            self.drop(Reason.LOST if is_in_range else Reason.OUT_OF_RANGE, instant)
            return None
        is_awaited = self.waits and self.state is not TrackState.SEEN and age > settings.timeout
        return Obstacle(
            gap,
            speed_now - min(max(target.waver, -abs(speed_now) / 2), abs(speed_now) / 2),
            acceleration if speed_now else 0.0,
            is_moving,
            target.last.id,
            False,
            is_seen,
            sighting,
            is_awaited,
            self.noise.rate.deviation,
            bearing,
            self.change,
            self._rate.error or self._jump.lasting_error,
            bool(self._rate.error or self._jump.error),
        )

    def _motion_to_predict(
        self, target: Target, sighting: Sighting, is_seen: bool
    ) -> tuple[float, float, float]:
        """Return the place, speed and acceleration from which to go on."""
        place, speed, acceleration = target.motion()
        braking, spread = sighting.braking, sighting.braking_spread
        if is_seen:
            # Braking that only one frame shows is not carried forward.
            return place, speed, max(acceleration, -braking - _GATE * spread)
        is_lost = not self._rival or sighting.age > self.settings.timeout
        if is_lost and braking > _SIGNIFICANT * spread - acceleration:
            speed, acceleration = sighting.speed, -braking
        elif is_lost and acceleration < 0:
            # An error in gentle braking grows to metres over a long loss.
            acceleration -= min(_SIGNIFICANT * target.acceleration_spread, -acceleration / 2)
        if speed < _MOVED_OFF_SPEED * self.settings.speed_scale:
            return place, 0.0, 0.0
        return place, speed, min(acceleration, 0.0)

    def _hold_range(self, ego_speed: float) -> float:
        settings, slack = self.settings, _HOLD_SLACK * self.settings.vehicle_scale
        return settings.desired_gap(ego_speed) + settings.hold_margin + slack

    def _has_expired(self, target: Target, stamp: int) -> bool:
        settings, unseen = self.settings, (stamp - target.last.stamp) / 1e9
        if unseen <= settings.lead_memory or self.waits:
            return False
        # Speeding up for nothing costs more where a limiter is slow to take it back.
        jerk = settings.max_braking_jerk
        taking_back = settings.max_acceleration / jerk if jerk else 0.0
        stretch = min(self._stretch + taking_back, _MEMORY_PER_SIGHT * target.seconds_seen)
        grace = settings.timeout if self.state is TrackState.SEEN else 0.0
        return unseen > max(min(settings.lead_memory + stretch, settings.max_lead_memory), grace)

    def _is_too_old(self, earlier: Frame, frame: Frame) -> bool:
        return frame.seconds_since(earlier) > max(_SECOND_FRAME_WAIT, self.settings.timeout)

    def _range_share(self, target: Target, frame: Frame) -> float:
        """Return how much of the gate the frame's range takes."""
        distance, spread = target.misfit(frame)
        return abs(distance) / max(self.settings.jump_distance, _GATE * spread)

    def _is_beyond(self, frame: Frame) -> bool:
        """Whether the frame is of what the sensor sees past a vanished lead."""
        return frame.place > self._beyond - self.settings.jump_distance

    def _is_near(self, target: Target, frame: Frame) -> bool:
        return self._range_share(target, frame) <= 1

    def _fits(self, target: Target, frame: Frame) -> bool:
        """Whether the frame's range and speed together can be the target's."""
        if frame.places == 2:  # they may be of two things
            return False
        change, seconds = frame.speed - target.last.speed, frame.seconds_since(target.last)
        jump = self.settings.jump_acceleration
        braking = min(target.braking if change < 0 else target.confirmed_braking, jump)
        most = self._speed_gate(jump + braking if change < 0 else jump - braking / 2, seconds)
        if math.hypot(self._range_share(target, frame), change / most) <= 1:
            return True
        # A range that is exact enough tells a crash from a wrong rate in one frame: the wrong
        # rate leaves half a frame's worth of itself unexplained.
        distance, spread = target.misfit(frame)
        unexplained = -change * seconds / 2
        is_borne_out = abs(distance) + _SIGNIFICANT * spread < unexplained / 2
        return is_borne_out and -change <= _CRASH_DECELERATION * seconds

    def _may_crash(self, target: Target, frame: Frame) -> bool:
        most = _CRASH_DECELERATION * frame.seconds_since(target.last)
        is_slower = 0 < target.last.speed - frame.speed <= most and frame.places not in (1, 2)
        return is_slower and self._is_near(target, frame)

    def _speed_gate(self, acceleration: float, seconds: float) -> float:
        return acceleration * seconds + _GATE * self.noise.rate.roughness

    def _agree_in_range(self, first: Frame, second: Frame) -> bool:
        spread = math.sqrt(2) * self.noise.range.roughness
        return abs(second.leap_from(first)) <= max(self.settings.jump_distance, _GATE * spread)

    def _agree(self, first: Frame, second: Frame) -> bool:
        """Whether two frames can be of one car."""
        jump, seconds = self.settings.jump_acceleration, second.seconds_since(first)
        most_drop = self._speed_gate(max(_CRASH_DECELERATION, jump), seconds)
        is_possible = -most_drop <= second.speed - first.speed <= self._speed_gate(jump, seconds)
        return is_possible and self._agree_in_range(first, second)

    def _as_first_of(self, frame: Frame, first: Frame) -> Frame | None:
        """Give a first place the next one's speed if we plainly close in. Else wait for a third."""
        is_closing = first.speed - frame.speed > _CLOSING_PROOF * frame.speed_spread
        travel, jump = frame.place - first.place, self.settings.jump_distance
        if is_closing and -jump <= travel <= first.speed * frame.seconds_since(first):
            return frame._replace(stamp=first.stamp, place=first.place, gap=first.gap)
        return None

    def _doubt(self, frame: Frame) -> None:
        self._doubted_since = self._doubted_since or frame.stamp
        if self._rival:
            # Frames that fit nothing, not even each other, are noise that was not allowed for.
            self.noise.add(frame)
        self._suspect(frame)
        if (frame.stamp - self._doubted_since) / 1e9 > _SECOND_FRAME_WAIT and not self.waits:
            self._start(frame._replace(speed=0.0) if frame.places == 2 else frame)

    def _suspect(self, rival: Frame) -> None:
        self._rival = rival
        if self.state is TrackState.SEEN:
            self.state = TrackState.DOUBTED

    def _confirm(self, first: Frame, second: Frame) -> None:
        target = self._target
        if target and self._is_near(target, first) and not self._is_beyond(first):
            drop = target.last.speed - first.speed
            self.noise.start_from(first)
            if 0 < drop < _CRASH_SHARE * (first.speed - second.speed):
                target.update(first)
            else:
                target.jump_to(first)
                self.change = Change(Reason.JUMPED, first.id, first.stamp)
        elif target and self.waits and self._is_queuing and not self._may_replace(first):
            self._suspect(second)
            self._beyond = min(self._beyond, first.place)
            return
        else:
            if target and first.speed < target.last.speed and second.speed < first.speed:
                # It may be the same car after all, and its braking must not be forgotten.
                first = first._replace(acceleration=-target.braking)
            target = self._start(first)
        self._rival = None
        self._continue(target, second)

    def _may_replace(self, frame: Frame) -> bool:
        """Whether `frame` holds us just as well as the parked car, or is that car on its way."""
        return frame.gap < self._hold_range(0.0) or self.may_be(frame)

    def _start(self, frame: Frame) -> Target:
        reason = Reason.APPEARED
        if self._target:
            reason = Reason.CUT_IN if self._target.misfit(frame)[0] < 0 else Reason.REVEALED
        self.change = Change(reason, frame.id, frame.stamp)
        self.noise.start_from(frame)
        self._target = Target(frame, self.noise, self.settings)
        self._rival, self._trust = None, _Trust.GLIMPSED
        self._see()
        return self._target

    def _continue(self, target: Target, frame: Frame) -> None:
        if frame.seconds_since(target.last) > _LONGEST_NOISE_GAP:
            self.noise.start_from(frame)
        else:
            self.noise.add(frame)
        target.update(frame)
        self._see()

    def _see(self) -> None:
        self.state, self._doubted_since, self._beyond = TrackState.SEEN, 0, math.inf
        self._is_released = False
