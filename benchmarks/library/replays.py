"""Time each step of a recorded case, in a C program or from Python."""

from __future__ import annotations

import gc
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from recorded_cases import Case, Run, Step
from step_peers import silenced
from toolchain import C_FILES, Toolchain, run_tool

from rigid_tube_mpc.arrays import Array

SPEED_FILES = C_FILES / "speed"
# The kinds of record in a script, as in c/speed/replay.c.
SET_UP, STEP = 0, 1


class Replay(NamedTuple):
    """What each step took in µs and gave. `clock` is what timing nothing took, beside each."""

    times: Array
    clock: Array
    solved: np.ndarray
    iterations: Array
    answers: Sequence[Array]

    @property
    def net_times(self) -> Array:
        """The times less the clock's own cost."""
        return self.times - self.clock.mean()

    def least(self, other: Replay) -> Replay:
        """Return this replay with each time the lesser of the two."""
        times, clock = np.minimum(self.times, other.times), np.minimum(self.clock, other.clock)
        return self._replace(times=times, clock=clock)


# Each call replays the whole case, from new controllers.
Contestant = Callable[[], Replay]


def script_record(kind: int, *parts: ArrayLike) -> Array:
    """Return a record of a script: its kind, its length, and the rows of each part in turn."""
    values = np.concatenate([np.ravel(part) for part in parts])
    return np.concatenate([[kind, len(values)], values], dtype=float)


def replay_program(
    tools: Toolchain, program: Path, adapter: str, options: Sequence[str], objects: Sequence[Path]
) -> Path:
    """Link the timing loop with `objects` and their `adapter`, a file in c/speed."""
    loop = tools.compile(SPEED_FILES / "replay.c", [])
    adapted = tools.compile(SPEED_FILES / adapter, options)
    return tools.link(program, [loop, adapted, *objects], is_cpp=adapter.endswith(".cpp"))


def in_c(program: Path, records: Iterable[Array], passes: int = 3) -> Contestant:
    """Return a contestant that has `program` play `records`. Its first pass warms the caches."""
    script, results = program.with_suffix(".script"), program.with_suffix(".results")
    np.concatenate(list(records)).tofile(script)

    def replay() -> Replay:
        run_tool(program, script, passes, results)
        values, rows, answers, at = np.fromfile(results), [], [], 0
        while at < len(values):
            *row, length = values[at : at + 5]
            rows.append(row)
            answers.append(values[at + 5 : at + 5 + int(length)])
            at += 5 + int(length)
        nanoseconds, clock, solved, iterations = np.transpose(rows)
        return Replay(nanoseconds / 1e3, clock / 1e3, solved > 0, iterations, answers)

    return replay


class Player(NamedTuple):
    """A controller in Python: the call to time, and how to read whether it solved.

    `read` turns what `step` returned into (solved, iterations, input).
    """

    step: Callable[[Step], Any]
    read: Callable[[Any], tuple[bool, float, Array]]


def in_python(case: Case, start: Callable[[Run], Player]) -> Contestant:
    """Return a contestant that has `start` make a player for each run."""

    def replay() -> Replay:
        rows = []
        with silenced():
            for run in case.runs:
                rows += _play(start(run), run.steps)
        times, clock, solved, iterations, answers = map(np.array, zip(*rows, strict=True))
        return Replay(times / 1e3, clock / 1e3, solved, iterations, answers)

    return replay


def _play(player: Player, steps: list[Step]) -> list[tuple[Any, ...]]:
    (call, read), now, rows = player, time.perf_counter_ns, []
    # A collection would strike the same step in every replay, for garbage that is not its own.
    gc.disable()
    for step in steps:
        first = now()
        _nothing(step)
        second = now()
        answer = call(step)
        third = now()
        rows.append((third - second, second - first, *read(answer)))
    gc.enable()
    return rows


def _nothing(_: Step) -> None:
    pass
