"""Cars in several lanes. The true lead is the nearest one that is in the ego's way."""

from __future__ import annotations

import math
from collections.abc import Sequence

from .leads import ScenarioLead, SimulatedLead
from .scenarios import CAR_WIDTH, CHANGE_LANE, Car, Event, Scenario

# Each of the scenario's other cars has an id from here on, clear of those of the lead's cut-ins.
_FIRST_ID = 500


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

    def is_in_the_way(self, time: float, ego_position: float) -> bool:
        """Whether the ego would hit it by driving on."""
        is_ahead = self.motion.position + self.car.length > ego_position
        overlaps = abs(self.sideways(time)[0]) < (self.car.width + CAR_WIDTH) / 2
        return self.motion.present and is_ahead and overlaps


def participants(lead: SimulatedLead, scenario: Scenario, ego_position: float) -> list[Participant]:
    """Return the scenario's lead, and then its other cars."""
    found = [Participant(lead, Car(0.0, 0.0, 0.0), scenario.events_of(0))]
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

    def __init__(self, cars: list[Participant], ego_position: float) -> None:
        self._cars, self.duration = cars, cars[0].motion.duration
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
            if car.is_in_the_way(time, -math.inf if car is self._lead else ego_position)
        ]
        self._lead = min(in_the_way, key=lambda car: car.motion.position, default=None)
        self.present = self._lead is not None
        if self._lead:
            motion = self._lead.motion
            self.id, self.position = motion.id, motion.position
            self.velocity, self.acceleration = motion.velocity, motion.acceleration
