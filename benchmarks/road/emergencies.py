"""Seeded random emergencies, with poor sensors and a car that differs from the model."""

from __future__ import annotations

import argparse
import logging
import math
import sys
from collections.abc import Iterator
from typing import NamedTuple

import list_emergencies
import numpy as np
from joblib import Parallel, delayed
from markdown_table import table

from rigid_tube_mpc.following import ControllerSettings, Follower
from rigid_tube_mpc.simulation.configuration import load_configuration
from rigid_tube_mpc.simulation.loop import answer
from rigid_tube_mpc.simulation.scenarios import CUT_IN, RAMP, Event, Scenario
from rigid_tube_mpc.simulation.sensors import PRESETS
from rigid_tube_mpc.simulation.settings import SimulatorSettings
from rigid_tube_mpc.simulation.world import START_NS, World

ROAD, WORLD, _ = load_configuration("road")
LEAD_KINDS = ("stopped car", "sudden stop", "braking", "cut-in", "cut-in, then braking")
KINDS = (*LEAD_KINDS, *list_emergencies.KINDS)
CALM = 15.0  # s: long enough for learning to leave the prior
REACTION = 0.2  # s from the frame that first shows a danger to the rescuer's full braking
# In steps, since each gain needs a design of its own.
BRAKE_GAINS = (0.7, 0.8, 0.9, 1.0, 1.1, 1.2)
JERK_LIMITS, UNLIMITED_SHARE = (3.0, 15.0), 0.25  # m/s³; and the share of cars without a limiter


class Outcome(NamedTuple):
    """One run. After a contact, `rescued_gap` is the least gap that the rescuer would have had."""

    seed: int
    kind: str
    least_gap: float
    rescued_gap: float | None

    @property
    def is_avoidable_contact(self) -> bool:
        """Whether we hit the lead, and the rescuer would not have."""
        return self.rescued_gap is not None and self.rescued_gap > 0


def draw(
    kind: str, seed: int, plain_brakes: bool = False
) -> tuple[ControllerSettings, SimulatorSettings, Scenario]:
    """Return a run's controller, its car, road and sensor, and what the others do."""
    rng = np.random.default_rng(seed)
    scenario = (_scenario if kind in LEAD_KINDS else list_emergencies.scenario)(kind, rng)
    settings = WORLD.replace(
        seed=seed,
        vehicle_lag=ROAD.actuator_lag * rng.uniform(0.5, 1.5),
        slope=rng.uniform(-0.12, 0.12),
        sensor=str(rng.choice(list(PRESETS))),
        sensor_latency=rng.uniform(0, 0.25),
        sensor_dropouts=rng.uniform(0, 6),
        sensor_ghosts=rng.uniform(0, 12),
    )
    if plain_brakes:
        return ROAD, settings, scenario
    gain = float(rng.choice(BRAKE_GAINS))
    jerk = math.exp(rng.uniform(*np.log(JERK_LIMITS))) * (rng.random() >= UNLIMITED_SHARE)
    road = ROAD.replace(brake_gain=gain, max_braking_jerk=jerk)
    settings = settings.replace(vehicle_brake_gain=gain, vehicle_max_braking_jerk=jerk)
    return road, settings, scenario


def _scenario(kind: str, rng: np.random.Generator) -> Scenario:
    speed = rng.uniform(15, 25)
    if kind == "stopped car":
        return Scenario(30.0, 0.0, speed, rng.uniform(80, 140))
    if kind == "sudden stop":
        return Scenario(25.0, speed, speed, rng.uniform(70, 110), (Event(RAMP, 0.0, 0.0, speed),))
    rate = float(rng.choice([1.0, 3.0, 6.0, 8.0]))
    if kind == "braking":
        speed = rng.uniform(20, 32)
        return Scenario(CALM + speed / rate + 10, speed, events=(Event(RAMP, CALM, 0.0, rate),))
    events = [Event(CUT_IN, CALM, speed - rng.uniform(0, 6), gap=rng.uniform(15, 30))]
    if kind == "cut-in":
        return Scenario(CALM + 15, speed, events=tuple(events))
    events.append(Event(RAMP, CALM + round(rng.uniform(0.5, 8), 1), 0.0, rate))
    return Scenario(events[-1].at + speed / rate + 10, speed, events=tuple(events))


