"""The problem that stands in when the QP has no answer. It always gives a finite input."""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg import block_diag

from ..arrays import Array
from .prediction import Prediction
from .solvers import make_solver
from .system import LinearSystem

# How much more a violation costs than the correction that would remove it.
_PENALTY = 1e3
_MAX_SLACKS = 12
# An unstable plant runs away from saturated inputs, so the plan ends at this much growth.
_MAX_GROWTH = 100.0
# Beyond this many times a bound, rounding would swamp the input. The clipped u = Kx acts there.
_MAX_EXCESS = 1e9
# A tube with no room would put the stiff penalty on the set point itself, and so amplify noise.
_LEAST_ROOM = 0.25


class SoftenedProblem:
    """Nominal MPC from x over the horizon, with hard input limits and penalised state limits."""

    def __init__(self, system: LinearSystem, K: Array, H: Array, prediction: Prediction) -> None:
        n, count, horizon = system.states, len(system.F), prediction.horizon
        radius = float(np.abs(np.linalg.eigvals(system.A)).max())
        if radius > 1 + 1e-9:
            horizon = min(horizon, math.ceil(math.log(_MAX_GROWTH) / math.log(radius)))
        self._K, self._corrections = K, len(H) - n
        self._is_hard = np.count_nonzero(system.F, axis=1) == 0
        self._input_limits = system.G[self._is_hard]

        rows = np.vstack([prediction.stage(step)[:count] for step in range(horizon + 1)])
        steps = np.repeat(np.arange(horizon + 1), count)
        kinds = np.tile(np.arange(count), horizon + 1)
        steerable = rows[:, n:].any(axis=1) & ~(self._is_hard[kinds] & (steps == horizon))
        rows, steps, self._kinds = rows[steerable], steps[steerable], kinds[steerable]
        self._from_state = np.ascontiguousarray(rows[:, :n])

        # Neighbouring steps share a slack, which keeps long horizons quick.
        soft = np.flatnonzero(~self._is_hard[self._kinds])
        slacks = min(horizon + 1, _MAX_SLACKS)
        relief = np.zeros((len(rows), slacks))
        leverage = np.sqrt((rows[soft, n:] ** 2 / np.diag(H)[n:]).sum(axis=1).max(initial=0.0))
        relief[soft, steps[soft] * slacks // (horizon + 1)] = -leverage / np.sqrt(_PENALTY)
        cost = block_diag(H[n:, n:], np.eye(slacks))
        A = np.hstack([rows[:, n:], relief])
        self._solver = make_solver("daqp", cost, A) if len(A) else None

    def solve(self, x: Array, room: Array) -> tuple[Array, Array]:
        """Return an input within the input limits, and the plan that it begins."""
        bounds = np.where(self._is_hard, 1.0, np.clip(room[: len(self._is_hard)], _LEAST_ROOM, 1.0))
        bounds = bounds[self._kinds] - self._from_state.dot(x)
        answer = None
        if self._solver is not None and bounds.min() > -_MAX_EXCESS:
            answer = self._solver.solve(bounds)
        corrections = np.zeros(self._corrections) if answer is None else answer[: self._corrections]
        u = self._K.dot(x) + corrections[: len(self._K)]
        # u = 0 meets every input limit, so shrinking towards it needs no solver.
        u /= self._input_limits.dot(u).max(initial=1.0)
        return u, np.concatenate([x, corrections])
