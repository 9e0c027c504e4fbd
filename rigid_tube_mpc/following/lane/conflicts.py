"""Which objects will be in our way. Each is in the corridor from one time to another.

It counts if we would be there then, and it stops counting if it will have cleared. The same
question is asked with three margins: to take it, to keep it, and to brake hard for it.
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

SPARE_TIME = 1.0  # s between an object's clearing and our arrival
_DRIFT = 0.33  # m/s sideways: keeping a lane takes this much, and noise looks like it
_CROSSING_SPEED = 0.5  # m/s sideways
# Sideways speed per speed along the path. On the arc, a bend ahead turns all traffic a little.
_CROSSING_SLOPE, _CROSSING_SLOPE_ON_THE_ARC = 0.5, 1.5
# How long a sideways speed is believed to last: across the road, into a lane, and out of one.
_CROSSING_FORESIGHT, _ENTERING_FORESIGHT, _LEAVING_FORESIGHT = 6.0, 2.2, 1.0  # s
_SHORT_HEADWAY = 0.7  # s behind a car: so near, we are already where it is
_REACTION_TIME = 0.5  # s from taking an object to braking for it
_LEAST_CLOSING = 1e-3  # m/s
_REAR_OVERHANG = 1.0  # m of the ego, behind its origin
_JOINING_TIME = 0.5  # s: a car that will be in our lane this soon is followed already
_URGENT_FORESIGHT = 3.0  # s: there is no hard braking for what enters later
_TURNING_SLOPE = 0.2  # a car at a steeper angle to the arc is in a turn, not changing lanes
_FIRM_BRAKING = 3.0  # m/s²: what only the arc puts in our way is waited for until it takes this
_TRUSTED_TURN = 0.7  # rad: beyond it, the arc says nothing of where the ego will go
_ONCOMING_FORESIGHT = 1.5  # s on the arc, where oncoming cars are many and far along it


class _Margin(NamedTuple):
    """What is added to each side of the corridor, as a share of its width, and to our passing."""

    width: float
    before_us: float  # s
    behind_us: float  # s


_TO_TAKE, _TO_KEEP, _OF_CONTACT = (
    _Margin(0.0, SPARE_TIME, 0.5),
    _Margin(0.15, 1.15, 0.6),
    _Margin(-0.05, 0.3, 0.1),
)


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
    is_marginal: whether we would miss it as things are, so that comfortable braking must do.
    need: the even braking that it takes.
    clears_in: seconds until it has left the corridor.
    """

    counts: np.ndarray
    stays: np.ndarray
    is_marginal: np.ndarray
    is_inside: np.ndarray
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
    # A sideways speed counts not at all up to the drift, and in full from twice that.
    believed = np.clip(np.abs(placed.sideways) / (_DRIFT * pace) - 1, 0.0, 1.0)
    sideways = placed.sideways * np.where(crosses, 1.0, believed)

    room = gap - settings.safe_gap - _SHORT_HEADWAY * pace * np.maximum(along, 0.0)
    arrives = _soonest_arrival(np.maximum(room, 0.0), speed, along, settings)
    length = placed.length + settings.ego_front_offset + _REAR_OVERHANG * settings.vehicle_scale
    closing = np.maximum(speed - along, _LEAST_CLOSING)
    passed = (gap + length) / closing

    foresight = pace * np.where(crosses, _CROSSING_FORESIGHT, _ENTERING_FORESIGHT)
    hindsight = pace * np.where(crosses, np.inf, _LEAVING_FORESIGHT)
    is_near = placed.is_ahead & (gap <= settings.max_range)

    def meets(margin: _Margin, arrives: Array) -> tuple[np.ndarray, Array, Array]:
        enters, clears = _span_in(placed, sideways, half + margin.width * settings.corridor_width)
        clears[clears > hindsight] = np.inf
        is_there = (enters <= foresight) & (enters - margin.behind_us * pace < passed)
        return is_near & is_there & (clears + margin.before_us * pace > arrives), enters, clears

    is_in_the_way, enters, _ = meets(_TO_TAKE, arrives)
    stays, enters_loosely, clears = meets(_TO_KEEP, arrives)
    steadily = np.maximum(gap, 0.0) / closing
    is_hit, enters_fully, _ = meets(_OF_CONTACT, steadily)
    is_hit &= (enters_fully == 0) | (np.maximum(enters_fully, steadily) < _URGENT_FORESIGHT * pace)
    is_hit &= (enters_fully == 0) | (gap > 0)
    need = _even_braking(room, speed, along, settings)
    soon = _JOINING_TIME * pace
    is_sure, is_in_lane = (enters <= soon) & ~crosses, (enters <= soon) | (enters_loosely == 0)
    patience = np.full(len(gap), settings.comfort_acceleration)
    if arc:
        lowest, highest = arc.doubt(placed.station, placed.length, along, placed.sideways)
        right, left = (
            placed.right + np.minimum(sideways * soon, 0),
            placed.left + np.maximum(sideways * soon, 0),
        )
        is_sure &= np.maximum(right - lowest, highest - left) < half
        patience[~crosses] = _FIRM_BRAKING
        is_in_the_way &= is_sure | is_hit | crosses
        is_in_the_way &= ~is_oncoming | (is_sure & (steadily < _ONCOMING_FORESIGHT * pace))
        turns = ~crosses & (along > 0) & (np.abs(placed.sideways) > _TURNING_SLOPE * along)
        turns &= is_near & (np.maximum(placed.right - highest, lowest - placed.left) < half)
        stays, is_in_lane, clears = (
            stays | turns,
            is_in_lane | turns,
            np.where(turns, np.inf, clears),
        )
        is_in_the_way &= np.abs(arc.curvature * gap) < _TRUSTED_TURN
    counts = is_in_the_way & (is_sure | (need >= patience)) & placed.is_before_the_bumper

    role = np.where(is_in_lane, Role.IN_LANE, Role.ENTERING)
    role[is_oncoming], role[crosses] = Role.ONCOMING, Role.CROSSING
    return Conflicts(counts, stays, ~is_hit, enters == 0, role, need, clears)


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
    at_the_most = room / np.maximum(max(settings.set_speed, speed) - along, _LEAST_CLOSING)
    return np.asarray(np.maximum(speeding_up, at_the_most))


def _even_braking(room: Array, speed: float, along: Array, settings: ControllerSettings) -> Array:
    """Return the deceleration that leaves the standstill gap. With no room it is infinite."""
    closing = np.maximum(speed - along, 0.0)
    room = room + settings.safe_gap - settings.standstill_gap
    room -= _REACTION_TIME * settings.speed_scale * closing
    return np.where(room > 0, closing**2 / (2 * np.maximum(room, 1e-9)), math.inf)
