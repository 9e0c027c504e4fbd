"""Closed loops of the Python controller, recorded for the benchmarks of the exported C."""

from __future__ import annotations

import copy
import functools
from collections.abc import Callable
from typing import NamedTuple

import core_timing
import numpy as np
import quadcopter
from mass_chains import chain_problem
from scaling import held_vertices, mass_chain, near_the_edge
from step_time import OFFLINE_SAMPLES, STEPS, TRUTH

from rigid_tube_mpc.arrays import Array
from rigid_tube_mpc.learning import Learner
from rigid_tube_mpc.mpc import Result, TubeMPC

CHAIN_PERIOD = 0.2  # s


class Step(NamedTuple):
    """One step, and its QP: the least zᵀHz with Az ≤ b. `path` has the states to follow, if any."""

    x: Array
    path: Array | None
    reference: Array | None
    result: Result
    H: Array
    A: Array
    b: Array


class Run(NamedTuple):
    """The steps of a new controller, after it has learned `samples`."""

    samples: Array
    steps: list[Step]


class Case(NamedTuple):
    """A controller that has not stepped, its stage cost, and runs of its copies."""

    mpc: TubeMPC
    Q: Array
    R: Array
    runs: list[Run]

    @property
    def steps(self) -> list[Step]:
        """The steps of all runs."""
        return [step for run in self.runs for step in run.steps]

    @property
    def has_preview(self) -> bool:
        """Whether the steps see a path ahead."""
        return self.runs[0].steps[0].path is not None

    @property
    def needs_qp(self) -> np.ndarray:
        """For each step, whether the plan that ignores the constraints breaks one."""
        return np.array([step.b.min() < 0 for step in self.steps])

    @property
    def inputs(self) -> Array:
        """The Python controller's input at each step."""
        return np.array([step.result.u for step in self.steps])


def record(
    new: TubeMPC, x: Array, pushes: Array, samples: Array | None = None, path: Array | None = None
) -> Run:
    """Run a copy of `new` from `x` under the disturbances `pushes`. A `path` is a quadcopter's."""
    mpc, system, steps = copy.copy(new), new.design.system, []
    if samples is not None:
        mpc.learn(samples)
    for k, d in enumerate(pushes):
        ahead = reference = None
        if path is not None:
            ahead = path[k : k + mpc.design.horizon + 1]
            reference = np.ascontiguousarray(ahead[:, quadcopter.TRACKED])
        result = mpc.step(x, None, reference)
        steps.append(Step(x, ahead, reference, result, mpc.H, *mpc.constraints()))
        x = system.A @ x + system.B @ result.u + system.E @ d
    return Run(pushes[:0] if samples is None else samples, steps)


def paper(rng: np.random.Generator, runs: int = 50) -> Case:
    """Return the paper's experiment with learning, as in step_time.py."""
    design = core_timing.case_study()
    mpc, recorded = TubeMPC.from_design(design, Learner(design.prior, OFFLINE_SAMPLES)), []
    for _ in range(runs):
        samples = TRUTH.sample(OFFLINE_SAMPLES, rng)
        recorded.append(record(mpc, core_timing.START, TRUTH.sample(STEPS, rng), samples))
    return Case(mpc, core_timing.Q, core_timing.R, recorded)


def flight(size: float, rng: np.random.Generator, laps: int = 10) -> Case:
    """Return the quadcopter on a figure of eight, as in quadcopter.py."""
    mpc = quadcopter.tube_controller(quadcopter.quadcopter())
    steps = round(laps * quadcopter.LAP / quadcopter.PERIOD)
    wind, path = quadcopter.gusts(steps, rng), quadcopter.figure_of_eight(size, steps)
    return Case(mpc, quadcopter.Q, quadcopter.R, [record(mpc, np.zeros(12), wind, path=path)])


def chain(masses: int, rng: np.random.Generator, runs: int = 10, steps: int = 200) -> Case:
    """Return a chain of masses from the edge of its feasible region, as in scaling.py."""
    mpc, recorded = mass_chain(masses, CHAIN_PERIOD), []
    scout = copy.copy(mpc)
    for _ in range(runs):
        start = near_the_edge(scout, rng.normal(size=2 * masses))
        recorded.append(record(mpc, start, held_vertices(mpc.design.prior.vertices, steps, rng)))
    return Case(mpc, *chain_problem(masses, CHAIN_PERIOD)[2:], recorded)


CASES: dict[str, Callable[[np.random.Generator], Case]] = {
    "case-study": paper,
    "small-figure": functools.partial(flight, quadcopter.SIZES[0]),
    "large-figure": functools.partial(flight, quadcopter.SIZES[1]),
    **{f"chain-{2 * masses}": functools.partial(chain, masses) for masses in (1, 2, 4, 6)},
}
