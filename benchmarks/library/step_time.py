"""Time `step()` on the case study, beside a bare solve of its QP and beside other MPC packages.

Each run is the paper's: offline samples, then 50 steps from its start state. It is recorded once,
and every contestant then replays its states, in turn. `pip install .[peers]` brings the peers.
"""

from __future__ import annotations

import argparse
import gc
import importlib.util
import tracemalloc
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import step_peers
from core_timing import START, case_study, print_machine, print_table, timed

from rigid_tube_mpc.arrays import Array
from rigid_tube_mpc.learning import Learner
from rigid_tube_mpc.mpc import TubeDesign, TubeMPC
from rigid_tube_mpc.simulation.case_study import CaseStudyDisturbance

OFFLINE_SAMPLES, STEPS = 100, 50
QP, FREE, UPDATE, RECENTRE = "needs the QP", "u = Kx", "updates Ŵ by LP", "recentres Ŵ"
OURS, OSQP, BARE = "step()", "step() on OSQP", "bare DAQP"
IPOPT, AMPYC, DO_MPC = "Ipopt", "ampyc", "do-mpc"
PEER_MODULES = {IPOPT: "casadi", AMPYC: "ampyc", DO_MPC: "do_mpc"}
TRUTH = CaseStudyDisturbance()

Times = dict[tuple[str, str], list[float]]


class Step(NamedTuple):
    """One recorded step. `A` and `b` are its QP's constraints, and `plan` is its answer."""

    x: Array
    kind: str
    A: Array
    b: Array
    plan: Array


def learned_from(design: TubeDesign, samples: Array, solver: str = "daqp") -> TubeMPC:
    """Return a new controller that has learned `samples`."""
    mpc = TubeMPC.from_design(design, Learner(design.prior, OFFLINE_SAMPLES), solver)
    mpc.learn(samples)
    return mpc


def record(mpc: TubeMPC, disturbances: Array) -> list[Step]:
    """Run the closed loop from the start state."""
    system, x, steps = mpc.design.system, START, []
    mpc.reset_history()
    for w in disturbances:
        before, solves = mpc.learned, mpc.learner.fitter.lp_solves
        result = mpc.step(x)
        if result.status != "optimal":
            kind = result.status
        elif mpc.learner.fitter.lp_solves > solves:
            kind = UPDATE
        elif mpc.learned is not before:
            kind = RECENTRE
        else:
            kind = QP if result.plan.any() else FREE
        steps.append(Step(x, kind, *mpc.constraints(), result.plan))
        x = system.A @ x + system.B @ result.u + w
    return steps


class Contest:
    """Replays recorded runs on every contestant that is installed."""

    def __init__(self, design: TubeDesign, with_peers: bool) -> None:
        self.times: Times = defaultdict(list)
        self.failures: dict[str, int] = defaultdict(int)
        self.plan_errors: dict[str, float] = defaultdict(float)
        self._design = design
        self._on_qp = {BARE: step_peers.bare_daqp}
        self._workspaces: dict[tuple[str, int], step_peers.Solve] = {}
        self._on_state = {}
        # These two cannot learn, so they get the set that learning tends to.
        best_set = Learner(design.prior, 1).learn(TRUTH.true_set.vertices).polytope
        for name, module in PEER_MODULES.items() if with_peers else ():
            if importlib.util.find_spec(module) is None:
                print(f"{name} is skipped: {module} is not installed")
            elif name == IPOPT:
                self._on_qp[name] = step_peers.ipopt
            else:
                self._on_state[name] = getattr(step_peers, module)(design, best_set)

    def play(self, rng: np.random.Generator, by_step: bool) -> None:
        """Record one run and time it. The contestants' order is drawn anew."""
        design, samples = self._design, TRUTH.sample(OFFLINE_SAMPLES, rng)
        steps = record(learned_from(design, samples), TRUTH.sample(STEPS, rng))
        on_state: dict[str, Callable[[Array], Any]] = {
            OURS: learned_from(design, samples).step,
            OSQP: learned_from(design, samples, "osqp").step,
            **self._on_state,
        }
        names = rng.permutation([*on_state, *self._on_qp]).tolist()
        turns = [(name, index) for name in names for index in range(STEPS)]
        if by_step:
            turns.sort(key=lambda turn: turn[1])
        answers = [
            (name, steps[index], *timed(call, argument))
            for name, index, call, argument in list(self._calls(turns, steps, on_state))
        ]
        for name, step, time, answer in answers:
            if answer is None:
                self.failures[name] += 1
                continue
            self.times[name, step.kind].append(time)
            if name not in self._on_state:
                error = np.abs(getattr(answer, "plan", answer) - step.plan).max()
                self.plan_errors[name] = max(self.plan_errors[name], error)

    def _calls(
        self, turns: list[tuple[str, int]], steps: list[Step], on_state: dict[str, Any]
    ) -> Iterator[tuple[str, int, Any, Array]]:
        for name, index in turns:
            step = steps[index]
            if name in on_state:
                yield name, index, on_state[name], step.x
            elif step.kind == QP:
                key = name, len(step.A)
                if key not in self._workspaces:
                    self._workspaces[key] = self._on_qp[name](self._design.H, step.A)
                yield name, index, self._workspaces[key], step.b

    def report(self) -> None:
        """Print the times, and the ratios of their medians."""
        rows = []
        for kind in QP, FREE, UPDATE, RECENTRE, "degraded":
            reference = np.median(self.times.get((OURS, kind), np.nan))
            for name in OURS, BARE, OSQP, *PEER_MODULES:
                if times := self.times.get((name, kind)):
                    figures = [f"{value:,.1f}" for value in np.percentile(times, [50, 99, 100])]
                    ratio = f"{np.median(times) / reference:,.2f}"
                    rows.append([kind, name, len(times), *figures, ratio])
        print_table(["Step", "Who", "Count", "Median µs", "99% µs", "Max µs", "÷ step()"], rows)

        print()
        for top, bottom in ((OURS, QP), (BARE, QP)), ((OURS, UPDATE), (OURS, QP)):
            if top in self.times:
                ratio = np.median(self.times[top]) / np.median(self.times[bottom])
                print(f"{', '.join(top)} ÷ {', '.join(bottom)}: {ratio:.1f}")
        for name, error in sorted(self.plan_errors.items()):
            print(f"{name}: plans within {error:.0e} of the recorded ones")
        for name, count in self.failures.items():
            print(f"{name}: {count} failed solves, left out of the table")