def _steps(world: World) -> Iterator[int]:
    """Yield each step's time, until the cars touch or both stand."""
    for step in range(world.steps or 0):
        yield START_NS + step * ROAD.period_ns
        if world.truth().gap <= 0 or world.ego.velocity <= 0 == world.lead.velocity:
            return


def random_run(kind: str, seed: int, plain_brakes: bool = False) -> Outcome:
    """Run one emergency. After a contact, run it again with the rescuer at the brake."""
    logging.disable(logging.WARNING)
    road, settings, scenario = draw(kind, seed, plain_brakes)
    if kind not in LEAD_KINDS:
        gaps = list_emergencies.run(kind, road, settings, scenario)
        logging.disable(logging.NOTSET)
        return Outcome(seed, kind, *gaps)
    world, follower = World(settings, scenario), Follower(road)
    commands, least_gap = [], math.inf
    for now in _steps(world):
        commands.append(answer(follower, world, now).acceleration)
        world.advance(commands[-1])
        least_gap = min(least_gap, world.truth().gap)
    logging.disable(logging.NOTSET)
    if least_gap > 0:
        return Outcome(seed, kind, least_gap, None)
    begun = [event for event in scenario.events if event.at < world.time]
    danger = begun[-1] if begun else Event(CUT_IN, 0.0)
    return Outcome(seed, kind, least_gap, _rescue(World(settings, scenario), commands, danger))


def _rescue(world: World, commands: list[float], danger: Event) -> float:
    """Repeat `commands` until the sensor has shown the danger, then brake fully."""
    # A lead that has only just begun to brake is still at its old speed.
    shows_from = danger.at + (1e-6 if danger.action == RAMP else -1e-6)
    brake_at, least_gap = math.inf, math.inf
    for step, now in enumerate(_steps(world)):
        world.readings(now)
        for report in world.arrived:
            if report.truth and report.truth.time >= shows_from:
                arrival = report.truth.time + world.sensor.model.latency
                brake_at = min(brake_at, arrival + REACTION)
        is_ours = world.time < brake_at - 1e-9 and step < len(commands)
        world.advance(commands[step] if is_ours else ROAD.min_acceleration)
        least_gap = min(least_gap, world.truth().gap)
    return least_gap


def main() -> int:
    """Print the table. The exit code is 1 if any contact was avoidable."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=20_000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--plain-brakes", action="store_true", help="a gain of 1, and no limiter")
    parser.add_argument("--only", choices=("crossing", "along"), help="the kinds to run")
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.runs)
    crossing = list_emergencies.CROSSING_KINDS
    along = tuple(kind for kind in KINDS if kind not in crossing)
    kinds = {"crossing": crossing, "along": along, None: KINDS}[arguments.only]
    plain = arguments.plain_brakes
    runs = (delayed(random_run)(kinds[seed % len(kinds)], seed, plain) for seed in seeds)
    outcomes = Parallel(arguments.jobs)(runs)
    rows = []
    for kind in kinds:
        ours = [one for one in outcomes if one.kind == kind]
        gaps = [one.least_gap for one in ours if one.rescued_gap is None]
        avoidable = sum(one.is_avoidable_contact for one in ours)
        beyond = len(ours) - len(gaps) - avoidable
        rows.append((kind, len(ours), avoidable, beyond, min(gaps, default=math.nan)))
    head = ["Kind", "Runs", "Avoidable contacts", "Beyond saving", "Least gap in the rest (m)"]
    table("Random emergencies", head, rows)
    failed = [one for one in outcomes if one.is_avoidable_contact]
    for one in failed:
        print(f"seed {one.seed}: {one.kind}; the rescuer keeps {one.rescued_gap:.2f} m")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
