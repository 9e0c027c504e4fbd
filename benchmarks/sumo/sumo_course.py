"""The way of one SUMO vehicle, as a path that a car can drive."""

from __future__ import annotations

from collections.abc import Iterator

import libsumo
import numpy as np
from scipy.ndimage import gaussian_filter1d

from rigid_tube_mpc.arrays import Array

SPACING = 0.5  # m
_TIGHTEST_TURN = 3.0  # m of radius
_ROUNDING = 1.5  # m over which the corners of a lane's outline are rounded
_LATERAL_ACCELERATION = 2.0  # m/s²
_STRAIGHT_ODDS = 4.0


class Course:
    """The lanes that `vehicle` will take if it changes none. Points are x + iy.

    stations: along the rounded path.
    odometer: SUMO's measure of the same places, which differs, as an edge's lanes have one length.
    ends: of the `lanes`, by that measure.
    length: up to the end, or to the first kink that no car can drive.
    speeds: the lanes' limits, lowered in bends.
    """

    def __init__(self, vehicle: str) -> None:
        lanes = [libsumo.vehicle.getLaneID(vehicle)]
        for onto, _, _, _, via, *_ in libsumo.vehicle.getNextLinks(vehicle):
            lanes += [*through(via), onto]
        self.lanes = lanes
        self.ends = ends = np.cumsum([libsumo.lane.getLength(lane) for lane in lanes])
        shapes = [outline(lane) for lane in lanes]
        marks = [
            start + (end - start) * (along := _lengths(shape)) / max(along[-1], 1e-9)
            for shape, start, end in zip(shapes, [0.0, *ends], ends, strict=False)
        ]
        corners = np.concatenate(shapes)
        even = np.arange(0.0, (along := _lengths(corners))[-1], SPACING)
        self.odometer = np.interp(even, along, np.concatenate(marks))
        self.points = gaussian_filter1d(
            np.interp(even, along, corners), _ROUNDING / SPACING, mode="nearest"
        )
        self.stations = _lengths(self.points)
        self.headings = np.unwrap(np.angle(np.gradient(self.points)))
        self.curvatures = np.gradient(self.headings, self.stations)
        too_tight = self.stations[np.abs(self.curvatures) > 1 / _TIGHTEST_TURN]
        self.length = too_tight.min(initial=self.stations[-1])
        limits = np.array([libsumo.lane.getMaxSpeed(lane) for lane in lanes])
        in_bends = np.sqrt(_LATERAL_ACCELERATION / np.maximum(np.abs(self.curvatures), 1e-9))
        self.speeds = np.minimum(limits[ends.searchsorted(self.odometer)], in_bends)

    def at(self, station: float, values: np.ndarray) -> float:
        """Return one of this course's arrays at a station."""
        return np.interp(station, self.stations, values).item()

    def station_of(self, odometer: float) -> float:
        """Return the station of one of SUMO's distances."""
        return float(np.interp(odometer, self.odometer, self.stations))

    def lane_at(self, odometer: float) -> tuple[str, float]:
        """Return the lane and the position in it."""
        index = int(self.ends.searchsorted(odometer))
        return self.lanes[index], odometer - (self.ends.item(index - 1) if index else 0.0)

    def between(self, first: float, last: float) -> slice:
        """Return the indices from one station to another."""
        return slice(*self.stations.searchsorted([first, last]))


class Streets:
    """The lanes that cars may use, and where each leads. U-turns are left out."""

    def __init__(self) -> None:
        lanes = [
            lane
            for lane in libsumo.lane.getIDList()
            if lane[0] != ":" and "passenger" in libsumo.lane.getAllowed(lane)
        ]
        known = set(lanes)
        self._onward = {
            lane: [
                (onto, _STRAIGHT_ODDS if turn == "s" else 1.0)
                for onto, *_, turn, _ in libsumo.lane.getLinks(lane)
                if onto in known and turn not in "tT"
            ]
            for lane in lanes
        }
        self.lanes = [lane for lane in lanes if self._onward[lane]]
        self.starts = np.array([outline(lane)[0] for lane in self.lanes])
        self.lengths = np.array([libsumo.lane.getLength(lane) for lane in self.lanes])

    def wander(self, lane: str, most: float, rng: np.random.Generator) -> tuple[list[str], float]:
        """Return the edges and the length of a random way that needs no change of lane."""
        edges, length = [], 0.0
        while True:
            edges.append(libsumo.lane.getEdgeID(lane))
            length += libsumo.lane.getLength(lane)
            choices = [
                one for one in self._onward[lane] if libsumo.lane.getEdgeID(one[0]) not in edges
            ]
            if length >= most or not choices:
                return edges, length
            odds = np.array([odds for _, odds in choices])
            lane = choices[rng.choice(len(choices), p=odds / odds.sum())][0]


def through(via: str) -> Iterator[str]:
    """Yield the lanes of the way through a junction that begins with `via`."""
    while via:
        yield via
        via = libsumo.lane.getLinks(via)[0][4]


def outline(lane: str) -> np.ndarray:
    """Return the corners of a lane's centre line."""
    return np.array([complex(x, y) for x, y in libsumo.lane.getShape(lane)])


def _lengths(points: np.ndarray) -> Array:
    return np.concatenate([[0.0], np.cumsum(np.abs(np.diff(points)))])
