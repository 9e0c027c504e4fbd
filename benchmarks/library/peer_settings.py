"""Find the settings at which each peer is quickest on a case, among those that solve it."""

from __future__ import annotations

import itertools
from collections.abc import Callable

import numpy as np
from recorded_cases import Case
from replay_nominal import OSQPSettings, TinySettings, box_limits
from replays import Contestant, Replay
from toolchain import ToolError

RHOS = [float(f"{digit}e{power}") for power in range(-4, 3) for digit in (1, 2, 5)]
TIGHT_TOLERANCE = 1e-8
# How far TinyMPC's input may lie from the one at the tight tolerance, as a share of the limit.
MOST_ERROR = 0.05


def best_for_tinympc(case: Case, make: Callable[..., Contestant]) -> TinySettings:
    """Return the ρ with the fewest iterations, among those that leave the fewest steps unsolved.

    Iterations set its time, and have no noise. Its dual residual is a multiple of ρ, so at a tiny ρ
    it reports success before it has read the reference. Such a ρ is passed over.
    """
    trials, needs_qp = {rho: make(TinySettings(rho), 1)() for rho in RHOS}, case.needs_qp
    ranks = {
        rho: (np.count_nonzero(~trial.solved), trial.iterations[needs_qp].mean())
        for rho, trial in trials.items()
    }
    print("TinyMPC's mean iterations (and unsolved steps) at each ρ:")
    print(", ".join(f"{rho:g}: {mean:.1f} ({unsolved})" for rho, (unsolved, mean) in ranks.items()))
    for rho in sorted(ranks, key=ranks.get):
        error = _input_error(case, trials[rho], make(TinySettings(rho, TIGHT_TOLERANCE), 1)())
        verdict = "chosen" if error <= MOST_ERROR else "passed over"
        print(f"ρ = {rho:g} is {verdict}: it stops up to {error:.1%} of a limit from its optimum.")
        if error <= MOST_ERROR:
            return TinySettings(rho)
    raise ToolError("no ρ brings it near its optimum")


def best_for_cvxpygen(case: Case, make: Callable[..., Contestant]) -> OSQPSettings:
    """Return the quickest settings, among those that leave the fewest steps unsolved."""
    needs_qp = case.needs_qp

    def rank(settings: OSQPSettings) -> tuple[int, float]:
        trial = make(settings, 2)()
        return np.count_nonzero(~trial.solved), trial.times[needs_qp].mean()

    grid = itertools.product([0.1, 1, 10], [1, 5, 10, 25])
    best = min(itertools.starmap(OSQPSettings, grid), key=rank)
    print(f"CVXPYgen's OSQP starts at ρ = {best.rho}, and checks every {best.interval} iterations.")
    return best


def _input_error(case: Case, trial: Replay, tight: Replay) -> float:
    most_u = box_limits(case)[case.mpc.design.system.states :]
    errors = np.abs(np.subtract(trial.answers, tight.answers)) / most_u
    both = trial.solved & tight.solved
    return errors[both].max() if both.any() else np.inf
