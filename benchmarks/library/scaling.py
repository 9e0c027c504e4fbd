"""Design and step time against the number of states, and against the horizon.

Every controller runs from near the edge of its feasible region, with each disturbance on a vertex
of its set. The exit status is 1 if a constraint breaks or a step degrades.
"""

from __future__ import annotations

import argparse
import functools
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from core_timing import case_study, print_machine, print_table, timed
from mass_chains import chain_problem

from rigid_tube_mpc.arrays import Array
from rigid_tube_mpc.learning import Learner
from rigid_tube_mpc.mpc import TubeMPC

COLUMNS = ["Facets", "ν", "Design s", "QP steps", "Median µs", "99% µs", "Max Fx + Gu", "Degraded"]
OPTIONS = {"shape": "facets", "track": np.eye(12)[0:6:2]}  # the masses that have a force


def mass_chain(masses: int, period: float, **options: Any) -> TubeMPC:
    """Return a controller for a chain of masses, which keeps its prior."""
    return TubeMPC(*chain_problem(masses, period), horizon=10, learning=False, **options)


def car_following(horizon: int) -> TubeMPC:
    """Return the case study's controller, likewise."""
    design = case_study(horizon)
    return TubeMPC.from_design(design, Learner.inactive(design.prior))


def near_the_edge(mpc: TubeMPC, direction: Array) -> Array:
    """Return the state that lies 99.9% of the way to the edge of the feasible region."""
    inside, outside = 0.0, 100.0 / np.abs(direction).max()
    for _ in range(25):
        middle = (inside + outside) / 2
        if mpc.solve(middle * direction).status == "optimal":
            inside = middle
        else:
            outside = middle
    return 0.999 * inside * direction


def held_vertices(vertices: Array, steps: int, rng: np.random.Generator) -> Array:
    """Return a vertex for each step. One that is held pushes farther than one that flickers."""
    chosen = [0]
    for _ in range(steps):
        chosen.append(rng.integers(len(vertices)) if rng.random() < 0.2 else chosen[-1])
    return vertices[chosen[1:]]


def measure(build: Callable[[], TubeMPC], runs: int, steps: int) -> tuple[list[object], bool]:
    """Return one row of the table, and whether the guarantees held."""
    design_time, mpc = timed(lambda _: build(), None)
    design, system, rng = mpc.design, mpc.design.system, np.random.default_rng(0)
    times, worst, degraded = [], 0.0, 0
    for _ in range(runs):
        x = near_the_edge(mpc, rng.normal(size=system.states))
        mpc.reset_history()
        for w in held_vertices(design.prior.vertices, steps, rng):
            time, result = timed(mpc.step, x)
            if mpc.constraints()[1].min() < 0:
                times.append(time)
            degraded += result.status != "optimal"
            worst = max(worst, (system.F @ x + system.G @ result.u).max())
            x = system.A @ x + system.B @ result.u + w
    figures = [f"{value:,.0f}" for value in np.percentile(times, [50, 99])]
    size = [len(design.S.b), mpc.nu, f"{design_time / 1e6:.2f}"]
    return [
        *size,
        len(times),
        *figures,
        f"{worst:.7f}",
        degraded,
    ], worst < 1 + 1e-7 and not degraded


def main() -> int:
    """Run the benchmark."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=10)
    parser.add_argument("--steps", type=int, default=200)
    options = parser.parse_args()

    case_study()  # the first design also pays for imports
    chains = [*((masses, 0.2) for masses in range(1, 7)), (2, 0.01)]
    tables = {
        "States, period": {
            f"{2 * masses}, {period} s": functools.partial(mass_chain, masses, period)
            for masses, period in chains
        },
        "Horizon": {str(N): functools.partial(car_following, N) for N in (8, 16, 32, 64, 100)},
        "12 states, with": {
            " and ".join(names): functools.partial(
                mass_chain, 6, 0.2, **{n: OPTIONS[n] for n in names}
            )
            for names in (["shape"], ["track"], ["shape", "track"])
        },
    }
    all_held = True
    for title, builders in tables.items():
        rows = []
        for label, build in builders.items():
            row, held = measure(build, options.runs, options.steps)
            rows.append([label, *row])
            all_held &= held
        print_table([title, *COLUMNS], rows)
    print_machine(["numpy", "daqp", "highspy"])
    return 0 if all_held else 1


if __name__ == "__main__":
    sys.exit(main())
