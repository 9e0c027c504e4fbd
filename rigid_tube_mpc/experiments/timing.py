"""Table 2: the time of a step, against scenario MPC."""

from __future__ import annotations

import platform
import time
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..mpc import ScenarioMPC, TubeMPC
from . import paper
from .runner import Runner
from .section import Row, Section, as_markdown
from .study import Study

TUBE, SCENARIO, KEPT = "tube", "scenario", "scenario, one deal"
# The approach to the lead, in which constraints bind and every controller needs its QP solver.
APPROACH_STEPS = 5
SETTLED_STEPS = 10
# A busy machine interrupts a slower controller more often, which would flatter the faster one. A
# run is deterministic, so it is replayed, and each step keeps its least time.
REPLAYS = 3


class Run(NamedTuple):
    """One controller's closed loop."""

    microseconds: Array
    cost: float
    converged: bool


def race(study: Study, samples: int, index: int) -> dict[str, Run]:
    """Run each controller on the same samples and disturbances."""
    rng, design = study.rng("timing", samples, index), study.design
    offline = study.disturbance.sample(samples, rng)
    online = study.disturbance.sample(paper.STEPS, rng)
    problem = (design.system, offline, study.Q, study.R, design.horizon)
    seed = int(rng.integers(2**32))
    replays: dict[str, list[Run]] = {TUBE: [], SCENARIO: [], KEPT: []}
    for _ in range(REPLAYS):
        replays[TUBE].append(_follow(study, study.controller(offline), online))
        for name, redraw in ((SCENARIO, True), (KEPT, False)):
            baseline = ScenarioMPC(*problem, seed=seed, redraw=redraw)
            replays[name].append(_follow(study, baseline, online))
    return {
        name: runs[0]._replace(
            microseconds=np.array([one.microseconds for one in runs]).min(axis=0)
        )
        for name, runs in replays.items()
    }


def _follow(study: Study, controller: TubeMPC | ScenarioMPC, disturbances: Array) -> Run:
    x, states, times, cost = np.array(paper.START), [], [], 0.0
    for w in disturbances:
        begin = time.perf_counter()
        u = controller.step(x).u
        times.append(time.perf_counter() - begin)
        cost += float(x @ study.Q @ x + study.R * u @ u)
        x = study.advance(x, u, w)
        states.append(x)
    best = study.design.tube_for(study.best_set)
    target = study.design.S.scaled(best.learned.alpha, best.centre)
    return Run(1e6 * np.array(times), cost, target.contains(states[-SETTLED_STEPS:]))


def run(study: Study, runner: Runner) -> Section:
    """Time the controllers in turn, so that a busy machine slows them alike."""
    repeats = 2 if study.quick else 15
    cases = [(samples, index) for index in range(repeats) for samples in paper.TABLE_2]
    races = list(zip(cases, runner.map_here("Table 2", race, cases), strict=True))
    rows = {
        (samples, name): _row(
            study, samples, name, [runs[name] for case, runs in races if case[0] == samples]
        )
        for samples in paper.TABLE_2
        for name in (TUBE, SCENARIO, KEPT)
    }
    columns = {
        "Samples": "{samples:,}",
        "Controller": "{controller}",
        "Scenarios": "{scenarios}",
        "Mean, paper (ms)": "{paper_mean_ms:,.1f}",
        "Longest, paper (ms)": "{paper_longest_ms:,.1f}",
        "Mean, ours (µs)": "{mean_us:.0f}",
        "Longest, ours (µs)": "{longest_us:.0f}",
        f"First {APPROACH_STEPS} steps, ours (µs)": "{approach_us:.0f}",
        "Cost": "{cost:.1f}",
        "Converged": "{converged} of {runs}",
    }
    fewest, most = min(paper.TABLE_2), max(paper.TABLE_2)

    def ratios(name: str, key: str) -> str:
        low, high = (rows[n, name][key] / rows[n, TUBE][key] for n in (fewest, most))
        return f"{low:.1f} and {high:.1f}"

    blocks = [
        f"Runs of {paper.STEPS} steps, on {platform.system()} {platform.machine()} with Python "
        f"{platform.python_version()}. A step's time is the least of {REPLAYS} replays, and each "
        f"figure is the median over {repeats} runs. The tube's time includes learning. Note the "
        "units. The cost is Σ xᵀQx + uᵀRu along the run. A run has "
        f"converged if its last {SETTLED_STEPS} states lie in the tube of W_opt about the origin.",
        as_markdown(list(rows.values()), columns),
        f"**The gap.** With {fewest:,} and {most:,} samples, a mean step of scenario MPC takes "
        f"{ratios(SCENARIO, 'paper_mean_ms')} times the tube's in the paper, and "
        f"{ratios(SCENARIO, 'mean_us')} times here. Once the state is inside the tube, the tube "
        f"controller needs no solver; over the first {APPROACH_STEPS} steps, where it does, the "
        f"ratios are {ratios(SCENARIO, 'approach_us')}.",
        "**Why it differs.** The authors give Ipopt, from MATLAB, the constraints of every "
        "scenario. With one input sequence for all scenarios, only the worst scenario of each "
        "constraint and their mean matter, so our baseline solves the same kind of problem as a QP "
        "of fixed size, with the same solver as the tube. (Its last state costs xᵀPx, like the "
        "tube's, where theirs costs xᵀQx.) What still grows with the samples is dealing them into "
        "new scenarios at each step. The rows marked *one deal* keep the first scenarios, which "
        "gives up their independence from step to step, and take "
        f"{ratios(KEPT, 'mean_us')} times the tube's mean. The growth in the paper's table thus "
        "belongs to the baseline's formulation more than to scenario MPC. What the tube adds is a "
        "QP that stays feasible while disturbances stay in the learned set, and online learning.",
    ]
    return Section("table2", "Computation time (Table 2)", {"": list(rows.values())}, None, blocks)


def _row(study: Study, samples: int, name: str, runs: list[Run]) -> Row:
    times = np.array([one.microseconds for one in runs])
    theirs = paper.TABLE_2[samples].get(name)
    return {
        "samples": samples,
        "controller": name,
        "scenarios": None if name == TUBE else samples // study.design.horizon,
        "runs": len(runs),
        "converged": sum(one.converged for one in runs),
        "cost": float(np.mean([one.cost for one in runs])),
        "mean_us": float(np.median(times.mean(axis=1))),
        "longest_us": float(np.median(times.max(axis=1))),
        "approach_us": float(np.median(times[:, :APPROACH_STEPS].mean(axis=1))),
        "paper_mean_ms": theirs and round(1e3 * theirs[0], 1),
        "paper_longest_ms": theirs and round(1e3 * theirs[1], 1),
    }
