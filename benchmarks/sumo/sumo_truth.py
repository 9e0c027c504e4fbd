"""Contacts and causes, from where SUMO's vehicles really were. The follower has no say in them."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from sumo_course import Course
from sumo_traffic import FRONT, LENGTH, WIDTH

from rigid_tube_mpc.following import Body
from rigid_tube_mpc.following.explanation import Explanation

HARD_BRAKING = 2.0  # m/s²
_PAUSE = 1.0  # s: a shorter one does not end a braking
_HALF_CORRIDOR = 1.2  # m
_LEAST_GAP, _LEAST_HEADWAY = 5.0, 1.0  # m, s: coming nearer is a cause
_LEAST_HORIZON, _CALM_BRAKING = 3.0, 1.5  # s, m/s²
_FOLLOWING_HEADWAY, _LEAD_SLOWING = 3.0, 1.0  # s, m/s
_FREE_ROAD, _STRAIGHT_LINES = 12.0, 4.0  # m, s
_OUR_WAY = math.radians(45)
_MOVING = 0.1  # m/s


class Moment(NamedTuple):
    """One step. `station` is the rear axle's, and `line` that of a light or a give-way line.

    is_ours: whether the follower's command was applied, and not the driver's.
    explanation: only for the listing.
    """

    station: float
    speed: float
    acceleration: float
    is_ours: bool
    line: float
    bodies: list[Body]
    explanation: Explanation


def is_free(course: Course, moment: Moment) -> bool:
    """Whether there is room to drive on."""
    return not _is_blocked(course, moment, moment.station + FRONT + _FREE_ROAD)


def brakings(moments: list[Moment], period: float) -> Iterator[int]:
    """Yield the step at which each of the follower's hard brakings begins."""
    last = -math.inf
    for step, moment in enumerate(moments):
        if moment.acceleration < -HARD_BRAKING:
            if (step - last) * period > _PAUSE and moments[step - 1].is_ours:
                yield step
            last = step


def has_cause(course: Course, moments: list[Moment], step: int, period: float) -> bool:
    """Whether keeping our speed from `step` on would have taken us too near a vehicle or a line.

    It is kept for 3 s, or else for the distance of a calm stop. A lead that brakes is a cause too.
    """
    first = moments[step]
    seconds = max(_LEAST_HORIZON, first.speed / (2 * _CALM_BRAKING))
    reach = first.station + FRONT + _LEAST_GAP + _LEAST_HEADWAY * first.speed
    return _lead_brakes(course, moments, step, period) or any(
        _is_blocked(course, moment, reach + first.speed * later * period)
        for later, moment in enumerate(moments[step : step + round(seconds / period) + 1])
    )


def _lead_brakes(course: Course, moments: list[Moment], step: int, period: float) -> bool:
    """Whether a car that we follow has lost over 1 m/s in the second before `step`."""
    now, first = moments[step], max(step - round(_PAUSE / period), 0)
    bumper = now.station + FRONT
    ahead = course.between(bumper, bumper + _LEAST_GAP + _FOLLOWING_HEADWAY * now.speed)
    for lead in now.bodies:
        on_our_way = np.cos(course.headings[ahead] - lead.heading) > math.cos(_OUR_WAY)
        if _touches(course.points[ahead][on_our_way], [lead]):
            speeds = [
                body.vx * math.cos(body.heading) + body.vy * math.sin(body.heading)
                for moment in moments[first : step + 1]
                for body in moment.bodies
                if body.id == lead.id
            ]
            if max(speeds) - speeds[-1] > _LEAD_SLOWING:
                return True
    return False


def seemed_bound_for_us(course: Course, moments: list[Moment], step: int, period: float) -> bool:
    """Whether, in the second before `step`, straight lines took a vehicle to where we would be."""
    for moment in moments[max(step - round(_PAUSE / period), 0) : step + 1]:
        for seconds in np.arange(0.0, _STRAIGHT_LINES, period):
            front = moment.station + FRONT + moment.speed * seconds
            moved = [
                body._replace(x=body.x + body.vx * seconds, y=body.y + body.vy * seconds)
                for body in moment.bodies
            ]
            if _touches(course.points[course.between(front - LENGTH, front)], moved):
                return True
    return False


def contacts(course: Course, moments: list[Moment]) -> Iterator[tuple[str, int]]:
    """Yield the kind and the step of the first touch of each vehicle.

    "ahead": its centre is before our bumper, and it points our way.
    "across": any other that touches our bumper while we move.
    "struck": the rest, at our side or rear, or while we stand.
    """
    touched = set()
    for step, moment in enumerate(moments):
        heading = course.at(moment.station, course.headings)
        axis = cmath.exp(1j * heading)
        centre = course.at(moment.station, course.points) + axis * (FRONT - LENGTH / 2)
        for body in moment.bodies:
            place = (complex(body.x, body.y) - centre) / axis
            if body.id in touched or abs(place) > LENGTH + body.length:
                continue
            turn = cmath.exp(1j * (body.heading - heading))
            if _overlaps(place, turn, body, LENGTH):
                touched.add(body.id)
                if place.real > LENGTH / 2 and abs(cmath.phase(turn)) < _OUR_WAY:
                    yield "ahead", step
                else:
                    is_hit = _overlaps(place - LENGTH / 2, turn, body, 0.0)
                    yield "across" if is_hit and moment.speed > _MOVING else "struck", step


def _overlaps(place: complex, turn: complex, body: Body, length: float) -> bool:
    """Whether no axis separates the body from a box of our width around the origin."""
    sides = length, 1j * WIDTH, body.length * turn, 1j * body.width * turn
    return all(
        2 * abs((place / axis).real) < sum(abs((side / axis).real) for side in sides)
        for axis in (1, 1j, turn, 1j * turn)
    )


def _is_blocked(course: Course, moment: Moment, reach: float) -> bool:
    """Whether a stop line or a vehicle is in the corridor, from our bumper to station `reach`."""
    if moment.line <= reach:
        return True
    return _touches(course.points[course.between(moment.station + FRONT, reach)], moment.bodies)


def _touches(points: np.ndarray, bodies: list[Body]) -> bool:
    """Whether a body reaches into the corridor around `points`."""
    x, y, _, _, heading, length, width = np.array([body[:7] for body in bodies]).reshape(-1, 7).T
    local = (points[:, None] - (x + 1j * y)) * np.exp(-1j * heading)
    along, across = np.abs(local.real) - length / 2, np.abs(local.imag) - width / 2
    return bool((np.hypot(np.maximum(along, 0), np.maximum(across, 0)) < _HALF_CORRIDOR).any())
