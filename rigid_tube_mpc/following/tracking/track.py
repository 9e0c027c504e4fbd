"""The lead's tracker. It alone decides what is an outlier, a new lead or a lost one."""

from __future__ import annotations

import math

from ..motion import coasted
from ..settings import ControllerSettings
from .estimate import LeadEstimate, Sighting
from .sensor_noise import Frame, SensorNoise
from .target import Target

_GATE = 5.0  # standard deviations
_SIGNIFICANT = 2.0  # standard deviations
_CRASH_DECELERATION = 30.0  # m/s²: no car slows faster, not even into another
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


class LeadTracker:
    """Follows one target, and keeps a frame that contradicts it until the next one tells.

    is_awaited: whether the lead vanished where it stood, and is kept for as long as it takes.
    """

    def __init__(self, settings: ControllerSettings) -> None:
        self.settings = settings
        self.noise = SensorNoise(settings)
        self._target: Target | None = None
        self._rival: Frame | None = None
        self._beyond = math.inf  # the place of a target that is seen past a vanished lead
        self._doubted_since = 0
        self._stretch = 0.0
        self._road_is_free = self._is_new = self._is_seen = self._is_released = False
        self._is_trusted = self._is_queuing = self._is_parked = self.is_awaited = False

    def release(self) -> None:
        """Stop waiting for a lead that has vanished."""
        self._is_released = True

    def wait_for(self, frame: Frame) -> None:
        """Take over the wait for a car that vanished where `frame` shows it."""
        self._start(frame)
        self._is_trusted = self._is_queuing = self._is_parked = True
        self._is_seen = False

    @classmethod
    def on_a_free_road(cls, settings: ControllerSettings) -> LeadTracker:
        """Return a tracker that takes two frames to believe its first target."""
        tracker = cls(settings)
        tracker.miss()
        return tracker

    def follows(self, frame: Frame) -> bool:
        """Whether `frame` lies where the target is expected."""
        return self._target is not None and self._is_near(self._target, frame)

    def promote(self, settings: ControllerSettings) -> None:
        """Make the target, which has been the car beyond, a new lead."""
        self.settings, self._is_new, self._is_released = settings, True, False

    def miss(self) -> None:
        """Take in a frame without a target."""
        target, rival = self._target, self._rival
        if target and rival and rival.stamp > target.last.stamp and self._may_crash(target, rival):
            # No second frame will come to tell, and the lead's last news was bad.
            self._rival = None
            target.update(rival)
        self._is_seen, self._road_is_free, self._doubted_since = False, True, 0

    def update(self, frame: Frame) -> None:
        """Take in a frame with a target."""
        if self._target and self._has_expired(self._target, frame.stamp):
            self._target = None
        if self._rival and self._is_too_old(self._rival, frame):
            self._rival = None
        target, rival = self._target, self._rival
        if target and self._fits(target, frame) and not self._is_beyond(frame):
            # Two targets that take turns must not hide the nearer one.
            if rival and (rival.place > target.last.place or self._is_near(target, rival)):
                self._rival = None
            self._continue(target, frame)
        elif target is None and not self._road_is_free:
            self._start(frame)
        elif rival is None or frame.gap < -self.settings.jump_distance:
            self._doubt(frame)
        elif self._agree(rival, frame):
            self._confirm(rival, frame)
        elif target is None and self._agree_in_range(rival, frame):
            self._start(min(rival, frame, key=lambda one: one.speed))  # something is there
        else:
            self._doubt(frame)

    def estimate(self, instant: int, odometer: float, ego_speed: float) -> LeadEstimate | None:
        """Return the lead at `instant`, if there is one. Call it once a step."""
        target, settings = self._target, self.settings
        is_new, self._is_new, self.is_awaited = self._is_new, False, False
        if target is None:
            return None
        age = (instant - target.last.stamp) / 1e9
        is_seen = self._is_seen and age <= settings.timeout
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
        self._is_trusted = self._is_trusted or target.seconds_seen >= enough
        self._is_parked = self._is_trusted and not is_moving and gap < self._hold_range(ego_speed)
        # Long enough to shed the closing speed in comfort, or to see the lead's stop through.
        to_rest = speed / -acceleration if acceleration < 0 else math.inf
        self._stretch = max(
            (ego_speed - speed_now) / settings.comfort_acceleration,
            to_rest if to_rest < settings.max_lead_memory else 0.0,
            0.0 if is_seen else self._stretch,
        )
        if not is_seen and (
            not 0 < gap <= settings.max_range or self._has_expired(target, instant)
        ):
            self._target, self._is_parked = None, False
            return None
        self.is_awaited = self._waits and not self._is_seen and age > settings.timeout
        acceleration = acceleration if speed_now else 0.0
        return LeadEstimate(
            gap, speed_now, acceleration, is_moving, target.last.id, is_new, is_seen, sighting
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

    @property
    def _waits(self) -> bool:
        return self._is_parked and not self._is_released

    def _hold_range(self, ego_speed: float) -> float:
        settings, slack = self.settings, _HOLD_SLACK * self.settings.vehicle_scale
        return settings.desired_gap(ego_speed) + settings.hold_margin + slack

    def _has_expired(self, target: Target, stamp: int) -> bool:
        settings = self.settings
        stretched = settings.lead_memory + min(
            self._stretch, _MEMORY_PER_SIGHT * target.seconds_seen
        )
        memory = max(min(stretched, settings.max_lead_memory), settings.lead_memory)
        unseen = (stamp - target.last.stamp) / 1e9
        return unseen > max(memory, self._is_seen * settings.timeout) and not self._waits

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
        return self._is_near(target, frame) and 0 < target.last.speed - frame.speed <= most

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

    def _doubt(self, frame: Frame) -> None:
        self._doubted_since = self._doubted_since or frame.stamp
        if self._rival:
            # Frames that fit nothing, not even each other, are noise that was not allowed for.
            self.noise.add(frame)
        self._rival, self._is_seen = frame, False
        if (frame.stamp - self._doubted_since) / 1e9 > _SECOND_FRAME_WAIT and not self._waits:
            self._start(frame)

    def _confirm(self, first: Frame, second: Frame) -> None:
        target = self._target
        if target and self._is_near(target, first) and not self._is_beyond(first):
            drop = target.last.speed - first.speed
            self.noise.start_from(first)
            if 0 < drop < _CRASH_SHARE * (first.speed - second.speed):
                target.update(first)
            else:
                target.jump_to(first)
                self._is_new = True
        elif target and self._waits and self._is_queuing and not self._may_replace(target, first):
            self._rival, self._is_seen = second, False
            self._beyond = min(self._beyond, first.place)
            return
        else:
            if target and first.speed < target.last.speed and second.speed < first.speed:
                # It may be the same car after all, and its braking must not be forgotten.
                first = first._replace(acceleration=-target.braking)
            target = self._start(first)
        self._rival = None
        self._continue(target, second)

    def _may_replace(self, parked: Target, frame: Frame) -> bool:
        """Whether `frame` holds us just as well, or is the parked car on its way."""
        seconds = frame.seconds_since(parked.last)
        reach = max(frame.speed, _BRISK_START * seconds / 2) * seconds + self.settings.jump_distance
        is_ours = frame.place - parked.last.place <= reach and not self._is_beyond(frame)
        creep = _CREEP_SPEED * self.settings.speed_scale
        is_moving = frame.speed > creep + _SIGNIFICANT * self.noise.rate.deviation
        return frame.gap < self._hold_range(0.0) or (is_ours and is_moving)

    def _start(self, frame: Frame) -> Target:
        self.noise.start_from(frame)
        self._target = Target(frame, self.noise, self.settings.range_rate_noise == 0)
        self._rival = None
        self._is_new, self._is_trusted, self._is_parked = True, False, False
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
        self._is_seen, self._doubted_since, self._beyond = True, 0, math.inf
        self._road_is_free = self._is_released = False
