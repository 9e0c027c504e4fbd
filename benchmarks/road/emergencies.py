"""The emergencies of `assess`, each with another poor sensor and another car."""

from __future__ import annotations

import argparse
import logging
import math
import sys
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed
from markdown_table import table

from rigid_tube_mpc.assessment.driving import Trial, drive
from rigid_tube_mpc.assessment.emergencies import EMERGENCIES, IN_OUR_LANE, STEEPEST
from rigid_tube_mpc.assessment.rescue import rescued_distance
from rigid_tube_mpc.simulation.configuration import load_configuration

ROAD, WORLD, _ = load_configuration("road")
WITH_A_PLAN = ", with a plan"
CROSSING_KINDS = (
    *("crosser", "crosser, with a plan", "slows and goes", "slows and goes, with a plan"),
    *("turn across a road, with a plan", "turn onto a road, with a plan"),
)
SENSORS = "exact", "radar", "camera"
KINDS = (*IN_OUR_LANE, *CROSSING_KINDS, "lane change", "lane change, with a plan")
LISTS = {"ego_input": "odometry", "lead_input": "objects", "ego_front_offset": 3.7}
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


def draw(kind: str, seed: int, plain_brakes: bool = False) -> Trial:
    """Return a run's controller, its car, road and sensor, and what the others do."""
    rng, road, is_listed = np.random.default_rng(seed), ROAD, kind not in IN_OUR_LANE
    scenario = EMERGENCIES[kind.removesuffix(WITH_A_PLAN)](rng, None)
    if is_listed:
        road = road.replace(plan_input="path" if kind.endswith(WITH_A_PLAN) else "none", **LISTS)
    settings = WORLD.replace(
        seed=seed,
        vehicle_lag=ROAD.actuator_lag * rng.uniform(0.5, 1.5),
        slope=rng.uniform(-STEEPEST, STEEPEST),
        sensor=str(rng.choice(SENSORS)),
        sensor_latency=rng.uniform(0, 0.25),
        sensor_dropouts=rng.uniform(0, 6),
        sensor_ghosts=rng.uniform(0, 12),
    )
    if not plain_brakes:
        gain = float(rng.choice(BRAKE_GAINS))
        jerk = math.exp(rng.uniform(*np.log(JERK_LIMITS))) * (rng.random() >= UNLIMITED_SHARE)
        road = road.replace(brake_gain=gain, max_braking_jerk=jerk)
        settings = settings.replace(vehicle_brake_gain=gain, vehicle_max_braking_jerk=jerk)
    return Trial(road, settings, scenario, is_planar=is_listed)


def random_run(kind: str, seed: int, plain_brakes: bool = False) -> Outcome:
    """Run one emergency. After a contact, run it again with the rescuer at the brake."""
    logging.disable(logging.WARNING)
    driven = drive(trial := draw(kind, seed, plain_brakes))
    logging.disable(logging.NOTSET)
    least = float(driven.distance.min())
    return Outcome(seed, kind, least, None if least > 0 else rescued_distance(trial, driven))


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
    along = tuple(kind for kind in KINDS if kind not in CROSSING_KINDS)
    kinds = {"crossing": CROSSING_KINDS, "along": along, None: KINDS}[arguments.only]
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
