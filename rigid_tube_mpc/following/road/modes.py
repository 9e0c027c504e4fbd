"""The modes and the comfort limits, as pure functions of the situation."""

from __future__ import annotations

from enum import Enum, auto
from typing import NamedTuple

from ..settings import ControllerSettings

_STOPPED_SPEED, _UNDER_WAY_SPEED = 0.15, 0.7  # m/s
GENTLE_ACCELERATION = 0.7  # m/s²
_SPEED_UP_TIME, _SLOW_DOWN_TIME = 1.25, 0.4  # s: time constants for reaching the set speed
_HOLD_HYSTERESIS = 0.5  # m
_GAP_RESOLUTION = 0.05  # m
_PULL_AWAY_RESPONSE = 1 / 3  # s: time constant for matching the lead's speed
_PULL_AWAY_SHARE = 0.85  # of the lead's speed, so that the gap opens from the start
_PULL_AWAY_PREVIEW = 1.2  # s: a gap that the lead opens this soon is room enough
_PULL_AWAY_SHORTFALL = 0.75  # m: beyond this, the time gap must open first
_KEEPING_UP_RANGE = 5.0  # m beyond the desired gap; the licence fades over as much again
_APPROACH_CLOSING = 2.0  # m/s
_APPROACH_SHORTFALL = 0.5  # m: in a gap shorter by this, the tube controller would brake hard
_APPROACH_END = 1.25  # times the closing speed at which even braking meets the desired gap


class Mode(Enum):
    """What the car is doing."""

    DRIVE = auto()
    APPROACH = auto()
    HOLD = auto()
    PULL_AWAY = auto()


class Traffic(NamedTuple):
    """The lead, for these functions.

    error: the desired gap and the margin, less the gap.
    deceleration: what an even approach would take.
    """

    gap: float
    error: float
    speed: float
    acceleration: float
    is_moving: bool
    deceleration: float


def next_mode(mode: Mode, speed: float, lead: Traffic | None, settings: ControllerSettings) -> Mode:
    """Return the mode that follows `mode`. Each threshold has a margin, against chatter."""
    holding, scale = mode is Mode.HOLD, settings.speed_scale
    if (holding or speed < _STOPPED_SPEED * scale) and _must_stand(holding, speed, lead, settings):
        return Mode.HOLD
    if lead is None:
        return Mode.DRIVE
    if mode in (Mode.HOLD, Mode.PULL_AWAY) and lead.is_moving and speed < _UNDER_WAY_SPEED * scale:
        return Mode.PULL_AWAY
    return Mode.APPROACH if _approaches(mode, speed, lead, settings) else Mode.DRIVE


def _must_stand(
    holding: bool, speed: float, lead: Traffic | None, settings: ControllerSettings
) -> bool:
    if settings.set_speed < _STOPPED_SPEED * settings.speed_scale:
        return True
    if lead is None:
        return False
    scale = settings.vehicle_scale
    reach = settings.standstill_gap + settings.hold_margin + holding * _HOLD_HYSTERESIS * scale
    shortfall = settings.standstill_gap - lead.gap
    no_room = shortfall > _GAP_RESOLUTION * scale + _PULL_AWAY_PREVIEW * lead.speed
    return lead.gap < reach and (not lead.is_moving or (no_room and (holding or speed <= 0)))


def _approaches(mode: Mode, speed: float, lead: Traffic, settings: ControllerSettings) -> bool:
    """Whether braking evenly is calmer than the tube controller, which brakes late and hard."""
    closing, comfort = speed - lead.speed, settings.comfort_acceleration
    if lead.acceleration < -comfort or closing < _APPROACH_CLOSING * settings.speed_scale:
        return False
    if mode is Mode.APPROACH:
        return (
            closing > _APPROACH_END * settings.time_gap * lead.deceleration
            or lead.error > _APPROACH_SHORTFALL * settings.vehicle_scale
        )
    has_room = closing > _APPROACH_END**2 * settings.time_gap * lead.deceleration
    return lead.deceleration >= comfort and (has_room or not lead.is_moving) and lead.error < 0


def pull_away_acceleration(
    coming_speed: float, lead: Traffic, settings: ControllerSettings
) -> float | None:
    """Return the least acceleration that starts the car with the lead, if there is room.

    The time gap alone would start it a whole time gap later.
    """
    shortfall = min(_PULL_AWAY_SHORTFALL * settings.vehicle_scale, settings.gap_tolerance)
    if lead.error > min(_PULL_AWAY_PREVIEW * lead.speed, shortfall):
        return None
    speed, acceleration = _PULL_AWAY_SHARE * lead.speed, _PULL_AWAY_SHARE * lead.acceleration
    return min(acceleration + (speed - coming_speed) / _PULL_AWAY_RESPONSE, GENTLE_ACCELERATION)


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
    # A weak drive looks like a climb until it is asked for less, so leave time to find that out.
    speed_up_time = _SPEED_UP_TIME * (1 + max(-bias, 0.0) / comfort)
    cruise = max(spare / (speed_up_time if spare > 0 else _SLOW_DOWN_TIME), -comfort)
    if lead is None:
        return min(cruise, comfort)
    time_gap, opening = settings.time_gap, lead.speed - speed
    # A near lead that pulls away may be followed harder than comfort would allow.
    nearness = min(max(2 + lead.error / (_KEEPING_UP_RANGE * settings.vehicle_scale), 0.0), 1.0)
    keeping_up = max(comfort, nearness * (GENTLE_ACCELERATION + opening / time_gap))
    no_lunge = GENTLE_ACCELERATION + max(speed, lead.speed, 0.0) / time_gap
    # Acceleration gives way as the braking that is needed grows, and meets it at comfort.
    urgency = lead.deceleration / comfort
    easing = (1 - urgency) * settings.max_acceleration - urgency * comfort
    return min(cruise, keeping_up, no_lunge, max(easing, -lead.deceleration))
