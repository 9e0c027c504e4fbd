"""Our controller as a contestant: exported and timed in C, compiled, and in Python."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from recorded_cases import Case, Run
from replays import SET_UP, STEP, Contestant, Player, in_c, in_python, replay_program, script_record
from toolchain import Toolchain

from rigid_tube_mpc.arrays import Array


def exported(case: Case, tools: Toolchain, folder: Path) -> Contestant:
    """Return the exported C. It is a file of its own, so nothing is inlined into the timing."""
    sources = folder / "exported"
    case.mpc.export(sources, preview=case.has_preview)
    controller = tools.compile(sources / "controller.c", [])
    program = replay_program(tools, folder / "ours", "ours.c", [f"-I{sources}"], [controller])
    return in_c(program, _records(case))


def compiled(case: Case) -> Contestant:
    """Return `compiled()`, stepped from Python. It has its own flags, as TinyMPC's wheel has."""
    twin = case.mpc.compiled(preview=case.has_preview)

    def restarted() -> Any:
        twin.restart()
        return twin

    return _stepped(case, restarted)


def python(case: Case) -> Contestant:
    """Return the Python controller."""
    return _stepped(case, lambda: copy.copy(case.mpc))


def _records(case: Case) -> Iterator[Array]:
    for run in case.runs:
        yield script_record(SET_UP, run.samples)
        for step in run.steps:
            yield script_record(STEP, step.x, step.reference if case.has_preview else [])


def _stepped(case: Case, new: Callable[[], Any]) -> Contestant:
    def start(run: Run) -> Player:
        controller = new()
        if len(run.samples):
            controller.learn(run.samples)
        return Player(
            lambda step: controller.step(step.x, None, step.reference),
            lambda result: (result.status == "optimal", np.nan, result.u.copy()),
        )

    return in_python(case, start)
