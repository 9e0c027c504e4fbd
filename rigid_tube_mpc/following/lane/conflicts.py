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
from .path import CROSSING_SLOPE, DRIVING_SPEED
from .trails import Proof

SPARE_TIME = 1.0  # s between an object's clearing and our arrival
_DRIFT = 0.33  # m/s sideways: keeping a lane takes this much, and noise looks like it
_ONCOMING_SLOPE = 0.1  # an oncoming car that rounds a bend points at us by this much
_CROSSING_SPEED = 0.5  # m/s sideways
_CROSSING_SLOPE_ON_THE_ARC = 1.5  # a bend ahead turns all traffic a little
# How long a sideways speed is believed to last: across the road, into a lane, and out of one.
_CROSSING_FORESIGHT, _ENTERING_FORESIGHT, _LEAVING_FORESIGHT = 6.0, 2.2, 1.0  # s
_SHORT_HEADWAY = 0.7  # s behind a car: so near, we are already where it is
_REACTION_TIME = 0.5  # s from taking an object to braking for it
_LEAST_SPEED, _AT_REST = 1e-6, 0.1  # m/s
_REAR_OVERHANG = 1.0  # m of the ego, behind its origin
_JOINING_TIME = 0.5  # s: a car that will be in our lane this soon is followed already
# There is no hard braking for a later contact. A car that cuts in may also brake, so it is sooner.
_URGENT_CROSSING, _URGENT_CUT_IN = 3.0, 5.5  # s
_URGENT_CUT_IN_ON_THE_ARC = 4.0  # s: a truck that enters a bend before us looks the same
_FOLLOWING_SWERVE = 0.15  # m/s² sideways: we have begun to turn the way that it went
# A bend that begins here turns a car by twice its bearing, and one that has ended by less.
_HEADING_PER_BEARING = 1.5
_SHARPEST_BEND = 1.8  # rad from the arc, as where an S-bend changes sides
_SHARPEST_SWERVE = 10.0  # m/s² sideways, from one side's limit to the other's
_UNFELT_BEND = 1.2  # s ahead: we would feel a bend that had turned a nearer car
_FIRM_BRAKING = 3.0  # m/s²: what may be beside a bend is waited for until it takes this
_TRUSTED_TURN = 0.7  # rad: beyond it, the arc says nothing of where the ego will go
_ONCOMING_FORESIGHT = 1.5  # s: oncoming cars are many, and each bend points them at us
_ONCOMING_REACH = 25.0  # m: farther on, the arc can be wrong by the width of a lane


class _Margin(NamedTuple):
    """What is added to each side of the corridor, as a share of its width, and to our passing."""

    width: float
    before_us: float  # s
    behind_us: float  # s


