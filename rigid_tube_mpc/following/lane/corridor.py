"""Where each object of a list lies, against the corridor along the ego's path."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ..inputs.objects import ObjectList
from ..inputs.readings import Reading
from ..settings import ControllerSettings
from .arc import Arc
from .path import Path

# As shares of the corridor's width: how far outside it a car that moves in is taken, and how much
# farther out than that one that was taken may be.
_CUT_IN_REACH, _HYSTERESIS = 0.3, 0.15
_CUT_IN_PREVIEW = 1.0  # s
_DRIVING_SPEED = 1.0  # m/s: the direction of a slower object's motion is mostly noise
_REVERSING_SPEED = 4.0  # m/s: what comes towards us any faster is oncoming traffic
_ONCOMING_PREVIEW = 1.5  # s before it would meet us
_SHARPEST_BEND = math.pi / 4  # rad: a car at a larger angle to the path is crossing it
_FARTHEST_TURN = math.pi / 2  # rad: beyond it, the arc says nothing of where the ego will go
_LEAST_ALIGNMENT = 0.5  # cos 60°: an axis farther off the path tells little of the speed along it
_FIRM_BRAKING = 4.0  # m/s²
_SHORT_HEADWAY = 0.7  # s: so near, no bend that can be driven brings the next lane into our path


class Placed(NamedTuple):
    """Arrays, with one entry for each object.

    offset: of its centre, to the left of the path.
    width: across its own heading.
    speed: along the path. It is 0 unless `has_speed`.
    enters: whether it is far enough inside the corridor to be taken.
    stays: whether it is near enough to be kept, if it has been taken.
    """

    gap: Array
    offset: Array
    width: Array
    speed: Array
    has_speed: np.ndarray
    stands: np.ndarray
    enters: np.ndarray
    stays: np.ndarray


def place(
    objects: ObjectList, ego: Reading, path: Path, turn_rate: float, settings: ControllerSettings
) -> Placed:
    """Return the objects as seen from `ego`, or raise a `ValueError` if the two do not fit.

    turn_rate: of the axes in which a relative list's velocities are measured.
    """
    centres, carried, rotation = _in_ego_frame(objects, ego, turn_rate, settings)
    places = path.locate(centres)
    station, offset, tangents, _ = places
    velocities = _completed(objects.velocities, carried / rotation, tangents / rotation)
    has_speed = np.abs(velocities) <= 2 * settings.max_speed
    motion = np.where(has_speed, np.where(has_speed, velocities, 0.0) * rotation + carried, 0.0)
    motion /= tangents
    has_speed &= np.abs(motion) <= settings.max_speed

    corners, owners = objects.outlines(2 * settings.lead_rear_offset, settings.object_width)
    is_aligned = np.isnan(objects.headings)
    directions = np.exp(1j * np.where(is_aligned, 0.0, objects.headings)) * rotation
    directions = np.where(is_aligned, tangents, directions)
    corners_at = corners * directions[owners]
    near = station[owners] + (corners_at / tangents[owners]).real
    along, across, _, _ = path.locate(centres[owners] + corners_at, near)
    # Far from a winding path, corners may be placed against different parts of it.
    across = np.clip(across, *(offset[owners] + np.outer((-2, 2), np.abs(corners))))
    # A car that drives shows the road's course by its own angle. For the rest it is predicted.
    is_slow = np.abs(motion.real) <= _DRIVING_SPEED * settings.speed_scale
    arc = path if isinstance(path, Arc) else None
    easing = np.where(is_slow, arc.easing(station) if arc else 0.0, 0.0)
    offset, across = offset - easing, across - easing[owners]
    (rear, front), (right, left) = _spans(along, owners), _spans(across, owners)

    gap = rear - settings.ego_front_offset
    is_ahead = (front > settings.ego_front_offset) & (station > 0)
    if objects.frame is not None:  # a simulator may list the ego itself
        is_ahead &= ~((rear < 0) & (right < 0) & (left > 0))
    is_driving = motion.real > _DRIVING_SPEED * settings.speed_scale
    inwards = np.where(is_driving, -np.sign(offset) * motion.imag, 0.0)
    width = settings.corridor_width
    reach = width / 2 + np.clip(inwards * _CUT_IN_PREVIEW, 0.0, _CUT_IN_REACH * width)

    lowest = highest = np.zeros(len(station))
    if arc:
        lowest, highest = _where_the_road_may_be(station, front, motion, easing, arc, settings)
    patience = _patience(gap, motion.real, ego.velocity, settings)
    farthest = np.maximum(right - lowest, highest - left)
    urgent = np.maximum(right - lowest * patience, highest * patience - left)
    nearest = np.maximum(right - highest, lowest - left)
    enters = ((farthest < reach) | (urgent < width / 2)) & (station > settings.ego_front_offset)
    enters &= is_ahead
    enters &= (np.abs((arc.curvature if arc else 0) * station) < _FARTHEST_TURN) & (
        gap <= settings.max_range
    )
    # Oncoming cars are many, and far along the arc. Braking can only soften such a crash.
    is_oncoming = motion.real < -_REVERSING_SPEED * settings.speed_scale
    is_far = gap > _ONCOMING_PREVIEW * settings.speed_scale * (ego.velocity - motion.real)
    enters &= ~(is_oncoming & is_far)
    is_at_the_edge = np.maximum(right, -left) < reach + _HYSTERESIS * width
    stays = is_ahead & (is_at_the_edge | (nearest < width / 2))
    speed = np.where(has_speed, places.speed_along(motion.real), 0.0)
    stands = has_speed & (np.abs(speed) <= _DRIVING_SPEED * settings.speed_scale)
    own_right, own_left = _spans(corners.imag, owners)
    return Placed(gap, offset, own_left - own_right, speed, has_speed, stands, enters, stays)


def _completed(velocities: np.ndarray, carried: np.ndarray, tangents: np.ndarray) -> np.ndarray:
    """Give an object whose y is NaN the velocity with which it goes along the path."""
    is_partial = np.isnan(velocities.imag) & np.isfinite(velocities.real)
    is_partial &= np.abs(tangents.real) >= _LEAST_ALIGNMENT
    if not is_partial.any():
        return velocities
    velocities, carried, tangents = velocities.copy(), carried[is_partial], tangents[is_partial]
    speeds = (velocities.real[is_partial] + carried.real) / tangents.real
    velocities[is_partial] = speeds * tangents - carried
    return velocities


def _in_ego_frame(
    objects: ObjectList, ego: Reading, turn_rate: float, settings: ControllerSettings
) -> tuple[np.ndarray, np.ndarray, complex]:
    """Return the centres, what the list's velocities lack, and the rotation from its axes."""
    carried = np.zeros(len(objects), complex)
    if objects.frame is None:
        forward, left, yaw = settings.sensor_mount
        rotation = cmath.exp(1j * yaw)
        centres = objects.centres * rotation + complex(settings.ego_front_offset + forward, left)
        if settings.object_velocity == "relative":
            carried = ego.velocity + 1j * turn_rate * centres
        return centres, carried, rotation
    if ego.pose is None:
        raise ValueError(
            f"the objects are in the fixed frame '{objects.frame}', which needs the ego's pose: "
            "set ego_input to odometry"
        )
    if ego.pose.frame != objects.frame:
        raise ValueError(
            f"the ego's odometry is in frame '{ego.pose.frame}' and the objects are in "
            f"'{objects.frame}'; transform them to one frame"
        )
    rotation = cmath.exp(-1j * ego.pose.heading)
    centres = (objects.centres - complex(ego.pose.x, ego.pose.y)) * rotation
    return centres, carried, rotation


