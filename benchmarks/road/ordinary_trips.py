"""The ordinary trips of `assess`, on every shipped road configuration and sensor."""

from __future__ import annotations

import argparse
import itertools
import sys
from collections import Counter

from emergencies import SENSORS
from joblib import Parallel, delayed
from markdown_table import table

from rigid_tube_mpc.assessment.runs import TRIP, Run, carry_out
from rigid_tube_mpc.assessment.subject import Subject, subject_of
from rigid_tube_mpc.assessment.tally import upper_bound
from rigid_tube_mpc.simulation.configuration import load_configuration

FULL_SIZE = "road", "radar", "traffic", "town", "autoware", "carla"
# The presets' noise is that of a full-size car's sensors.
CASES = [*itertools.product(FULL_SIZE, SENSORS), ("f1tenth", "exact"), ("f1tenth", "exact")]


def subject(config: str, sensor: str) -> Subject:
    """Return a shipped configuration with this sensor."""
    given = load_configuration(config)
    return subject_of(given._replace(simulator=given.simulator.replace(sensor=sensor)))


def main() -> int:
    """Print the table, and each trip that went wrong. The exit code is 1 if any did."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=-1)
    arguments = parser.parse_args()
    subjects = {case: subject(*case) for case in CASES}
    trips = [(CASES[n % len(CASES)], Run(TRIP, arguments.seed, n)) for n in range(arguments.runs)]
    work = (delayed(carry_out)(subjects[case], run) for case, run in trips)
    runs: Counter[str] = Counter()
    wrong: dict[str, list[str]] = {sensor: [] for sensor in SENSORS}
    for ((config, sensor), run), result in zip(
        trips, Parallel(arguments.jobs, return_as="generator")(work), strict=True
    ):
        runs[sensor] += 1
        if result.findings:
            wrong[sensor].append(", ".join(result.findings))
            print(f"trip {run.number}, {config}, {sensor}: {result.findings}", flush=True)
    rows = (
        (
            *(sensor, runs[sensor], len(found), f"{upper_bound(len(found), runs[sensor]):.1%}"),
            "; ".join(f"{count} {kind}" for kind, count in Counter(found).most_common()),
        )
        for sensor, found in wrong.items()
    )
    table("Ordinary trips", ["Sensor", "Trips", "Wrong", "Rate at most", "How"], rows)
    return int(any(wrong.values()))


if __name__ == "__main__":
    sys.exit(main())
