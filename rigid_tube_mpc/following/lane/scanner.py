"""What a lidar shows of the corridor along the path."""

from __future__ import annotations

import math

import numpy as np

from ..inputs.scan import Scan
from ..settings import ControllerSettings
from .arc import Arc
from .path import Path
from .walls import wall_offsets

_NEIGHBOURS = -2, -1, 1, 2  # beams: one between them may have failed
_SURFACE_ROUGHNESS = 0.1  # m between neighbours on one surface, with the noise
_GRAZING = 6.0  # times the beams' spacing: neighbours on a surface that they meet at 10°
_BEAMS_ON_AN_OBJECT = 4  # where fewer meet one of `object_width`, a lone return counts too
_CELL = 0.1  # of the corridor's width: one return is kept of each such square
_BUMPER_CLEARANCE = 0.03  # m: noise puts returns from our own body this far ahead of it
_FACE_DEPTH = 0.05  # m: the returns this near the nearest are averaged, and its noise with them
# Shares of the corridor's width. Outside the middle is its edge, and no wall may reach the core.
_CORE, _MIDDLE = 0.25, 0.5
_KEPT_WITHIN = 1.5  # for a lead that drives, which keeps to the path no better than we do
_LONGEST_TAPER = 20.0  # m from where a wall enters the corridor to where it reaches the core
_CLEAR_SHARE = 0.9  # of the beams towards a place
_LEAVING_TIME = 0.3  # s


class Scanner:
    """Finds the nearest surface in the corridor, and tells a lead that has left from a lost one.

    has_left: whether the scans have for a moment shown the lead's place to be empty.
    passes_a_wall: whether something nearer at the corridor's edge was taken for a wall.
    """

    def __init__(self, settings: ControllerSettings) -> None:
        self._settings, self._middle = settings, _MIDDLE * settings.corridor_width / 2
        self.has_left = self.passes_a_wall = False
        self._offset = 0.0  # of the lead, when it was last seen
        self._empty_since: int | None = None

    def gap(
        self, scan: Scan, path: Path, stamp: int, expected: float, drives: bool = False
    ) -> float:
        """Return the way from our bumper to that surface, or infinity. `scan` is in our frame.

        expected: the gap to the lead, or infinity if there is none.
        drives: whether that lead moves.
        """
        settings, face = (
            self._settings,
            self._nearest_face(scan, path, expected if drives else math.inf),
        )
        gap = float(face.real.mean()) - settings.ego_front_offset if len(face) else math.inf
        is_missing = gap > expected + settings.jump_distance
        if len(face) and not is_missing:
            self._offset = float(np.median(face.imag))
        is_empty = is_missing and self._sees_through(scan, path, expected)
        self._empty_since = (self._empty_since or stamp) if is_empty else None
        self.has_left = (stamp - (self._empty_since or stamp)) / 1e9 >= _LEAVING_TIME
        return gap

    def _nearest_face(self, scan: Scan, path: Path, kept: float) -> np.ndarray:
        """Return its points, as station + i offset. The corridor is wider at the gap `kept`."""
        settings, half = self._settings, self._settings.corridor_width / 2
        if np.abs(np.angle(scan.directions)).min() > 2 * scan.step:
            raise ValueError("no beam of the scan points ahead. Check the lidar's mount")
        points, is_surface = _returns(scan, settings)
        stations, offsets, _, _ = path.locate(points)
        front, places = settings.ego_front_offset + _BUMPER_CLEARANCE, stations + 1j * offsets
        is_our_body = (points.real <= front) & (np.abs(points.imag) <= half)
        is_inside = np.abs(offsets) <= half
        is_kept = np.abs(stations - settings.ego_front_offset - kept) <= settings.jump_distance
        is_kept &= np.abs(offsets) <= _KEPT_WITHIN * half
        counts = is_surface & ~is_our_body & (is_inside | is_kept) & (stations > front)
        is_wall = self._grazing(counts, places, isinstance(path, Arc))
        found = places[counts & ~is_wall]
        first, second = np.sort([*found.real, math.inf, math.inf])[:2]
        self.passes_a_wall = bool((is_wall & is_inside & (stations < first)).any())
        # A stray point just before a surface passes for a part of it.
        nearest = second if second < first + 2 * _SURFACE_ROUGHNESS else first
        return np.asarray(found[np.abs(found.real - nearest) <= _FACE_DEPTH])

    def _grazing(self, counts: np.ndarray, places: np.ndarray, is_arc: bool) -> np.ndarray:
        """Return which are walls that we pass. A planner has checked its path, but none an arc."""
        settings, half, aside = self._settings, self._settings.corridor_width / 2, abs(places.imag)
        may_be_wall, offsets = counts & (aside > half * is_arc), np.full(len(places), math.nan)
        if may_be_wall.any():
            offsets[may_be_wall] = wall_offsets(places[may_be_wall], places, settings)
        # One that closes the way does so from where it enters.
        closes_at = places.real[offsets <= _CORE * half].min(initial=math.inf)
        is_wall = ~np.isnan(offsets)
        return np.asarray(
            is_wall & (places.real < closes_at - _LONGEST_TAPER * settings.vehicle_scale)
        )

    def _sees_through(self, scan: Scan, path: Path, gap: float) -> bool:
        """Whether the beams go on beyond the lead's place.

        A dark surface returns nothing, so that counts only for a lead that was seen sliding out.
        """
        settings, middle = self._settings, self._middle
        point, tangent = path.at(np.array([gap + settings.ego_front_offset]))
        aside = min(max(self._offset, -middle), middle)
        way = (point + 1j * aside * tangent).item() - scan.origin
        angle = max(math.atan2(middle / 2, abs(way)), scan.step)
        ranges = scan.ranges[np.abs(np.angle(scan.directions * way.conjugate())) <= angle]
        if not len(ranges) or abs(way) + settings.jump_distance > scan.reach:
            return False
        is_through = (ranges > abs(way)) & (np.isfinite(ranges) | (abs(self._offset) > middle))
        return bool(is_through.mean() >= _CLEAR_SHARE)


def _returns(scan: Scan, settings: ControllerSettings) -> tuple[np.ndarray, np.ndarray]:
    """Return the points, and which are not the lone ones that dust, rain and edges give."""
    ranges = np.where(scan.ranges <= settings.max_range, scan.ranges, math.nan)
    points, spacings = scan.origin + ranges * scan.directions, ranges * scan.step
    counts = spacings * _BEAMS_ON_AN_OBJECT > settings.object_width
    for shift in _NEIGHBOURS:
        apart = np.abs(points - np.roll(points, shift))
        counts |= apart <= _SURFACE_ROUGHNESS + _GRAZING * spacings
    # Near walls get most of the beams, and placing them all on the path would take too long.
    order = np.concatenate([np.flatnonzero(counts), np.flatnonzero(~counts & ~np.isnan(ranges))])
    cells = (points[order] / (_CELL * settings.corridor_width)).round()
    kept = order[np.unique(cells, return_index=True)[1]]
    return points[kept], counts[kept]