def _spans(values: Array, owners: np.ndarray) -> tuple[Array, Array]:
    """Return the least and the greatest value of each owner, whose entries lie together."""
    starts = np.flatnonzero(np.diff(owners, prepend=-1))
    order = np.argsort(owners[starts])
    return np.minimum.reduceat(values, starts)[order], np.maximum.reduceat(values, starts)[order]


def _where_the_road_may_be(
    station: Array,
    front: Array,
    motion: np.ndarray,
    easing: Array,
    path: Arc,
    settings: ControllerSettings,
) -> tuple[Array, Array]:
    """Return the range of offsets from the path that our lane may have at each object.

    A car at an angle to the path changes lanes, or drives through a bend that the ego has not
    reached. If that bend began right here, the chord to our lane has half of the angle. Along
    the car's own length the lane has all of it.
    """
    angle = np.angle(motion * np.where(motion.real < 0, -1, 1))
    follows_a_road = np.abs(motion.real) > _DRIVING_SPEED * settings.speed_scale
    follows_a_road &= np.abs(angle) < _SHARPEST_BEND
    at_its_front = station * np.tan(angle / 2) + (front - station) * np.tan(angle)
    by_its_angle = np.where(follows_a_road, at_its_front, 0.0)
    by_our_weave = (path.steady_curvature - path.curvature) * station**2 / 2 - easing
    by_our_weave[follows_a_road & (motion.real > 0)] = 0.0
    bounds = by_its_angle, by_our_weave, np.zeros(len(station))
    return np.min(bounds, axis=0), np.max(bounds, axis=0)


def _patience(gap: Array, speed: Array, ego_speed: float, settings: ControllerSettings) -> Array:
    """Return 1 while there is room to wait and see if an object is in our lane, and then 0.

    No braking avoids a car that comes towards us, so that one is always waited for.
    """
    closing = np.maximum(ego_speed - speed, 0.0)
    headway = settings.standstill_gap + _SHORT_HEADWAY * settings.speed_scale * ego_speed
    room = gap - headway - closing**2 / (2 * _FIRM_BRAKING)
    is_oncoming = speed < -_DRIVING_SPEED * settings.speed_scale
    return np.where(is_oncoming, 1.0, np.clip(room / settings.standstill_gap, 0.0, 1.0))
