"""The steady states that a plan can head for (Limon, Alvarado, Alamo and Camacho, 2010)."""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg import block_diag, solve_triangular

from ..arrays import Array
from ..sets import Polytope
from ..sets.lp import SupportProgram
from .nu_table import NuTable
from .prediction import FAR, Prediction
from .system import LinearSystem

# A steady state leaves between once and twice this share of each constraint free.
SPARE = 5e-4
# How much more a steady state pays for its distance from the goal than the plan for its own.
_OFFSET_WEIGHT = 100.0
# The slack that ν is chosen for, in a constraint that steady states can leave without end.
_OPEN_SLACK = 100.0
# Moves that leave the outputs alone cost this much, so that the nearest steady state is unique.
_TIE_BREAK = 1e-8
# A reference is drawn in to this many ranges beyond the admissible outputs.
_MAX_RANGES = 1e4


class SteadyStates:
    """Each steady state is held by one lasting correction v, in u = Kx + v.

    Its nominal state is `X`·v, which leaves the slack σ = room − `D`(v − `origin`). A lasting load
    d only adds the error (I − Φ)⁻¹Ed, which the tube holds, so it moves the outputs and no
    constraint. About the steady state, the plan is the regulator's with σ for its room.

    With a proof M from the table, ν is valid for each v with σ ≥ Mσ + `SPARE`. These are the
    *admissible* ones. `rows` and `H` are the QP's, in (s₀ − Xv, corrections, v − goal).
    """

    def __init__(
        self,
        model: LinearSystem,
        gain: Array,
        plan_cost: Array,
        prediction: Prediction,
        table: NuTable,
        states: int,
        track: Array | None,
        bias: Array | None,
    ) -> None:
        (n, m), self._prediction = model.B.shape, prediction
        settling = np.linalg.inv(np.eye(n) - model.A - model.B @ gain)
        self.X, self.rest = settling @ model.B, settling @ model.E
        self.origin = np.zeros(m)
        if model.origin is not None:
            self.origin = model.origin[1] - gain @ model.origin[0]
        self._transient = prediction.rows(table.least + n)[:, :n] @ self.X
        self.D = prediction.C @ self.X + prediction.G
        sizes = np.abs(np.vstack([self._transient, prediction.G])).max(axis=0)
        self.D[np.abs(self.D) < 1e-11 * sizes] = 0.0

        count = len(self.D)
        slack = 1.0 + SupportProgram(self.D, np.ones(count)).maxima(-self.D, FAR)
        self.steps, M = table.first_within(np.where(slack < FAR, slack, _OPEN_SLACK), SPARE)
        self.to_spare = np.eye(count) - M
        self.admissible = self.to_spare @ self.D

        P = plan_cost[:n, :n]
        # The second term tells apart inputs that have the same effect.
        self.metric = self.X.T @ P @ self.X + 1e-4 * plan_cost[-m:, -m:]
        self.to_nearest = np.linalg.solve(self.metric, self.X.T @ P)
        self.H: Array = block_diag(plan_cost, _OFFSET_WEIGHT * self.metric)
        self.to_plan = np.eye(len(self.H))
        self.to_plan[:n, -m:] = self.X

        outputs = np.eye(states) if track is None else track
        self.to_output = outputs @ self.X[:states]
        self.load_to_output = outputs @ (self.rest[:states] + (0.0 if bias is None else bias))
        self.from_reference, self.output_metric = np.zeros((m, states)), self.metric
        self.reference_range = [(0.0, 0.0)] * states
        if track is not None:
            self.from_reference, self.output_metric = self._steering(track)
            self.reference_range = self._reference_range()

    def nu(self, room: Array) -> int | None:
        """Return ν, or `None` if `room` admits no steady state."""
        bounds = self.to_spare.dot(room) - SPARE
        if min(bounds.tolist()) >= 0:
            return self.steps
        if len(self.origin) == 1:
            return self.steps if _has_interval(self.admissible[:, 0].tolist(), bounds) else None
        program = SupportProgram(self.admissible, bounds)
        return None if program.maximum(np.zeros(len(self.origin))) == -math.inf else self.steps

    def rows(self) -> Array:
        """Return the rows of steps 0 to ν, followed by those of an admissible steady state."""
        stages = self._prediction.rows(self.steps)
        on_v = np.vstack([np.tile(self.D, (self.steps + 1, 1)), self.admissible])
        return np.column_stack([np.pad(stages, [(0, len(self.D)), (0, 0)]), on_v])

    def limits(self, to_room: Array) -> Array:
        """Return the bounds of `rows`, given the room, both as matrices on a vector ending in 1."""
        one = np.eye(to_room.shape[1])[-1]
        slack = to_room + np.outer(self.D @ self.origin, one)
        return np.vstack([np.tile(slack, (self.steps + 1, 1)), self.to_spare @ slack - SPARE * one])

    def plans(self, room: Array) -> Polytope:
        """Return the feasible plans, as (s₀ − Xv, corrections, v)."""
        return Polytope(self.rows(), self.limits(room[:, None]))

    def towards(self, start: Array, goal: Array, effort: float) -> Array:
        """Go from `start` towards `goal` as far as u = Kx + v takes `effort` of a constraint."""
        needed = float(np.abs(self._transient.dot(goal - start)).max())
        return goal if needed <= effort else start + (goal - start) * (effort / needed)

    def _steering(self, track: Array) -> tuple[Array, Array]:
        """Return the map from outputs to the least v that comes nearest, and the cost of a miss."""
        root = np.linalg.cholesky(self.metric).T
        from_unit = solve_triangular(root, np.eye(len(root)))
        effect = self.to_output @ from_unit
        # What each output could be, were its terms not to cancel, on a move of unit cost.
        reach = np.abs(track) @ np.diag(self.H)[: track.shape[1]] ** -0.5
        effect[np.abs(effect) <= 1e-9 * reach[:, None]] = 0.0
        if not effect.any():
            raise ValueError(
                "track: expected outputs that differ between steady states, got ones that are the "
                "same in all. A speed, for one, is zero wherever a position rests."
            )
        _, gains, directions = np.linalg.svd(effect)
        gains = np.pad(gains, (0, len(root) - len(gains))) / gains[0]
        weights = np.where(gains > 1e-9, gains**2, _TIE_BREAK * gains[gains > 1e-9].min() ** 2)
        turned = directions @ root
        metric = turned.T @ (np.maximum(weights, 1e-12)[:, None] * turned)
        return from_unit @ np.linalg.pinv(effect, 1e-9), metric

    def _reference_range(self) -> list[tuple[float, float]]:
        """Return the references beyond which only rounding would grow."""
        program = SupportProgram(self.admissible, self.to_spare.sum(axis=1))
        sizes = np.abs(self._transient).max(axis=0)
        move = (np.abs(self.to_output) / np.where(sizes > 0, sizes, 1e-30)).max(axis=1)
        outputs = list(zip(self.to_output, FAR * move, strict=True))
        reach = [[program.maximum(sign * row, far) for row, far in outputs] for sign in (-1, 1)]
        lower, upper = _MAX_RANGES * np.clip(reach, move, FAR * move)
        centre = self.to_output @ self.origin
        return list(zip((centre - lower).tolist(), (centre + upper).tolist(), strict=True))


def _has_interval(slopes: list[float], bounds: Array) -> bool:
    """Whether some number v has `slopes`·v ≤ `bounds`, which needs no linear program."""
    lowest, highest = -math.inf, math.inf
    for slope, bound in zip(slopes, bounds.tolist(), strict=True):
        if slope > 0:
            highest = min(highest, bound / slope)
        elif slope < 0:
            lowest = max(lowest, bound / slope)
        elif bound < 0:
            return False
    return lowest <= highest
