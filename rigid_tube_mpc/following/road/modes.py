"""Stop-and-go modes and comfort limits, as pure functions of the situation."""

from __future__ import annotations

from enum import Enum, auto
from typing import NamedTuple

from ..settings import ControllerSettings

_STOPPED_SPEED = 0.15
_CREEP_SPEED = 0.25
_UNDER_WAY_SPEED = 0.7
_GENTLE_ACCELERATION = 0.7
_CRUISE_GAIN, _OVERSPEED_GAIN = 0.8, 2.5
_STEEPEST_CLIMB = 0.6
_NEAR = 10.0
_APPROACH_MARGIN, _APPROACH_PREVIEW = 9.0, 1.6


class Mode(Enum):
    """Where the car is in a stop."""

    DRIVE = auto()
    HOLD = auto()
    PULL_AWAY = auto()


class Traffic(NamedTuple):
    """The lead, for these functions. `error` is the desired gap less the gap."""

    gap: float
    error: float
    speed: float
    acceleration: float
    is_moving: bool


def next_mode(mode: Mode, speed: float, lead: Traffic | None, settings: ControllerSettings) -> Mode:
    """Return the mode that follows `mode`. Each threshold has a margin, against chatter."""
    holding = mode is Mode.HOLD
    stopped = speed < (_UNDER_WAY_SPEED if holding else _STOPPED_SPEED)
    if stopped and settings.set_speed < _STOPPED_SPEED:
        return Mode.HOLD
    if lead is None:
        return Mode.DRIVE
    close = lead.gap < settings.standstill_gap + settings.hold_margin + (0.5 if holding else 0.0)
    # A speed that never opens the gap is a sensor's bias, and no reason to creep up.
    too_close = lead.gap < settings.standstill_gap - 0.05
    no_room = too_close and lead.speed < _CREEP_SPEED and speed < _STOPPED_SPEED / 3
    if stopped and close and (no_room or not lead.is_moving):
        return Mode.HOLD
    if mode is not Mode.DRIVE and lead.is_moving and speed < _UNDER_WAY_SPEED:
        return Mode.PULL_AWAY
    return Mode.DRIVE


def pull_away_acceleration(coming_speed: float, lead: Traffic) -> float | None:
    """Return the least acceleration that starts the car with the lead, if there is room.

    The time gap alone would start it a whole time gap later.
    """
    if lead.error > min(1.2 * lead.speed, 0.75):
        return None
    wanted = 0.8 * lead.acceleration + 3.0 * (0.85 * lead.speed - coming_speed)
    return min(wanted, _GENTLE_ACCELERATION)


def comfort_limit(
    speed: float,
    coming_speed: float,
    bias: float,
    lead: Traffic | None,
    settings: ControllerSettings,
) -> float:
    """Return the highest acceleration that respects the set speed and a calm approach.

    `coming_speed` is the speed that the commands already given will lead to.
    """
    comfort = settings.comfort_acceleration
    spare = settings.set_speed - coming_speed
    cruise = max((_CRUISE_GAIN if spare > 0 else _OVERSPEED_GAIN) * spare, -comfort)
    # A weak drive looks like a steep hill until it is asked for less, and would then overshoot.
    cruise += min(bias + _STEEPEST_CLIMB, 0.0)
    if lead is None:
        return min(cruise, comfort)
    time_gap, closing = settings.time_gap, speed - lead.speed
    # A near lead that pulls away may be followed harder than comfort would allow.
    nearness = min(max(2 + 2 * lead.error / _NEAR, 0.0), 1.0)
    keeping_up = max(comfort, nearness * (_GENTLE_ACCELERATION - closing / time_gap))
    no_lunge = _GENTLE_ACCELERATION + max(speed, lead.speed, 0.0) / time_gap
    return min(cruise, keeping_up, no_lunge, _approach(closing, lead, settings))


def _approach(closing: float, lead: Traffic, settings: ControllerSettings) -> float:
    """Steer the braking that it takes to match speeds at the desired gap towards comfort."""
    if closing <= 0:
        return settings.max_acceleration
    # Aiming a little short leaves the tube controller a gentle end of the approach.
    spare = -lead.error - min(_APPROACH_PREVIEW * closing, _APPROACH_MARGIN)
    room = settings.time_gap * closing + max(spare, 0.0)
    needed, comfort = closing**2 / (2 * room), settings.comfort_acceleration
    easing = settings.max_acceleration - (settings.max_acceleration + comfort) * needed / comfort
    return max(easing, -1.15 * needed)
