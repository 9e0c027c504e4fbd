"""Our step beside that of another checkout: the default, a slow mode, and tracking in 12 states."""

from __future__ import annotations

import importlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from aircraft import ANGLES, aircraft_problem
from core_timing import START, Q, R, case_study, import_as_other, print_table, timed
from mass_chains import chain_problem
from scaling import OPTIONS, mass_chain, near_the_edge

from rigid_tube_mpc.arrays import Array
from rigid_tube_mpc.simulation.case_study import CaseStudyDisturbance


class Run(NamedTuple):
    """What one closed loop starts from, and meets at each step."""

    samples: Array
    start: Array
    disturbances: Array
    references: list[Array | None]


class Case(NamedTuple):
    """A problem as `TubeDesign` takes it, and how to draw a run. `repeats` multiplies the runs."""

    problem: tuple[Any, ...]
    track: Array | None
    draw: Callable[[np.random.Generator], Run]
    repeats: int = 1


def cases() -> dict[str, Case]:
    """Return the three problems."""
    paper, truth = case_study(), CaseStudyDisturbance()
    aircraft, chain = aircraft_problem(), (*chain_problem(6, 0.2), 10)
    scout = mass_chain(6, 0.2, track=OPTIONS["track"])

    def following(rng: np.random.Generator) -> Run:
        return Run(truth.sample(200, rng), START, truth.sample(50, rng), [None] * 50)

    def pitching(rng: np.random.Generator) -> Run:
        """Draw new angles to fly at, for every 50 steps."""
        d = rng.uniform(*aircraft[1].bounds, (200, 2))
        references = np.repeat(rng.uniform(-1, 1, (4, 2)) * [0.6, 10.0], 50, axis=0)
        return Run(d[:0], np.zeros(4), d, list(references))

    def from_the_edge(rng: np.random.Generator) -> Run:
        """Draw a run of scaling.py's."""
        start, vertices = near_the_edge(scout, rng.normal(size=12)), chain[1].vertices
        held = np.repeat(vertices[rng.integers(len(vertices), size=40)], 5, axis=0)
        return Run(held[:0], start, held, [None] * len(held))

    return {
        "Case study": Case((paper.system, paper.prior, Q, R, 8), None, following, 60),
        "Aircraft": Case(aircraft, ANGLES, pitching),
        "12 states, tracking": Case(chain, OPTIONS["track"], from_the_edge),
    }


def starter(package: str, case: Case) -> Callable[[], Any]:
    """Return what makes a new controller for `case` with the library in `package`."""
    mpc, sets = (importlib.import_module(f"{package}.{name}") for name in ("mpc", "sets"))
    ours, prior, *costs = case.problem
    system = mpc.LinearSystem(ours.A, ours.B, ours.F, ours.G, ours.E)
    design = mpc.TubeDesign(system, sets.Polytope(prior.A, prior.b), *costs, track=case.track)
    return lambda: mpc.TubeMPC.from_design(design)


def steps_of(mpc: Any, run: Run) -> Iterator[tuple[float, Any, int, bool]]:
    """Yield each step's time and result, its QP's rows, and whether it needed the solver."""
    system, x = mpc.design.system, run.start
    mpc.learn(run.samples)
    for d, reference in zip(run.disturbances, run.references, strict=True):
        step = mpc.step if reference is None else lambda x, r=reference: mpc.step(x, None, r)
        time, result = timed(step, x)
        bounds = mpc.constraints()[1]
        yield time, result, len(bounds), bounds.min() < 0
        x = system.A @ x + system.B @ result.u + system.E @ d


def compare(root: Path, runs: int, rng: np.random.Generator) -> None:
    """Print our times as shares of those of the package in the folder `root`."""
    import_as_other(root)
    packages, table = ["rigid_tube_mpc", "other"], []
    for name, case in cases().items():
        starters = {package: starter(package, case) for package in packages}
        steps = defaultdict(lambda: {package: [] for package in packages})
        for index in range(runs * case.repeats):
            run = case.draw(rng)
            for package in rng.permutation(packages).tolist():
                for time, result, rows, is_solved in steps_of(starters[package](), run):
                    label = name + (", needs the QP" if is_solved else ", u = Kx")
                    steps[label][package].append((time, rows, result.status != "optimal", index))
        for label, by_package in steps.items():
            ours, theirs = (np.array(by_package[package]) for package in packages)
            # The machine's speed drifts, so medians are compared within each run.
            ratios = [
                np.median(ours[ours[:, 3] == index, 0])
                / np.median(theirs[theirs[:, 3] == index, 0])
                for index in np.intersect1d(ours[:, 3], theirs[:, 3])
            ]
            table.append(
                [
                    label,
                    f"{np.median(ours[:, 0]):,.1f}",
                    f"{np.median(ratios):.3f}",
                    f"{np.percentile(ours[:, 0], 99) / np.percentile(theirs[:, 0], 99):.3f}",
                    " / ".join(f"{each[:, 1].max():,.0f}" for each in (ours, theirs)),
                    " / ".join(f"{each[:, 2].sum():.0f}" for each in (ours, theirs)),
                ]
            )
    times = ["Median µs", "Median ÷ theirs", "99% ÷ theirs"]
    print_table(["Step", *times, "Most rows, ours / theirs", "Degraded"], table)
