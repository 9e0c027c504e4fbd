"""config/carla.yaml behind the stand-in for CARLA's Ackermann control, before random pedal cars.

python benchmarks/road/carla_cars.py [--cars 20] [--seed 0]
"""

from __future__ import annotations

import argparse
import logging
import math
from collections import deque
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from carla_drive import CYCLE, STOCK, AckermannControl, PedalCar, shipped
from markdown_table import table

from rigid_tube_mpc.following import ControllerSettings, Follower, Reading
from rigid_tube_mpc.following.drive import DriveSetpoints
from rigid_tube_mpc.simulation.configuration import load_configuration

START, TICK = 100 * 10**9, round(CYCLE * 1e9)
EMERGENCIES = 5  # for each car
_PARTS = 5  # of a cycle, for the car's motion


class Case(NamedTuple):
    """A lead at `speed` and `gap`, seen within `sight`, which brakes from `at` on."""

    seconds: float
    own_speed: float
    set_speed: float
    gap: float = math.inf
    speed: float = 0.0
    braking: float = 0.0
    at: float = 10.0
    sight: float = 100.0


CRUISES = Case(40, 0.0, 13.9), Case(40, 18.0, 25.0)


def random_emergency(rng: np.random.Generator) -> Case:
    """Draw a lead that brakes at up to 8 m/s², or a standing car that is seen late."""
    speed = rng.uniform(8, 25)
    if rng.random() < 0.5:
        return Case(20, speed, speed + 1, 5 + 1.5 * speed, speed, rng.uniform(4, 8))
    sight = speed**2 / 12 + speed * rng.uniform(0.3, 2.0)
    return Case(20, speed, speed, sight + 10 * speed, sight=sight)


class Road:
    """The two cars. `rows` has the time, our speed and the gap at each cycle."""

    def __init__(self, case: Case, car: PedalCar) -> None:
        self.case, self.car, self.time, self.rows = case, car, 0.0, []
        self.speed, self.gap, self.lead_speed, self._force = case.own_speed, case.gap, case.speed, 0
        self._coming = deque([(0.0, 0.0)] * round(car.dead_time / CYCLE * _PARTS))

    def advance(self, pedals: tuple[float, float]) -> None:
        """Let one cycle pass."""
        step = CYCLE / _PARTS
        for _ in range(_PARTS):
            self._coming.append(pedals)
            asked = self.car.acceleration(self._coming.popleft(), self.speed)
            self._force -= math.expm1(-step / self.car.lag) * (asked - self._force)
            self.speed = max(self.speed + self._force * step, 0.0)
            braking = self.case.braking * (self.time >= self.case.at)
            self.lead_speed = max(self.lead_speed - braking * step, 0.0)
            self.gap += (self.lead_speed - self.speed) * step
            self.time += step
        self.rows.append((self.time, self.speed, self.gap))

    @property
    def least_gap(self) -> float:
        """At most 0 for a contact."""
        return min(row[2] for row in self.rows)

    @property
    def is_urgent(self) -> bool:
        """Whether the danger can be seen."""
        return self.gap <= self.case.sight and self.time >= self.case.at * bool(self.case.braking)

    @property
    def cruise_error(self) -> float:
        """The furthest from the set speed, in the second half."""
        return max(abs(row[1] - self.case.set_speed) for row in self.rows[len(self.rows) // 2 :])


def drive(
    case: Case,
    car: PedalCar,
    node: Mapping[str, float],
    settings: ControllerSettings,
    is_late: Callable[[], bool] = lambda: True,
    full_braking: bool = False,
) -> Road:
    """Run a case. `is_late` says whether the node's cycle comes before that tick's speed.

    full_braking: command `min_acceleration` from the first step at which the danger can be seen.
    """
    changes = {"plan_input": "none", "max_lateral_acceleration": 0, "set_speed": case.set_speed}
    settings = settings.replace(ego_input="state", lead_input="range", **changes)
    follower, setpoints = Follower(settings), DriveSetpoints(settings)
    control, road, setpoint, last = AckermannControl(node), Road(case, car), None, None
    for tick in range(round(case.seconds / CYCLE)):
        now = START + tick * TICK
        follower.receive_ego(Reading(now, velocity=road.speed), now)
        lead = Reading(now, road.gap, road.lead_speed - road.speed, id=1)
        follower.receive_lead(lead if road.gap <= case.sight else Reading(now, absent=True), now)
        if command := follower.poll(now):
            if full_braking and road.is_urgent:
                command = command._replace(acceleration=settings.min_acceleration)
            setpoint = setpoints.advance(command, follower.estimate.ego)
        if last:  # our command never comes before the cycle of its own tick
            control.cycle(now, last[0] if is_late() else road.speed, *last[1])
        last = setpoint and (road.speed, setpoint)
        road.advance(control.pedals)
    return road


def random_car(rng: np.random.Generator) -> PedalCar:
    """Draw the pedals' strength, the lag and the dead time."""
    return PedalCar(*rng.uniform((2.5, 7.0, 0.05, 0.0), (6.0, 10.0, 0.25, 0.05)).tolist())


def with_full_pedal(road: Road) -> float:
    """Return the least gap had the brake been down, at once, from when the danger could be seen."""
    case = road.case
    time, speed, gap = next(
        row for row in road.rows if row[2] <= case.sight and row[0] >= case.at * bool(case.braking)
    )
    other = Road(case._replace(own_speed=speed, gap=gap, at=0.0), road.car)
    while other.time < case.seconds - time:
        other.advance((0.0, 1.0))
    return other.least_gap


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cars", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    settings, rows = load_configuration("carla").controller, []
    for name, node in ("Stock", STOCK), ("carla.yaml", shipped()):
        errors, gaps = [], []
        for number in range(arguments.cars):
            rng = np.random.default_rng([arguments.seed, number])
            car, lateness = random_car(rng), rng.choice([0.0, 0.9, 1.0])
            cases = [*CRUISES, *(random_emergency(rng) for _ in range(EMERGENCIES))]
            roads = [
                drive(case, car, node, settings, lambda rng=rng, p=lateness: rng.random() < p)
                for case in cases
            ]
            errors += [road.cruise_error for road in roads[: len(CRUISES)]]
            for road in roads[len(CRUISES) :]:
                braked = drive(road.case, car, node, settings, full_braking=True)
                gaps.append((road.least_gap, braked.least_gap, with_full_pedal(road)))
        hits, *unavoidable = np.transpose(gaps) <= 0
        avoidable = (int((hits & ~other).sum()) for other in unavoidable)
        rows.append((name, max(errors), f"{hits.sum()} of {len(hits)}", *avoidable))
    head = "Settings", "Cruise error, m/s", "Contacts", "Avoidable by command", "By the pedal"
    table("CARLA", head, rows)


if __name__ == "__main__":
    main()
