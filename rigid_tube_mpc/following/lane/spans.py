"""What each object covers of our path, and how it comes to cover it.

One that goes along the road covers the path beside it. One that crosses covers the stretch where
its own straight line first meets the path, however far from there it is now.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ..settings import ControllerSettings
from .arc import Arc
from .corridor import Placed
from .meetings import Meetings, meetings
from .path import DRIVING_SPEED, VEHICLE_SPEED, Path
from .trails import Proof

LANE_KEEPING_SPEED = 0.33  # m/s sideways: keeping a lane takes this much, and noise looks like it
_ONCOMING_SLOPE = 0.1  # an oncoming car that rounds a bend points at us by this much
_CROSSING_SPEED = 0.5  # m/s sideways
_CROSSING_SLOPE = 0.5  # sideways speed per speed along the path
_CROSSING_SLOPE_ON_THE_ARC = 1.5  # a bend ahead turns all traffic a little
_PLAIN_ACCELERATION, _GRIP = 1.0, 8.0  # m/s²
_ORDINARY_BRAKING = 3.4  # m/s²: roads are laid out so that most drivers need no more


class Spans(NamedTuple):
    """Arrays, with one entry for each object.

    gap, length, speed: along the path.
    right, left, sideways: across the corridor, or for a crosser along its own line. A sideways
        speed that is not expected to last is 0.
    comes_at_us: whether it drives against our direction there.
    gives_way: whether a crosser slows enough to stop short of the corridor, or still easily could.
    hesitates: whether a crosser slows, so that it may yet stop or go.
    is_ahead: whether it can still be in our way, and `is_before_the_bumper` if it is new.
    proof: how far its places bear out that it is coming in.
    """

    gap: Array
    length: Array
    speed: Array
    right: Array
    left: Array
    sideways: Array
    crosses: np.ndarray
    comes_at_us: np.ndarray
    gives_way: np.ndarray
    hesitates: np.ndarray
    is_ahead: np.ndarray
    is_before_the_bumper: np.ndarray
    proof: np.ndarray


def spans(placed: Placed, path: Path, settings: ControllerSettings) -> Spans:
    """Return each object's span."""
    pace, half = settings.speed_scale, settings.corridor_width / 2
    slope = _CROSSING_SLOPE_ON_THE_ARC if isinstance(path, Arc) else _CROSSING_SLOPE

    def is_steep(velocity: np.ndarray) -> np.ndarray:
        least = np.maximum(_CROSSING_SPEED * pace, slope * np.abs(velocity.real))
        return np.asarray(np.abs(velocity.imag) > least)

    met, speed = meetings(placed.line, path, settings), np.abs(placed.believed)
    is_steep_here, is_inside = is_steep(placed.believed), (placed.right < half) & (placed.left > -half)
    # One that is behind us in the next lane takes our turn with us, or lets us take it.
    crosses_later = is_steep(speed * met.direction) & ~is_inside & placed.is_ahead
    turns_away = _turns_away(placed, settings)
    crosses = met.meets & (is_steep_here | crosses_later) & ~turns_away
    beside = _beside(placed, is_steep_here | turns_away, settings)
    if not crosses.any():
        return beside
    across = _across(placed, met, is_steep_here, is_inside, settings)
    return Spans(*(np.where(crosses, *two) for two in zip(across, beside, strict=True)))


def _turns_away(placed: Placed, settings: ControllerSettings) -> np.ndarray:
    """Return which turn tightly enough to stay out of the corridor, wherever they point now."""
    turning, speed = placed.manoeuvre.imag, np.abs(placed.believed)
    room = np.abs(placed.offset) - (settings.corridor_width + placed.width) / 2
    # On a circle it comes nearer by its radius, times one less this cosine.
    cosine = np.cos(np.angle(placed.believed)) * np.sign(turning * placed.offset)
    is_plain = (np.abs(turning) > _PLAIN_ACCELERATION) & (speed > VEHICLE_SPEED * settings.speed_scale)
    # One that has begun to turn against our direction will do all it can to stay out of our lane.
    tightest = np.where((placed.speed < 0) & (cosine > 0), _GRIP, np.abs(turning))
    return np.asarray(is_plain & (speed**2 * (1 - cosine) < tightest * room))


def _beside(placed: Placed, is_steep: np.ndarray, settings: ControllerSettings) -> Spans:
    """A steep one that is no crosser has a line that misses us, so it is not coming in."""
    pace, sideways, never = settings.speed_scale, placed.believed.imag, np.zeros_like(is_steep)
    keeping = np.maximum(LANE_KEEPING_SPEED * pace, -_ONCOMING_SLOPE * placed.speed)
    return Spans(
        *(placed.gap, placed.length, placed.speed, placed.right, placed.left),
        sideways * ((np.abs(sideways) > keeping) & ~is_steep),
        crosses=never,
        comes_at_us=placed.speed < -DRIVING_SPEED * pace,
        gives_way=never,
        hesitates=never,
        is_ahead=placed.is_ahead,
        is_before_the_bumper=placed.is_before_the_bumper,
        proof=placed.drift.proof,
    )


def _across(
    placed: Placed,
    met: Meetings,
    is_steep_here: np.ndarray,
    is_inside: np.ndarray,
    settings: ControllerSettings,
) -> Spans:
    half, speed = settings.corridor_width / 2, np.abs(placed.believed)
    draws_away = is_inside & (placed.speed > 0)
    gap = np.where(draws_away, placed.gap, met.gap)
    return Spans(
        *(gap, met.gap + met.length - gap, placed.speed * draws_away),
        *(half - met.clears, -half - met.enters, speed),
        crosses=np.ones_like(met.meets),
        comes_at_us=speed * met.direction.real < -DRIVING_SPEED * settings.speed_scale,
        gives_way=_gives_way(placed, met, settings),
        hesitates=placed.manoeuvre.real < -_PLAIN_ACCELERATION,
        # With our bumper in its way already, braking would only keep us there.
        is_ahead=(met.gap > 0) | placed.is_ahead,
        is_before_the_bumper=(met.gap > 0) | (is_inside & placed.is_before_the_bumper),
        proof=np.where(is_steep_here, placed.drift.proof, Proof.SHOWN),
    )


def _gives_way(placed: Placed, met: Meetings, settings: ControllerSettings) -> np.ndarray:
    speed = np.abs(placed.believed)
    could = _ORDINARY_BRAKING * (speed > VEHICLE_SPEED * settings.speed_scale)
    braking = np.maximum(-placed.manoeuvre.real, could)
    return np.asarray(speed**2 < 2 * braking * np.maximum(met.enters, 0.0))
