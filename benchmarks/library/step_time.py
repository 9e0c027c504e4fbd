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
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import step_peers
from core_timing import START, Q, R, case_study, import_as_other, print_machine, print_table, timed

from rigid_tube_mpc.arrays import Array
from rigid_tube_mpc.learning import Learner
from rigid_tube_mpc.mpc import TubeDesign, TubeMPC
from rigid_tube_mpc.simulation.case_study import CaseStudyDisturbance

OFFLINE_SAMPLES, STEPS = 100, 50
QP, FREE, UPDATE, RECENTRE = "needs the QP", "u = Kx", "updates Ŵ", "recentres Ŵ"
OURS, OSQP, BARE = "step()", "step() on OSQP", "bare DAQP"
OTHER, FACETS, TRACKING = "step() of --against", "step() with facets", "step() with track"
BARE_TRACKING = "bare DAQP with track"
# TinyMPC's default ρ is 1. It is quickest near 0.1 where no limit binds, and near 10 elsewhere.
TINYMPC = {f"TinyMPC, ρ = {rho}": rho for rho in (0.1, 1, 10)}
IPOPT, AMPYC, DO_MPC = "Ipopt", "ampyc", "do-mpc"
PEER_MODULES = dict.fromkeys(TINYMPC, "tinympc") | {
    IPOPT: "casadi",
    AMPYC: "ampyc",
    DO_MPC: "do_mpc",
}
TRUTH = CaseStudyDisturbance()
RATIOS = [
    ((OURS, QP), (BARE, QP)),
    ((OURS, QP), (OTHER, QP)),
    ((OURS, FREE), (OTHER, FREE)),
    ((OURS, UPDATE), (OTHER, UPDATE)),
    *(((OURS, kind), (name, kind)) for kind in (QP, FREE) for name in TINYMPC),
    ((OURS, UPDATE), (OURS, QP)),
    ((FACETS, UPDATE), (OURS, QP)),
    ((TRACKING, QP), (BARE_TRACKING, QP)),
]

Times = dict[tuple[str, str], list[float]]


class Step(NamedTuple):
    """One recorded step. `A` and `b` are its QP's constraints, and `plan` is its answer."""

    x: Array
    kind: str
    A: Array
    b: Array
    plan: Array


class Turn(NamedTuple):
    """One call to time. `plan` is what it should answer, if it solves the recorded QP."""

    index: int
    name: str
    kind: str
    call: Callable[[Array], Any]
    argument: Array
    plan: Array | None


def learned_from(
    design: TubeDesign, samples: Array, solver: str = "daqp", shape: str = "scaled"
) -> TubeMPC:
    """Return a new controller that has learned `samples`."""
    mpc = TubeMPC.from_design(design, Learner(design.prior, OFFLINE_SAMPLES, shape=shape), solver)
    mpc.learn(samples)
    return mpc


def following(mpc: TubeMPC, references: Array) -> Callable[[Array], Any]:
    """Return a `step` that is given the next of `references` at each call."""
    remaining = iter(list(references))
    return lambda x: mpc.step(x, None, next(remaining))


def record(mpc: TubeMPC, disturbances: Array, references: Array | None = None) -> list[Step]:
    """Run the closed loop from the start state."""
    system, x, steps = mpc.design.system, START, []
    step = mpc.step if references is None else following(mpc, references)
    mpc.reset_history()
    for w in disturbances:
        before, escapes = mpc.learned, mpc.escapes
        result, (A, b) = step(x), mpc.constraints()
        if result.status != "optimal":
            kind = result.status
        elif mpc.escapes > escapes:
            kind = UPDATE
        elif mpc.learned is not before:
            kind = RECENTRE
        else:
            kind = QP if b.min() < 0 else FREE
        steps.append(Step(x, kind, A, b, result.plan))
        x = system.A @ x + system.B @ result.u + w
    return steps


def other_checkout(root: Path, design: TubeDesign, tube: str) -> Callable[[Array], Any]:
    """Return what makes a controller from samples, with the package in the folder `root`."""
    import_as_other(root)
    mpc, learning, sets = map(
        importlib.import_module, ["other.mpc", "other.learning", "other.sets"]
    )
    ours, prior = design.system, sets.Polytope(design.prior.A, design.prior.b)
    system = mpc.LinearSystem(ours.A, ours.B, ours.F, ours.G)
    theirs = mpc.TubeDesign(system, prior, Q, R, design.horizon, tube)

    def controller(samples: Array) -> Any:
        made = mpc.TubeMPC.from_design(theirs, learning.Learner(prior, OFFLINE_SAMPLES))
        made.learn(samples)
        return made

    return controller


