"""Which objects will be in our way. Each is in the corridor from one time to another.

It counts if we would be there then, and it stops counting if it will have cleared.
"""

from __future__ import annotations

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ..settings import ControllerSettings
from .arc import Arc
from .corridor import Placed
from .path import DRIVING_SPEED

_DRIFT = 0.25  # m/s sideways: keeping a lane takes this much, and noise looks like it
_CROSSING_SPEED = 0.5  # m/s sideways
# Sideways speed per speed along the path. On the arc, a bend ahead turns all traffic a little.
_CROSSING_SLOPE, _CROSSING_SLOPE_ON_THE_ARC = 0.5, 1.0
# How long a sideways speed is believed to last: across the road, into a lane, and out of one.
_CROSSING_FORESIGHT, _ENTERING_FORESIGHT, _LEAVING_FORESIGHT = 6.0, 1.5, 1.0  # s
_SPARE_BEFORE_US, _SPARE_BEHIND_US = 1.0, 0.5  # s
_SHORT_HEADWAY = 0.7  # s behind a car: so near, we are already where it is
_REACTION_TIME = 0.5  # s from taking an object to braking for it
_REAR_OVERHANG = 1.0  # m of the ego, behind its origin
_HYSTERESIS = 0.15  # of the corridor's width, and of each spare time
_FIRM_BRAKING = 3.0  # m/s²: what only the arc puts in our way is waited for until it takes this
_TRUSTED_TURN = 0.7  # rad: beyond it, the arc says nothing of where the ego will go
_ONCOMING_FORESIGHT = 1.5  # s on the arc, where oncoming cars are many and far along it


class Role(IntEnum):
    """How an object is in our way. Only one that is `IN_LANE` can be the lead."""

    IN_LANE = 0
    ENTERING = 1
    CROSSING = 2
    ONCOMING = 3


class Conflicts(NamedTuple):
    """Arrays, with one entry for each object.

    counts: whether it is to be taken.
    stays: whether it is to be kept, if it has been taken.
    need: the even braking that it takes.
    clears_in: seconds until it has left the corridor.
    """

    counts: np.ndarray
    stays: np.ndarray
    role: np.ndarray
    need: Array
    clears_in: Array


def conflicts(
    placed: Placed, speed: float, arc: Arc | None, settings: ControllerSettings
) -> Conflicts:
    """Judge each object for an ego at `speed`. `arc` is the path, unless there is a plan."""
    pace, half = settings.speed_scale, settings.corridor_width / 2
    along, gap = placed.speed, placed.gap
    slope = _CROSSING_SLOPE_ON_THE_ARC if arc else _CROSSING_SLOPE
    crosses = np.abs(placed.sideways) > np.maximum(_CROSSING_SPEED * pace, slope * np.abs(along))
    is_oncoming = ~crosses & (along < -DRIVING_SPEED * pace)
    drift = np.clip(placed.sideways, -_DRIFT * pace, _DRIFT * pace)
    sideways = placed.sideways - np.where(crosses, 0.0, drift)

    room = gap - settings.safe_gap - _SHORT_HEADWAY * pace * np.maximum(along, 0.0)
    arrives = _soonest_arrival(np.maximum(room, 0.0), speed, along, settings)
    length = placed.length + settings.ego_front_offset + _REAR_OVERHANG * settings.vehicle_scale
    passed = (gap + length) / np.maximum(speed - along, 1e-3)

    def meets(slack: float) -> tuple[np.ndarray, Array, Array]:
        enters, clears = _span_in(placed, sideways, half + slack * settings.corridor_width)
        enters[enters > pace * np.where(crosses, _CROSSING_FORESIGHT, _ENTERING_FORESIGHT)] = np.inf
        clears[clears > pace * np.where(crosses, np.inf, _LEAVING_FORESIGHT)] = np.inf
        spare = pace * (1 + slack)
        is_there = enters - _SPARE_BEHIND_US * spare < passed
        is_there &= (clears > 0) & (clears + _SPARE_BEFORE_US * spare > arrives)
        return is_there & placed.is_ahead & (gap <= settings.max_range), enters, clears

    (is_in_the_way, enters, _), (stays, enters_loosely, clears) = meets(0.0), meets(_HYSTERESIS)
    need = _even_braking(room, speed, along, settings)
    is_sure = (enters == 0) & ~crosses
    patience = np.full(len(gap), settings.comfort_acceleration)
    if arc:
        lowest, highest = arc.doubt(placed.station, placed.length, along, placed.sideways)
        is_sure &= np.maximum(placed.right - lowest, highest - placed.left) < half
        patience[~crosses] = _FIRM_BRAKING
        is_near = gap < _ONCOMING_FORESIGHT * pace * (speed - along)
        is_in_the_way &= ~is_oncoming | (is_sure & is_near)
        is_in_the_way &= np.abs(arc.curvature * gap) < _TRUSTED_TURN
    counts = is_in_the_way & (is_sure | (need >= patience)) & placed.is_before_the_bumper

    role = np.where(enters_loosely == 0, Role.IN_LANE, Role.ENTERING)
    role[is_oncoming], role[crosses] = Role.ONCOMING, Role.CROSSING
    return Conflicts(counts, stays, role, need, clears)


def _span_in(placed: Placed, sideways: Array, half: float) -> tuple[Array, Array]:
    """Return from when until when each outline overlaps a corridor. Never is from infinity on."""
    rate = np.where(sideways == 0, 1e-9, sideways)
    first, second = (-half - placed.left) / rate, (half - placed.right) / rate
    enters, clears = np.maximum(np.minimum(first, second), 0.0), np.maximum(first, second)
    return np.where(clears > 0, enters, math.inf), clears


def _soonest_arrival(
    room: Array, speed: float, along: Array, settings: ControllerSettings
) -> Array:
    """Return when we would have used up `room`, speeding up to the set speed."""
    closing, rate = speed - along, settings.comfort_acceleration
    speeding_up = (np.sqrt(closing**2 + 2 * rate * room) - closing) / rate
    at_the_most = room / np.maximum(max(settings.set_speed, speed) - along, 1e-3)
    return np.asarray(np.maximum(speeding_up, at_the_most))


def _even_braking(room: Array, speed: float, along: Array, settings: ControllerSettings) -> Array:
    """Return the deceleration that leaves the standstill gap. With no room it is infinite."""
    closing = np.maximum(speed - along, 0.0)
    room = room + settings.safe_gap - settings.standstill_gap
    room -= _REACTION_TIME * settings.speed_scale * closing
    return np.where(room > 0, closing**2 / (2 * np.maximum(room, 1e-9)), math.inf)