_TO_TAKE = _Margin(0.0, SPARE_TIME, 0.5)
_TO_KEEP = _Margin(0.15, 1.15 * SPARE_TIME, 0.6)
_OF_CONTACT = _Margin(-0.05, 0.3, 0.1)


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
    may_lead: whether a bend that we have not reached would put it in our lane.
    proof: how far its places show that it is in the corridor, or coming in.
    """

    counts: np.ndarray
    stays: np.ndarray
    is_marginal: np.ndarray
    is_inside: np.ndarray
    role: np.ndarray
    need: Array
    clears_in: Array
    may_lead: np.ndarray
    proof: np.ndarray


def conflicts(
    placed: Placed, speed: float, arc: Arc | None, settings: ControllerSettings
) -> Conflicts:
    """Judge each object for an ego at `speed`. `arc` is the path, unless there is a plan."""
    pace, along, gap = settings.speed_scale, placed.speed, placed.gap
    passing = _Passing(placed, speed, arc is not None, settings)
    crosses, is_oncoming = passing.crosses, passing.is_oncoming
    room = gap - settings.safe_gap - _SHORT_HEADWAY * pace * np.maximum(along, 0.0)
    soonest = _soonest_arrival(np.maximum(room, 0.0), speed, along, settings)
    need = _even_braking(room, speed, along, settings)

    counts, enters, _ = passing.meets(_TO_TAKE, soonest, passing.passed)
    stays, nears, clears = passing.meets(_TO_KEEP, soonest, passing.passed)
    if speed < _AT_REST * pace:  # or two that wait for each other would do so for good
        stays &= counts | ~placed.stands | crosses
    # Gentle braking must not hold us back in the way of a crosser that we would have got past.
    passed = np.where(
        crosses, passing.passed_braking(settings.comfort_acceleration), passing.passed
    )
    is_hit, blocks, _ = passing.meets(_OF_CONTACT, passing.steadily, passed)
    cut_in = _URGENT_CUT_IN_ON_THE_ARC if arc else _URGENT_CUT_IN
    soon = pace * np.where(crosses, _URGENT_CROSSING, cut_in)
    is_urgent = (gap > 0) & ~is_oncoming & (np.maximum(blocks, passing.steadily) < soon)
    joins = (blocks <= _JOINING_TIME * pace) & ~crosses & (along > DRIVING_SPEED * pace)
    is_hit &= (blocks == 0) | joins | is_urgent
    proof = np.where(blocks > 0, placed.drift.proof, Proof.SHOWN)
    is_sure = (enters <= _JOINING_TIME * pace) & ~crosses
    is_in_lane, is_pressing = is_sure | (nears == 0), need >= settings.comfort_acceleration

    if arc:
        guess = _on_the_arc(placed, passing, arc, settings)
        is_close = guess.is_heeded & (gap < _UNFELT_BEND * pace * speed)
        counts, is_sure = counts & guess.is_trusted, is_sure & (guess.is_in_any_bend | is_close)
        is_firm = is_hit & (crosses | ((need >= _FIRM_BRAKING) & ~is_oncoming))
        is_pressing &= guess.is_heeded | is_firm
        is_in_lane, is_hit = is_in_lane | guess.is_followed, is_hit | guess.is_followed

    counts &= (is_sure | is_pressing) & placed.is_before_the_bumper
    role = np.where(is_in_lane, Role.IN_LANE, Role.ENTERING)
    role[is_oncoming], role[crosses] = Role.ONCOMING, Role.CROSSING
    may_lead = passing.is_near & (arc is not None) & _may_be_in_a_bend(placed, settings)
    return Conflicts(counts, stays, ~is_hit, enters == 0, role, need, clears, may_lead, proof)


class _Guess(NamedTuple):
    """What the arc can say of each object, given that the road may bend ahead.

    is_trusted: whether it says anything.
    is_in_any_bend: whether the object is in our lane, however the road goes on.
    is_heeded: whether it crosses or cuts in, as far as we can tell from our own turning.
    is_followed: whether it may be in a bend, and we have begun to turn its way.
    """

    is_trusted: np.ndarray
    is_in_any_bend: np.ndarray
    is_heeded: np.ndarray
    is_followed: np.ndarray


def _on_the_arc(
    placed: Placed, passing: _Passing, arc: Arc, settings: ControllerSettings
) -> _Guess:
    half, pace, along = settings.corridor_width / 2, settings.speed_scale, placed.speed
    lowest, highest = arc.doubt(placed.station, placed.length, along, placed.sideways)
    driving, joining = DRIVING_SPEED * pace, passing.sideways * _JOINING_TIME * pace
    right, left = placed.right + np.minimum(joining, 0.0), placed.left + np.maximum(joining, 0.0)
    is_far = passing.steadily > _ONCOMING_FORESIGHT * pace
    is_far |= placed.gap > _ONCOMING_REACH * settings.vehicle_scale
    we_follow = arc.swerve * np.sign(placed.sideways) > _FOLLOWING_SWERVE
    may_lead = passing.is_near & ~passing.crosses & (along > 0)
    may_lead &= np.maximum(placed.right - highest, lowest - placed.left) < half
    return _Guess(
        (np.abs(arc.curvature * placed.gap) < _TRUSTED_TURN) & ~(passing.is_oncoming & is_far),
        np.maximum(right - lowest, highest - left) < half,
        np.where(passing.crosses, along > -driving, (along > driving) & ~we_follow),
        may_lead & we_follow,
    )


def _may_be_in_a_bend(placed: Placed, settings: ControllerSettings) -> np.ndarray:
    """Return which cars drive away from the arc as steeply as a bend would take them there."""
    half, side = settings.corridor_width / 2, np.sign(placed.offset)
    aside = np.abs(placed.offset) - half
    heading = np.arctan2(placed.sideways * side, placed.speed)
    bearing = np.arctan2(aside, placed.station + placed.length)
    drives = placed.ground_speed > DRIVING_SPEED * settings.speed_scale
    is_ahead = np.where(aside > 0, heading > _HEADING_PER_BEARING * bearing, placed.speed > 0)
    # The turn takes a sideways acceleration, over the way from us to it.
    way = placed.gap_by_bend + placed.length
    is_drivable = heading * placed.ground_speed**2 < _SHARPEST_SWERVE * way
    return np.asarray(drives & is_ahead & is_drivable & (heading < _SHARPEST_BEND))


class _Passing:
    """How we would pass each object, if all kept their speeds. `steadily` is when we reach it."""

    def __init__(
        self, placed: Placed, speed: float, is_arc: bool, settings: ControllerSettings
    ) -> None:
        self._placed, self._width, pace = placed, settings.corridor_width, settings.speed_scale
        slope = _CROSSING_SLOPE_ON_THE_ARC if is_arc else CROSSING_SLOPE
        size = np.abs(placed.drift.speed) * ~placed.is_swept
        crosses = size > np.maximum(_CROSSING_SPEED * pace, slope * np.abs(placed.speed))
        believed = crosses | (size > np.maximum(_DRIFT * pace, -_ONCOMING_SLOPE * placed.speed))
        self.crosses, self.sideways, self._pace = crosses, placed.drift.speed * believed, pace
        self._rate = np.where(self.sideways == 0, _LEAST_SPEED, self.sideways)
        self._foresight = pace * np.where(crosses, _CROSSING_FORESIGHT, _ENTERING_FORESIGHT)
        self.is_oncoming = ~crosses & (placed.speed < -DRIVING_SPEED * pace)
        leaving = np.where(self.is_oncoming, _ENTERING_FORESIGHT, _LEAVING_FORESIGHT)
        self._hindsight = np.where(crosses, math.inf, pace * leaving)

        closing = self._closing = np.maximum(speed - placed.speed, _LEAST_SPEED)
        own_length = settings.ego_front_offset + _REAR_OVERHANG * settings.vehicle_scale
        self.steadily = np.maximum(placed.gap, 0.0) / closing
        self.passed = (placed.gap + placed.length + own_length) / closing
        self.is_near = placed.is_ahead & (placed.gap <= settings.max_range)

    def passed_braking(self, deceleration: float) -> Array:
        """Return when we would be past each if we braked so, unless that stops us short of it."""
        closing = self._closing
        left = closing**2 - 2 * deceleration * self.passed * closing
        later = np.where(left > 0, (closing - np.sqrt(np.abs(left))) / deceleration, math.inf)
        return np.where(closing**2 > 2 * deceleration * self._placed.gap, later, self.passed)

    def meets(
        self, margin: _Margin, arrives: Array, passed: Array
    ) -> tuple[np.ndarray, Array, Array]:
        """Return whether each is in the corridor while we pass, and from when until when it is."""
        placed, half = self._placed, (0.5 + margin.width) * self._width
        first, second = (-half - placed.left) / self._rate, (half - placed.right) / self._rate
        enters, clears = np.maximum(np.minimum(first, second), 0.0), np.maximum(first, second)
        enters[clears <= 0] = clears[clears > self._hindsight] = math.inf
        latest = np.minimum(self._foresight, passed + margin.behind_us * self._pace)
        is_there = (enters <= latest) & (clears + margin.before_us * self._pace > arrives)
        return self.is_near & is_there, enters, clears


def _soonest_arrival(
    room: Array, speed: float, along: Array, settings: ControllerSettings
) -> Array:
    """Return when we would have used up `room`, speeding up to the set speed."""
    closing, rate = speed - along, settings.comfort_acceleration
    speeding_up = (np.sqrt(closing**2 + 2 * rate * room) - closing) / rate
    at_the_most = room / np.maximum(max(settings.set_speed, speed) - along, _LEAST_SPEED)
    return np.asarray(np.maximum(speeding_up, at_the_most))


def _even_braking(room: Array, speed: float, along: Array, settings: ControllerSettings) -> Array:
    """Return the deceleration that leaves the standstill gap. With no room it is infinite."""
    closing = np.maximum(speed - along, 0.0)
    room = room + settings.safe_gap - settings.standstill_gap
    room -= _REACTION_TIME * settings.speed_scale * closing
    return np.where(room > 0, closing**2 / (2 * np.maximum(room, 1e-9)), math.inf)
