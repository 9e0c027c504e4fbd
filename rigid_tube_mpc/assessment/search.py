"""The shortest time gap, or the highest set speed, at which an assessment passes."""

from __future__ import annotations

import bisect
from collections.abc import Callable

import numpy as np

from ..sets import ConvergenceError
from .runner import Runner
from .runs import HIGHEST_SET_SPEED
from .speed_limit import manoeuvre_runs
from .subject import Subject
from .verdict import PASS, Assessment, assess

PARAMETERS = "time_gap", "set_speed"
_TIME_GAPS = [tenths / 10 for tenths in range(5, 41)]  # s
_SPEED_STEP = 0.5  # m/s, for a full-size car


def candidates(subject: Subject, name: str) -> list[float]:
    """Return the values to try, from the boldest to the most careful."""
    if name == "time_gap":
        return _TIME_GAPS
    scale = subject.controller.speed_scale
    speeds = np.arange(HIGHEST_SET_SPEED, 0.0, -_SPEED_STEP) * scale
    return [round(speed, 2) for speed in speeds.tolist() if speed <= HIGHEST_SET_SPEED]


def find(subject: Subject, name: str, count: int, seed: int, runner: Runner) -> Assessment | None:
    """Return the assessment at the boldest value that passes, if any does.

    The search takes it that a more careful value is no worse. The manoeuvres at the set speed
    narrow it down first, as they are few.
    """
    values, passed = candidates(subject, name), {}

    def manoeuvres_pass(tuned: Subject) -> bool:
        runs = manoeuvre_runs(tuned, seed, fastest_only=True)
        return not any(result.findings for _, result in list(runner.results(tuned, runs)))

    def all_pass(tuned: Subject) -> bool:
        if not manoeuvres_pass(tuned):
            return False
        passed[getattr(tuned.controller, name)] = found = assess(tuned, count, seed, runner)
        return bool(found.report["verdict"] == PASS)

    def at(test: Callable[[Subject], bool]) -> Callable[[float], bool]:
        def passes(value: float) -> bool:
            try:
                return test(subject.tuned(name, value))
            except ConvergenceError:  # this tuning has no tube
                return False

        return passes

    low = bisect.bisect_left(values, True, key=at(manoeuvres_pass))
    # The limit is mostly near, so the steps away from it start small.
    high, passes = low, at(all_pass)
    while high < len(values) and not passes(values[high]):
        step = 2 * (high - low + 1)
        low, high = high + 1, max(min(high + step, len(values) - 1), high + 1)
    if high == len(values):
        return None
    return passed[values[bisect.bisect_left(values, True, low, high, key=passes)]]
