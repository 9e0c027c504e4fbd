"""A scan's returns, placed on the path, without our own body and without stray points."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..inputs.scan import Scan
from ..settings import ControllerSettings
from .path import Path

SURFACE_ROUGHNESS = 0.1  # m between neighbours on one surface, with the noise
_NEIGHBOURS = -2, -1, 1, 2  # beams: one between them may have failed
_GRAZING = 6.0  # times the beams' spacing: neighbours on a surface that they meet at 10°
_BEAMS_ON_AN_OBJECT = 4  # where fewer meet one of `object_width`, a lone return counts too
_CELL = 0.1  # of the corridor's width: one return is kept of each such square
_BODY_NOISE = 0.03  # m: returns from our own body lie up to this far outside it


class Returns(NamedTuple):
    """Arrays, with one entry for each return.

    places: station + i offset.
    is_ahead: whether it is outside our body, and can be driven into.
    is_lone: whether no neighbour bears it out, as with dust, rain and the edges of things.
    own_offset: of our own origin.
    """

    places: np.ndarray
    is_ahead: np.ndarray
    is_lone: np.ndarray
    own_offset: float


def returns_of(scan: Scan, path: Path, is_touching: bool, settings: ControllerSettings) -> Returns:
    """Place a scan that is in our frame. While something `is_touching` us, it is no noise."""
    if np.abs(np.angle(scan.directions)).min() > 2 * scan.step:
        raise ValueError("no beam of the scan points ahead. Check the lidar's mount")
    points, is_lone = _points(scan, settings)
    stations, offsets, _, _ = path.locate(np.append(points, 0))
    places, noise = (stations + 1j * offsets)[:-1], 0.0 if is_touching else _BODY_NOISE
    front, aside = settings.ego_front_offset + noise, np.abs(points.imag)
    # In a tight turn, what is before the bumper has a lower station than the bumper.
    is_ahead = (points.real > front) | (
        (places.real > front) & (aside > settings.corridor_width / 2)
    )
    if radius := settings.ego_radius:  # its corners are free, and it can drive into them
        is_ahead |= (np.abs(points) > radius + noise) & (points.real > 0) & (aside < radius)
    return Returns(places, is_ahead & (places.real > 0), is_lone, offsets.item(-1))


def _points(scan: Scan, settings: ControllerSettings) -> tuple[np.ndarray, np.ndarray]:
    ranges = np.where(scan.ranges <= settings.max_range, scan.ranges, math.nan)
    points, spacings = scan.origin + ranges * scan.directions, ranges * scan.step
    counts = spacings * _BEAMS_ON_AN_OBJECT > settings.object_width
    for shift in _NEIGHBOURS:
        apart = np.abs(points - np.roll(points, shift))
        counts |= apart <= SURFACE_ROUGHNESS + _GRAZING * spacings
    # Near walls get most of the beams, and placing them all on the path would take too long.
    order = np.concatenate([np.flatnonzero(counts), np.flatnonzero(~counts & ~np.isnan(ranges))])
    cells = (points[order] / (_CELL * settings.corridor_width)).round()
    kept = order[np.unique(cells, return_index=True)[1]]
    return points[kept], ~counts[kept]
