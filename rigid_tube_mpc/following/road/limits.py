"""The demands on the car, each an upper limit on its acceleration.

A new demand is one more function in `DEMANDS`, and touches no other.
"""

from __future__ import annotations

from collections.abc import Iterator

from ..explanation import LEAD, SET_SPEED
from ..tracking.estimate import Obstacle
from .ruling import Limit
from .situation import Situation

GENTLE_ACCELERATION = 0.7  # m/s²
_SPEED_UP_TIME, _SLOW_DOWN_TIME = 1.25, 0.4  # s: time constants for reaching a speed
_KEEPING_UP_RANGE = 5.0  # m beyond the desired gap; the licence fades over as much again


def limit_on(
    now: Situation, acceleration: float, source: str, rule: str, one: Obstacle | None = None
) -> Limit:
    """Return the command that gives `acceleration` on this slope."""
    return Limit(acceleration - now.estimate.ego.bias, source, rule, one)


def _set_speed(now: Situation) -> Iterator[Limit]:
    comfort, spare = now.settings.comfort_acceleration, now.settings.set_speed - now.coming_speed
    # A weak drive looks like a climb until it is asked for less, so leave time to find that out.
    speed_up_time = _SPEED_UP_TIME * (1 + max(-now.estimate.ego.bias, 0.0) / comfort)
    towards = spare / (speed_up_time if spare > 0 else _SLOW_DOWN_TIME)
    yield limit_on(now, max(towards, -comfort), SET_SPEED, SET_SPEED)


def _comfort(now: Situation) -> Iterator[Limit]:
    settings, lead, keeping_up = now.settings, now.lead, 0.0
    if lead:  # a near lead that pulls away may be followed harder than comfort would allow
        nearness = min(max(2 + lead.error / (_KEEPING_UP_RANGE * settings.vehicle_scale), 0), 1)
        opening = lead.car.speed - now.ahead.velocity
        keeping_up = nearness * (GENTLE_ACCELERATION + opening / settings.time_gap)
    yield limit_on(now, max(settings.comfort_acceleration, keeping_up), SET_SPEED, "comfort")
    yield Limit(settings.max_acceleration, SET_SPEED, "max_acceleration")


def _calm_approach(now: Situation) -> Iterator[Limit]:
    settings, lead, comfort = now.settings, now.lead, now.settings.comfort_acceleration
    if lead:
        pace = max(now.ahead.velocity, lead.car.speed, 0.0)
        no_lunge = GENTLE_ACCELERATION + pace / settings.time_gap
        yield limit_on(now, no_lunge, LEAD, "no_lunge", lead.car)
        # Acceleration gives way as the braking that is needed grows, and meets it at comfort.
        urgency = lead.deceleration / comfort
        easing = (1 - urgency) * settings.max_acceleration - urgency * comfort
        yield limit_on(now, max(easing, -lead.deceleration), LEAD, "approach", lead.car)


DEMANDS = _set_speed, _comfort, _calm_approach
