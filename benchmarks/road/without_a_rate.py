"""How precise a range must be, if the sensor gives no rate.

Run it with `scripts/run python benchmarks/road/without_a_rate.py`.
"""

from __future__ import annotations

import argparse

import numpy as np
from joblib import Parallel, delayed
from markdown_table import table

from rigid_tube_mpc.simulation.configuration import load_configuration
from rigid_tube_mpc.simulation.loop import simulate
from rigid_tube_mpc.simulation.record import Columns
from rigid_tube_mpc.simulation.scenarios import CUT_IN, RAMP, Event, Scenario
from rigid_tube_mpc.simulation.world import World

ROAD, WORLD, _ = load_configuration("road")
# The range's noise (m), its correlation time (s), and the readings a second.
SENSORS = [
    *((0.03, 0.0, rate) for rate in (20, 10, 5)),
    *((0.05, 0.0, rate) for rate in (20, 10)),
    *((noise, 0.0, 20) for noise in (0.1, 0.3)),
    (0.1, 0.3, 20),
]
SWINGS = tuple(Event(RAMP, 12 * n, 12 + 3 * (-1) ** n, 0.7) for n in range(5))
FOLLOWING = Scenario(60, 12, events=SWINGS)
BRAKING = Scenario(20, 30, events=(Event(RAMP, 10, 0.0, ROAD.lead_braking),))
CUTTING_IN = Scenario(14, 15, events=(Event(CUT_IN, 8, 15.0, gap=20.0),))
WAITING = Scenario(30, 0, gap=6.0)


def figures(noise: float, memory: float, rate: float, seed: int) -> list[float]:
    """Return the table's figures for one seed, each the higher the worse."""

    def run(scenario: Scenario) -> Columns:
        sensor = {"sensor_range_noise": noise, "sensor_memory": memory, "sensor_rate": rate}
        world = WORLD.replace(sensor="lidar", sensor_gives_rate=False, seed=seed, **sensor)
        return simulate(ROAD.replace(lead_input="range"), World(world, scenario))

    jerk = np.diff(run(FOLLOWING)["ego_acceleration"][100:]) / ROAD.period
    gaps = run(WAITING)["gap"]
    return [
        float(np.sqrt(np.mean(jerk**2))),
        -float(run(BRAKING)["gap"].min()),
        -float(run(CUTTING_IN)["ego_acceleration"][70:].min()),
        float(gaps[0] - gaps[-1]),
    ]


def main() -> None:
    """Print the worst of the seeds for each sensor."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    seeds, rows = range(parser.parse_args().seeds), []
    for noise, memory, rate in SENSORS:
        runs = Parallel(-1)(delayed(figures)(noise, memory, rate, seed) for seed in seeds)
        name = f"{noise} m at {rate} Hz" + f", correlated for {memory} s" * bool(memory)
        rows.append([name, *(f"{value:.2f}" for value in np.max(runs, 0) * (1, -1, 1, 1))])
    titles = "RMS jerk (m/s³)", "Least gap (m)", "Braking for a cut-in (m/s²)", "Creep (m)"
    table("The worst of the seeds", ["Range", *titles], rows)


if __name__ == "__main__":
    main()
