"""Where our planner stops: at lights, and where the route must give way."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import libsumo
from sumo_course import Course, through
from sumo_traffic import EGO

STOPPABLE, REACTION_TIME = 3.0, 0.5  # m/s², s: a line that takes more is driven over
_LIGHTS_AHEAD, _JUNCTIONS_AHEAD = 200.0, 60.0  # m
_CRITICAL_GAP = 6.0  # s from our reaching the line to the next car with priority
_ROLLING_UP, _STANDING = 3.0, 0.1  # m/s
_MUST_STOP = "ruy"  # SUMO's states of a link


def can_stop(distance: float, speed: float) -> bool:
    """Whether a planner would still ask for a stop that is this far ahead."""
    return speed**2 <= 2 * STOPPABLE * (distance - REACTION_TIME * speed)


class Lights:
    """Decides at which lights to stop, and notes those that are passed."""

    def __init__(self, course: Course) -> None:
        signals = {
            via: (name, index)
            for name in libsumo.trafficlight.getIDList()
            for index, links in enumerate(libsumo.trafficlight.getControlledLinks(name))
            for _, _, via in links
        }
        self._ahead = {
            course.station_of(end): signals[via]
            for end, via in zip(course.ends, course.lanes[1:], strict=False)
            if via in signals
        }
        self._stoppable: set[float] = set()

    def look(self, bumper: float, speed: float) -> list[str]:
        """Take in this step's lights, and return the events of those just passed."""
        events = []
        for line, (name, index) in list(self._ahead.items()):
            if line - bumper > _LIGHTS_AHEAD:
                break
            colour = libsumo.trafficlight.getRedYellowGreenState(name)[index]
            if bumper > line:
                events.append("light")
                if colour in "ru":
                    events.append("red" if line in self._stoppable else "late red")
                del self._ahead[line]
            if bumper > line or colour not in _MUST_STOP:
                self._stoppable.discard(line)
            elif can_stop(line - bumper, speed):
                self._stoppable.add(line)
        return events

    @property
    def line(self) -> float:
        """The station of the nearest line to stop at."""
        return min(self._stoppable, default=math.inf)


class _Junction(NamedTuple):
    """One that we pass, from the station `line` to the station `end`.

    lane, via: ours, before it and in it.
    prior: the lanes in it that go before ours, each with the lane that leads to it.
    """

    line: float
    end: float
    lane: str
    via: str
    prior: dict[str, str]


class RightOfWay:
    """Decides where to wait for cars that have priority. It knows their routes, and we do not.

    line: the station of the nearest line to stop at.
    owed_at: that of the nearest junction where a car has priority, even if it is too late to stop.
    """

    def __init__(self, course: Course) -> None:
        self._junctions = [one for one in _junctions(course) if one.prior]
        self.line = self.owed_at = math.inf

    def look(self, bumper: float, speed: float) -> None:
        """Take in this step's traffic."""
        owed = [
            one.line
            for one in self._junctions
            if one.line - _JUNCTIONS_AHEAD < bumper < one.end
            and _is_owed(one, max(one.line - bumper, 0.0) / max(speed, _ROLLING_UP))
        ]
        self.owed_at = min(owed, default=math.inf)
        stops = (x for x in owed if can_stop(x - bumper, speed) or bumper < x == self.line)
        self.line = min(stops, default=math.inf)


def _junctions(course: Course) -> Iterator[_Junction]:
    lanes = course.lanes
    streets = [index for index, lane in enumerate(lanes) if lane[0] != ":"]
    for before, after in itertools.pairwise(streets):
        if lanes[after] not in (onto for onto, *_ in libsumo.lane.getLinks(lanes[before])):
            continue  # SUMO changes lanes here, which makes a kink that ends the course
        ours = lanes[before + 1 : after]
        crossed = {foe for lane in ours for foe in libsumo.lane.getInternalFoes(lane)}
        prior = {
            part: lane
            for lane in libsumo.lane.getFoes(lanes[before], lanes[after])
            for _, _, _, _, via, *_ in libsumo.lane.getLinks(lane)
            if crossed.intersection(parts := list(through(via)))
            for part in parts
        }
        line, end = (course.station_of(course.ends[index]) for index in (before, after - 1))
        yield _Junction(line, end, lanes[before], lanes[before + 1], prior)


def _is_owed(junction: _Junction, arrival: float) -> bool:
    """Whether a car with priority is in the junction, or will be soon after our `arrival`."""
    links = libsumo.lane.getLinks(junction.lane)
    if any(has_priority for _, has_priority, _, _, via, *_ in links if via == junction.via):
        return False
    vehicles = libsumo.vehicle
    for name in vehicles.getContextSubscriptionResults(EGO):
        if name == EGO or (speed := vehicles.getSpeed(name)) < _STANDING:
            continue  # or two that wait for each other would do so for good
        if vehicles.getLaneID(name) in junction.prior:
            return True
        for _, _, _, _, via, state, *_ in vehicles.getNextLinks(name):
            if (lane := junction.prior.get(via)) and state not in _MUST_STOP:
                edge, length = libsumo.lane.getEdgeID(lane), libsumo.lane.getLength(lane)
                distance = vehicles.getDrivingDistance(name, edge, length)
                if 0 <= distance < speed * (arrival + _CRITICAL_GAP):
                    return True
    return False
