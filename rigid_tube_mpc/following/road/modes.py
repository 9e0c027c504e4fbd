"""What the car is doing, as pure functions of the situation. Each threshold has a margin."""

from __future__ import annotations

from enum import Enum, auto

from ..explanation import FALLBACK, LEAD, OBJECT, SET_SPEED, STOP
from ..tracking.estimate import Obstacle
from .limits import GENTLE_ACCELERATION
from .situation import Situation, Traffic

_STOPPED_SPEED, _UNDER_WAY_SPEED = 0.15, 0.7  # m/s
_HOLD_HYSTERESIS = 0.5  # m
_ARRIVED = 0.45  # m before a stop: what is left is not worth moving up for
_ONCOMING_WAIT = 4.0  # s: a car that will be here this soon is not driven towards
_MOVED_STOP = 1.0  # m
_GAP_RESOLUTION = 0.05  # m
_PULL_AWAY_RESPONSE = 1 / 3  # s: time constant for matching the lead's speed
_PULL_AWAY_SHARE = 0.85  # of the lead's speed, so that the gap opens from the start
_PULL_AWAY_PREVIEW = 1.2  # s: a gap that the lead opens this soon is room enough
_PULL_AWAY_SHORTFALL = 0.75  # m: beyond this, the time gap must open first
_APPROACH_CLOSING = 2.0  # m/s
_APPROACH_SHORTFALL = 0.5  # m: in a gap shorter by this, the tube controller would brake hard
_APPROACH_END = 1.25  # times the closing speed at which even braking meets the desired gap


class Mode(Enum):
    """What the car is doing."""

    DRIVE = auto()
    APPROACH = auto()
    HOLD = auto()
    PULL_AWAY = auto()


def _has_all_but_stopped(now: Situation) -> bool:
    """Count in what a climb takes before the brakes act, or the car would roll back by then."""
    settings, ego = now.settings, now.estimate.ego
    lost = max(-ego.bias, 0.0) * (settings.dead_time + settings.actuator_lag / 2)
    return ego.speed - lost < _STOPPED_SPEED * settings.speed_scale


def reached_stop(before: complex | None, now: Situation) -> complex | None:
    """Return the point of the stop at which we stand. The pose may leap, but that does not."""
    stop, scale = now.estimate.course.stop, now.settings.vehicle_scale
    if stop is None:
        return None
    if before is not None and abs(stop.point - before) < _MOVED_STOP * scale:
        return before
    return stop.point if _has_all_but_stopped(now) and stop.distance < _ARRIVED * scale else None


def standing_for(mode: Mode, now: Situation, is_at_a_stop: bool) -> tuple[str, Obstacle | None]:
    """Return the source and the object for whose sake the car is to be held at rest, if any."""
    settings, ego, lead = now.settings, now.estimate.ego, now.estimate.lead
    holding, stopped = mode is Mode.HOLD, _STOPPED_SPEED * settings.speed_scale
    if is_at_a_stop:
        return STOP, None
    if holding or _has_all_but_stopped(now):
        if settings.set_speed < stopped:
            return SET_SPEED, None
        scale = settings.vehicle_scale
        reach = settings.standstill_gap + settings.hold_margin + holding * _HOLD_HYSTERESIS * scale
        for one in now.estimate.obstacles:
            shortfall = settings.standstill_gap - one.gap
            no_room = shortfall > _GAP_RESOLUTION * scale + _PULL_AWAY_PREVIEW * one.speed
            stays = not one.is_moving or (no_room and (holding or ego.speed <= 0))
            coming = max(-one.speed, 0.0) * _ONCOMING_WAIT * (one is not lead)
            if stays and one.gap < reach + coming:
                return LEAD if one is lead else OBJECT, one
    return FALLBACK if ego.is_adrift else "", None


def next_mode(mode: Mode, now: Situation) -> Mode:
    """Return the mode that follows `mode`, for a car that is not held."""
    if now.lead is None:
        return Mode.DRIVE
    is_starting = now.estimate.ego.speed < _UNDER_WAY_SPEED * now.settings.speed_scale
    if mode in (Mode.HOLD, Mode.PULL_AWAY) and now.lead.car.is_moving and is_starting:
        return Mode.PULL_AWAY
    return Mode.APPROACH if _approaches(mode, now, now.lead) else Mode.DRIVE


def _approaches(mode: Mode, now: Situation, lead: Traffic) -> bool:
    """Whether braking evenly is calmer than the tube controller, which brakes late and hard."""
    settings, car = now.settings, lead.car
    closing, comfort = now.estimate.ego.speed - car.speed, settings.comfort_acceleration
    if car.acceleration < -comfort or closing < _APPROACH_CLOSING * settings.speed_scale:
        return False
    if mode is Mode.APPROACH:
        return (
            closing > _APPROACH_END * settings.time_gap * lead.deceleration
            or lead.error > _APPROACH_SHORTFALL * settings.vehicle_scale
        )
    has_room = closing > _APPROACH_END**2 * settings.time_gap * lead.deceleration
    return lead.deceleration >= comfort and (has_room or not car.is_moving) and lead.error < 0


def pull_away_acceleration(now: Situation, lead: Traffic) -> float | None:
    """Return the least acceleration that starts the car with the lead, if there is room.

    The time gap alone would start it a whole time gap later.
    """
    settings, car = now.settings, lead.car
    shortfall = min(_PULL_AWAY_SHORTFALL * settings.vehicle_scale, settings.gap_tolerance)
    if lead.error > min(_PULL_AWAY_PREVIEW * car.speed, shortfall):
        return None
    lacking = _PULL_AWAY_SHARE * car.speed - max(now.coming_speed, 0.0)
    wanted = _PULL_AWAY_SHARE * car.acceleration + lacking / _PULL_AWAY_RESPONSE
    return min(wanted, GENTLE_ACCELERATION)
