"""Figure 3(d): the area of Ŵ while the controller runs and learns."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..files.figures import new_figure
from ..mpc.result import OPTIMAL
from . import paper, style
from .runner import Runner
from .section import Section, as_markdown
from .study import Study

OFFLINE_SAMPLES = 10


class Run(NamedTuple):
    """The area in force at each step, and what happened on the way."""

    areas: Array
    escapes: int
    degraded: int


def follow(study: Study, steps: int, index: int) -> Run:
    """Run the closed loop, in which the controller recovers each w from the states."""
    rng = study.rng("online area", index)
    mpc = study.controller(study.disturbance.sample(OFFLINE_SAMPLES, rng))
    x, areas, degraded = np.array(paper.START), [], 0
    for w in study.disturbance.sample(steps + 1, rng):
        result = mpc.step(x)
        areas.append(study.area(mpc.learned.alpha))
        degraded += result.status != OPTIMAL
        x = study.advance(x, result.u, w)
    return Run(np.array(areas), mpc.escapes, degraded)


def run(study: Study, runner: Runner) -> Section:
    """Start from a few samples, many times."""
    count, steps = (4, 1_000) if study.quick else (30, 10_000)
    runs = runner.map("online area", follow, [(steps, index) for index in range(count)])
    areas = np.array([one.areas for one in runs])
    means, deviations = areas.mean(axis=0).tolist(), areas.std(axis=0, ddof=1).tolist()
    best = study.area(study.best_set.alpha)
    rows = [
        {"step": step, "mean": mean, "deviation": deviation, "share_of_best": mean / best}
        for step, (mean, deviation) in enumerate(zip(means, deviations, strict=True))
    ]

    figure = new_figure(7, 4.2)
    axes = figure.subplots()
    style.draw_area_band(axes, study, np.arange(steps + 1), means, deviations)
    axes.set_xscale("symlog", linthresh=1, linscale=0.3)
    axes.set(xlabel="step", xlim=(0, steps))
    axes.set_title(f"Learned area online, from {OFFLINE_SAMPLES} samples, {count} runs")
    axes.legend(loc="lower right")

    columns = {
        "Step": "{step:,}",
        "Area, mean ± s.d.": "{mean:.4f} ± {deviation:.4f}",
        "Share of W_opt": "{share_of_best:.0%}",
    }
    blocks = [
        as_markdown([rows[step] for step in (0, 10, 100, 1_000, 10_000) if step <= steps], columns),
        f"In a run of {steps:,} steps, {np.mean([one.escapes for one in runs]):.1f} disturbances "
        f"on average fall outside the set in force. Of all {areas.size:,} steps in the {count} "
        f"runs, {sum(one.degraded for one in runs)} had no feasible QP.",
        "**Differences.** The paper plots this curve and prints no values. Its update makes each "
        "new set hold the whole previous one, which can only give the same area or more. Ours "
        "solves the batch LP on all samples so far, so this is the curve of the section above, "
        f"at {OFFLINE_SAMPLES} + step samples.",
    ]
    return Section("online_area", "Area during a run (Figure 3d)", {"": rows}, figure, blocks)
