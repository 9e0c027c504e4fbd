"""The online QP for a reference or a forecast that changes within the horizon."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from .costs import Cost, Situation, preview_cost
from .design import TubeDesign
from .outlook import Outlook, fill
from .steady_qp import SteadyQP
from .tubes import Tube


class PreviewQP(SteadyQP):
    """It has the constraints of `SteadyQP`, so a plan that is feasible in one is so in the other.

    The nominal path takes in each step's forecast, and the one at the horizon from there on.
    """

    def __init__(self, design: TubeDesign, solver: str, tube: Tube) -> None:
        self._held_row, steady = design.horizon, design.steady
        rows, (n, m), p = design.horizon + 1, steady.X.shape, len(steady.to_output)
        super().__init__(design, solver, tube, wanted=rows * m, moves=rows * n, pushes=rows * n)
        self._wanted, self._moves, self._pushes = (
            self._known.view(name).reshape(rows, -1) for name in ("wanted", "moves", "pushes")
        )
        # Each step's outputs and push, and how they move its steady state.
        self._asked = np.zeros((rows, p + n))
        self._outputs = self._asked[:, :p]
        self._lowest, self._highest = np.transpose(steady.reference_range)

    def follow(self, outlook: Outlook) -> None:
        """Plan for `outlook` from now on."""
        super().follow(outlook)
        self._is_aimed = False

    def ahead(self, v: Array) -> tuple[Array, Array]:
        """Return the best corrections beside `v`, and the pushes beside the held one."""
        planned = self._best[self._plan][len(self.state) :].reshape(-1, len(v))
        corrections = planned[:-1] + planned[-1] - v
        return corrections.ravel(), self._pushes[: self._held_row] - self._held

    def _aim(self) -> bool:
        outputs = self._outputs
        fill(outputs, self.outlook.references)
        outputs -= self._load_output
        np.minimum(np.maximum(outputs, self._lowest), self._highest, out=outputs)
        self._wanted[...] = outputs.dot(self.steady.from_reference.T)
        self._moves[...] = paces(self._asked).dot(self.steady.to_move.T)
        return super()._aim()

    def _draw_in(self, here: Array, share: float) -> None:
        super()._draw_in(here, share)
        self._wanted[...] = here + share * (self._wanted - here)
        self._moves *= share

    def _expect(self, pushes: Array) -> None:
        super()._expect(pushes)
        fill(self._pushes, pushes)
        self._asked[:, -pushes.shape[1] :] = self._pushes

    def _by_step(self, name: str) -> Array:
        return self._known.pick(name).reshape(self._held_row + 1, -1, len(self._values))

    def _formulate(self, x: Array) -> tuple[Situation, Array, Cost]:
        now, ahead = self._situation(x), map(self._by_step, ("wanted", "moves", "pushes"))
        return now, self.steady.X, preview_cost(self._design, now, *ahead)

    def _drifts(self) -> Array:
        beside = self._by_step("pushes")[: self._held_row] - self._known.pick("held")
        return self._design.prediction.drifts(beside)


def paces(rows: Array) -> Array:
    """Return the change from each row to the next, without its jumps. The last row keeps the pace.

    A plant can keep up with a ramp, but to aim at the pace of a jump would only throw it about.
    So a change counts up to twice the larger of its neighbours.
    """
    changes = np.zeros((len(rows) + 1, rows.shape[1]))
    changes[1:-1] = rows[1:] - rows[:-1]
    before, after = 2 * changes[:-2], 2 * changes[2:]
    least, most = np.minimum(before, after), np.maximum(before, after)
    changes[1:-1] = np.minimum(np.maximum(changes[1:-1], np.minimum(least, 0)), np.maximum(most, 0))
    changes[-1] = changes[-2]
    return changes[1:]
