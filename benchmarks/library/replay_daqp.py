"""Bare DAQP in C on our QP, at the steps that need it. Its bounds are ready, and not timed."""

from __future__ import annotations

from collections.abc import Iterator
from importlib import metadata
from pathlib import Path

import numpy as np
from recorded_cases import Case, Step
from replays import SET_UP, STEP, Contestant, Replay, in_c, replay_program, script_record
from toolchain import Toolchain

from rigid_tube_mpc.arrays import Array
from rigid_tube_mpc.mpc.solvers import QPSolver, make_solver

# DAQP's own package is built with these, which let the compiler vectorise its sums.
OWN_FLAGS = ["-fassociative-math", "-fno-signed-zeros", "-fno-trapping-math"]
NO_BOUND = 1e30


def bare(case: Case, tools: Toolchain, folder: Path, is_tuned: bool = False) -> Contestant:
    """Return DAQP. If it `is_tuned`, it gets its own flags too, and opposite rows as one."""
    sources = tools.sources("daqp", metadata.version("daqp")) / "csrc"
    options = [f"-I{sources / 'include'}", *(OWN_FLAGS if is_tuned else [])]
    objects = [tools.compile(file, options, is_fixed=True) for file in sources.glob("src/*.c")]
    program = folder / ("daqp_tuned" if is_tuned else "daqp")
    replay_program(tools, program, "bare_daqp.c", options, objects)
    return in_c(program, _records(case, is_tuned))


def distance_from_ours(case: Case, replay: Replay) -> float:
    """Return how far DAQP's plans lie from those of the Python controller's solver."""
    return max(
        np.abs(solver.to_z @ y - solver.solve(step.b)).max()
        for (step, solver, _), y in zip(_solves(case), replay.answers, strict=True)
    )


def _solves(case: Case) -> Iterator[tuple[Step, QPSolver, bool]]:
    """Yield each step that needs the QP, a solver for it, and whether it is its run's first."""
    for run in case.runs:
        solver = None
        for step in run.steps:
            if step.b.min() < 0:
                is_first = solver is None
                if is_first or not np.array_equal(solver.A, step.A):
                    solver = make_solver("daqp", step.H, step.A)
                yield step, solver, is_first


def _records(case: Case, pairs_rows: bool) -> Iterator[Array]:
    last = None
    for step, solver, is_first in _solves(case):
        if solver is not last:
            rows = solver.rows
            uppers, lowers = (
                _opposites(rows) if pairs_rows else (range(len(rows)), [-1] * len(rows))
            )
        padded = np.append(step.b, NO_BOUND)
        bounds = padded[uppers], -padded[lowers]
        if solver is not last:
            # New rows cost DAQP its warm start. Within a run it is let off, by a solve in advance.
            yield script_record(
                SET_UP, len(step.H), len(uppers), not is_first, rows[uppers], *bounds
            )
        yield script_record(STEP, *bounds)
        last = solver


def _opposites(rows: Array) -> tuple[list[int], list[int]]:
    """Return the rows to keep, and for each the row that is its negative, or −1."""
    uppers, lowers, unpaired = [], [], {}
    directions = np.round(rows, 13)
    for index, row in enumerate(directions):
        place = unpaired.pop(tuple(-row), None)
        if place is None:
            unpaired[tuple(row)] = len(uppers)
            uppers.append(index)
            lowers.append(-1)
        else:
            lowers[place] = index
    return uppers, lowers