def compare_sample_counts(
    design: TubeDesign, most: int, runs: int, rng: np.random.Generator
) -> None:
    """Print the time and memory of a controller after 100 samples, and after `most`."""
    samples = TRUTH.sample(most, rng)
    # Both begin with the same extremes, so that they solve the same QPs.
    corners = TRUTH.true_set.vertices
    samples[: len(corners)] = corners
    controllers, memory = {}, {}
    tracemalloc.start()
    for count in OFFLINE_SAMPLES, most:
        gc.collect()
        before = tracemalloc.get_traced_memory()[0]
        mpc = controllers[count] = learned_from(design, samples[:OFFLINE_SAMPLES])
        for first in range(OFFLINE_SAMPLES, count, 100):
            mpc.learn(samples[first : first + 100])
        gc.collect()
        memory[count] = tracemalloc.get_traced_memory()[0] - before
    tracemalloc.stop()

    saved = {count: mpc.learner.memory.blocks() for count, mpc in controllers.items()}
    times: dict[tuple[int, str], list[float]] = defaultdict(list)
    for _ in range(runs):
        steps = record(learned_from(design, samples[:OFFLINE_SAMPLES]), TRUTH.sample(STEPS, rng))
        for count in rng.permutation(list(controllers)).tolist():
            mpc = controllers[count]
            mpc.restore(saved[count])
            mpc.reset_history()
            for step in steps:
                times[count, step.kind].append(timed(mpc.step, step.x)[0])
    print_table(
        ["Samples", f"Median µs, {QP}", f"Median µs, {FREE}", "Python heap, bytes"],
        [
            [f"{count:,}", *(f"{np.median(times[count, k]):.1f}" for k in (QP, FREE)), f"{used:,}"]
            for count, used in memory.items()
        ],
    )


def main() -> None:
    """Run the benchmark."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=50)
    parser.add_argument("--samples", type=int, default=10**6, help="0 skips that comparison")
    parser.add_argument("--tube", choices=["maximal", "minkowski"], default="maximal")
    parser.add_argument("--no-peers", action="store_true")
    parser.add_argument(
        "--by-step",
        action="store_true",
        help="take turns at every step, not every run, so that each call finds the caches cold",
    )
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()

    design, rng = case_study(tube=options.tube), np.random.default_rng(options.seed)
    contest = Contest(design, not options.no_peers)
    for _ in range(options.runs):
        contest.play(rng, options.by_step)
    contest.report()
    if options.samples > OFFLINE_SAMPLES:
        compare_sample_counts(design, options.samples, options.runs, rng)
    print_machine(["numpy", "daqp", "highspy", "osqp", "casadi", "ampyc", "cvxpy", "do-mpc"])


if __name__ == "__main__":
    main()