class Contest:
    """Replays recorded runs on every contestant that is installed."""

    def __init__(self, tube: str, with_peers: bool, against: Path | None) -> None:
        self.times: Times = defaultdict(list)
        self.failures: dict[str, int] = defaultdict(int)
        self.plan_errors: dict[str, float] = defaultdict(float)
        self._design = design = case_study(tube=tube)
        self._tracking = case_study(tube=tube, track=[[1, 0]])
        self._other = against and other_checkout(against, design, tube)
        self._on_qp = {BARE: step_peers.bare_daqp}
        self._workspaces: dict[tuple[str, int], step_peers.Solve] = {}
        self._on_state = {}
        # The peers cannot learn, so they get the set that learning tends to.
        best_set = Learner(design.prior, 1).learn(TRUTH.true_set.vertices).polytope
        for name, module in PEER_MODULES.items() if with_peers else ():
            if importlib.util.find_spec(module) is None:
                print(f"{name} is skipped: {module} is not installed")
            elif name in TINYMPC:
                self._on_state[name] = step_peers.tinympc(design, TINYMPC[name])
            elif name == IPOPT:
                self._on_qp[name] = step_peers.ipopt
            else:
                self._on_state[name] = getattr(step_peers, module)(design, best_set)

    def play(self, rng: np.random.Generator, by_step: bool) -> None:
        """Record one run and time it. The contestants' order is drawn anew."""
        runs = self._runs(rng)
        turns = [turn for index in rng.permutation(len(runs)) for turn in runs[index]]
        if by_step:
            turns.sort(key=lambda turn: turn.index)
        with step_peers.silenced():
            answers = [timed(turn.call, turn.argument) for turn in turns]
        for turn, (time, answer) in zip(turns, answers, strict=True):
            if answer is None:
                self.failures[turn.name] += 1
                continue
            self.times[turn.name, turn.kind].append(time)
            if turn.plan is not None:
                error = np.abs(getattr(answer, "plan", answer) - turn.plan).max()
                self.plan_errors[turn.name] = max(self.plan_errors[turn.name], error)

    def _runs(self, rng: np.random.Generator) -> list[list[Turn]]:
        design, tracking = self._design, self._tracking
        samples, pushes = TRUTH.sample(OFFLINE_SAMPLES, rng), TRUTH.sample(STEPS, rng)
        # The reference moves at every step, and jumps at every tenth, sometimes beyond a limit.
        references = np.repeat(rng.uniform(-20, 20, (STEPS // 10, 1)), 10, axis=0)
        references += rng.uniform(-0.1, 0.1, references.shape)
        steps = record(learned_from(design, samples), pushes)
        by_facets = record(learned_from(design, samples, shape="facets"), pushes)
        tracked = record(learned_from(tracking, samples), pushes, references)

        ours = {
            OURS: (learned_from(design, samples).step, steps),
            OSQP: (learned_from(design, samples, "osqp").step, steps),
            FACETS: (learned_from(design, samples, shape="facets").step, by_facets),
            TRACKING: (following(learned_from(tracking, samples), references), tracked),
        }
        if self._other:
            ours[OTHER] = self._other(samples).step, steps
        runs = [
            [Turn(i, name, step.kind, call, step.x, step.plan) for i, step in enumerate(recorded)]
            for name, (call, recorded) in ours.items()
        ]
        for name, call in self._on_state.items():
            runs.append([Turn(i, name, s.kind, call, s.x, None) for i, s in enumerate(steps)])
        for name, build in self._on_qp.items():
            runs.append(list(self._solves(name, build, design, steps)))
        runs.append(list(self._solves(BARE_TRACKING, step_peers.bare_daqp, tracking, tracked)))
        return runs

    def _solves(
        self, name: str, build: Callable[..., Any], design: TubeDesign, steps: list[Step]
    ) -> Iterator[Turn]:
        for index, step in enumerate(steps):
            if step.kind == QP:
                key = name, len(step.A)
                if key not in self._workspaces:
                    self._workspaces[key] = build(design.H, step.A)
                # A tracking QP's variables are measured from its goal, and a plan's are not.
                plan = None if design.tracks else step.plan
                yield Turn(index, name, QP, self._workspaces[key], step.b, plan)

    def report(self) -> None:
        """Print the times, and the ratios of their medians."""
        rows = []
        for kind in QP, FREE, UPDATE, RECENTRE, "degraded":
            reference = np.median(self.times.get((OURS, kind), np.nan))
            for name in OURS, OTHER, BARE, FACETS, TRACKING, BARE_TRACKING, OSQP, *PEER_MODULES:
                if times := self.times.get((name, kind)):
                    figures = [f"{value:,.1f}" for value in np.percentile(times, [50, 99, 100])]
                    ratio = f"{np.median(times) / reference:,.2f}"
                    rows.append([kind, name, len(times), *figures, ratio])
        print_table(["Step", "Who", "Count", "Median µs", "99% µs", "Max µs", "÷ step()"], rows)

        print()
        for top, bottom in RATIOS:
            if top in self.times and bottom in self.times:
                ratio = np.median(self.times[top]) / np.median(self.times[bottom])
                print(f"{', '.join(top)} ÷ {', '.join(bottom)}: {ratio:.2f}")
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
    parser.add_argument("--against", type=Path, help="another checkout, whose step() also plays")
    parser.add_argument(
        "--by-step",
        action="store_true",
        help="take turns at every step, not every run, so that each call finds the caches cold",
    )
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()

    design, rng = case_study(tube=options.tube), np.random.default_rng(options.seed)
    contest = Contest(options.tube, not options.no_peers, options.against)
    for _ in range(options.runs):
        contest.play(rng, options.by_step)
    contest.report()
    if options.samples > OFFLINE_SAMPLES:
        compare_sample_counts(design, options.samples, options.runs, rng)
    print_machine(
        ["numpy", "daqp", "highspy", "osqp", "casadi", "ampyc", "cvxpy", "do-mpc", "tinympc"]
    )


if __name__ == "__main__":
    main()
