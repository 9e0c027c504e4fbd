"""Where each step of a long plan should head, under that step's own limits."""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ..design import TubeDesign
from ..preview_qp import paces
from ..solvers import make_solver
from ..steady_qp import FARTHEST_PATH


class Aims:
    """A step's goal is the steady state within its room that comes nearest to its reference."""

    def __init__(self, design: TubeDesign) -> None:
        self._steady = steady = design.steady
        self._to_taken = design.prediction.C @ steady.settling
        self._nearest = make_solver("daqp", steady.output_metric, steady.D)
        self._lowest, self._highest = np.transpose(steady.reference_range)

    def goals(self, outputs: Array, pushes: Array, room: Array) -> Array:
        """Return the v of the goal for each row. A row that admits none takes the next one's."""
        steady = self._steady
        outputs = np.clip(outputs, self._lowest, self._highest)
        goals: Array = outputs @ steady.from_reference.T + pushes @ steady.from_push.T
        spare = room - pushes @ self._to_taken.T - goals @ steady.D.T
        is_new = np.append((np.diff(np.hstack([goals, spare]), axis=0) != 0).any(axis=1), True)
        is_admitted, later = spare.min(axis=1) >= 0, steady.origin
        for row in reversed(range(len(goals))):
            if is_admitted[row]:
                later = goals[row]
            elif is_new[row] and (change := self._nearest.solve(spare[row])) is not None:
                later = goals[row] + change
            goals[row] = later
        return goals

    def here(self, x: Array, push: Array) -> Array:
        """Return the v of the steady state that is nearest to `x`, whatever the limits."""
        return np.asarray(self._steady.to_nearest.dot(x - self._steady.settling.dot(push)))

    def admitted(self, v: Array, push: Array, room: Array) -> Array | None:
        """Return the nearest to `v` that `room` admits, if there is any."""
        change = self._nearest.solve(room - self._to_taken.dot(push) - self._steady.D.dot(v))
        return None if change is None else v + change

    def along(self, here: Array, goals: Array, hats: Array, pushes: Array) -> Array:
        """Return the aim (state, correction) of each step, from the `goals` at the knots.

        As in a preview, it is corrected for its pace, and a very far goal is approached by stages.
        """
        steady = self._steady
        goals = hats @ steady.towards_each(here, goals, FARTHEST_PATH)
        moves = paces(goals) @ steady.X.T + paces(pushes) @ steady.settling.T
        lasting = goals - moves @ steady.from_push.T
        return np.hstack([lasting @ steady.X.T + (pushes - moves) @ steady.settling.T, lasting])
