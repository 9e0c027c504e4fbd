"""Cars in several lanes. The true lead is the nearest one that is in the ego's way."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

from .boxes import Box
from .leads import ScenarioLead, SimulatedLead
from .road import Road
from .scenarios import (
    CAR_LENGTH,
    CAR_WIDTH,
    CHANGE_LANE,
    CROSSER_SIZES,
    MAX_CARS,
    Car,
    Crosser,
    Event,
    Scenario,
)

# Each of the scenario's other cars has an id from here on, clear of those of the lead's cut-ins.
_FIRST_ID = 500
Errors = tuple[complex, complex]  # of a place and of a velocity


class Participant:
    """One car: its motion along the lane, its size, and its offset to the left at any time."""

    def __init__(self, motion: SimulatedLead, car: Car, events: Sequence[Event]) -> None:
        self.motion, self.car = motion, car
        self._changes = [event for event in events if event.action == CHANGE_LANE]

    def sideways(self, time: float) -> tuple[float, float]:
        """Return the offset and its rate. A change of lane is half a cosine."""
        offset, rate, goal = self.car.offset, 0.0, self.car.offset
        for change in self._changes:
            phase = math.pi * min(max((time - change.at) / change.duration, 0.0), 1.0)
            half, goal = (change.offset - goal) / 2, change.offset
            offset += half * (1 - math.cos(phase))
            rate += half * math.sin(phase) * math.pi / change.duration
        return offset, rate

    def box(
        self, road: Road, time: float, position: float, velocity: float, errors: Errors = (0, 0)
    ) -> Box:
        """Return the car in the plane, with its rear at `position`. `errors` are to the left."""
        (offset, drift), car = self.sideways(time), self.car
        spot = road.at(position + car.length / 2)
        motion = complex(velocity * (1 - spot.curvature * offset), drift)
        # A car at rest points along its lane, whatever the noise on its speed.
        heading = spot.heading + cmath.phase(complex(max(motion.real, 1.0), drift))
        along = cmath.exp(1j * spot.heading)
        centre = spot.point + 1j * (offset + errors[0]) * along
        return Box(centre, (motion + 1j * errors[1]) * along, heading, car.length, car.width)

    def is_in_the_way(self, time: float, ego_position: float, ego_width: float) -> bool:
        """Whether the ego would hit it by driving on."""
        is_ahead = self.motion.position + self.car.length > ego_position
        overlaps = abs(self.sideways(time)[0]) < (self.car.width + ego_width) / 2
        return self.motion.present and is_ahead and overlaps


class Crossing:
    """A crosser on its straight line. It is never the true lead.

    station: where it starts along the road.
    """

    def __init__(self, crosser: Crosser, number: int, road: Road) -> None:
        self._crosser, self.id = crosser, _FIRST_ID + MAX_CARS + number
        self.station = road.start + crosser.after
        spot = road.at(self.station)
        self._along = cmath.exp(1j * spot.heading)
        self._start = spot.point + 1j * crosser.offset * self._along
        across = -90.0 if crosser.offset > 0 else 90.0
        angle = across if crosser.angle is None else crosser.angle
        self._heading = spot.heading + math.radians(angle)
        length, width = CROSSER_SIZES[crosser.kind]
        self._size = crosser.length or length, crosser.width or width

    def box(self, time: float, errors: Errors = (0, 0)) -> Box:
        """Return it in the plane, at any time. `errors` are along the road + i to its left."""
        (travel, speed), direction = self._crosser.motion(time), cmath.exp(1j * self._heading)
        centre = self._start + direction * travel
        shift, drift = (error * self._along for error in errors)
        return Box(centre + shift, direction * speed + drift, self._heading, *self._size)


def participants(lead: SimulatedLead, scenario: Scenario, ego_position: float) -> list[Participant]:
    """Return the scenario's lead, and then its other cars."""
    size = CAR_LENGTH * scenario.scale, CAR_WIDTH * scenario.scale
    found = [Participant(lead, Car(0.0, 0.0, 0.0, *size), scenario.events_of(0))]
    for number, car in enumerate(scenario.cars, 1):
        events = scenario.events_of(number)
        own = tuple(event._replace(car=0) for event in events)
        motion = ScenarioLead(Scenario(scenario.duration, car.speed, events=own))
        motion.position, motion.id = ego_position + car.gap, _FIRST_ID + number
        motion.advance(0.0, ego_position)
        found.append(Participant(motion, car, events))
    return found


class Traffic(SimulatedLead):
    """Moves all cars, and is itself whichever of them is the lead. It stays so through a crash."""

    def __init__(self, cars: list[Participant], ego_position: float, ego_width: float) -> None:
        self._cars, self.duration, self._ego_width = cars, cars[0].motion.duration, ego_width
        self._lead: Participant | None = None
        self._choose(0.0, ego_position)

    def advance(self, time: float, ego_position: float) -> None:
        """Move on to `time`."""
        for car in self._cars:
            car.motion.advance(time, ego_position)
        self._choose(time, ego_position)

    def _choose(self, time: float, ego_position: float) -> None:
        in_the_way = [
            car
            for car in self._cars
            if car.is_in_the_way(
                time, -math.inf if car is self._lead else ego_position, self._ego_width
            )
        ]
        self._lead = min(in_the_way, key=lambda car: car.motion.position, default=None)
        self.present = self._lead is not None
        if self._lead:
            motion = self._lead.motion
            self.id, self.position = motion.id, motion.position
            self.velocity, self.acceleration = motion.velocity, motion.acceleration
