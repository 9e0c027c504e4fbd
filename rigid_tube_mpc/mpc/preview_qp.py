"""The online QP for a reference or a forecast that changes within the horizon."""

from __future__ import annotations

import statistics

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
        # One row more than the plan has states gives the pace at its end.
        self._held_row, self._rows = design.horizon, design.horizon + 2
        n, m = design.steady.X.shape
        super().__init__(design, solver, tube, wanted=self._rows * m, pushes=self._rows * n)
        self._wanted = self._known.view("wanted").reshape(-1, m)
        self._pushes = self._known.view("pushes").reshape(-1, n)
        self._outputs = np.zeros((self._rows, len(self.steady.to_output)))
        self._aims.append(self._wanted)
        self._lowest, self._highest = np.transpose(self.steady.reference_range)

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
        outputs, references = self._outputs, self.outlook.references
        fill(outputs[:-1], references)
        outputs[-1] = _carried_on(outputs[-4:-1].T.tolist())
        outputs -= self._load_output
        np.minimum(np.maximum(outputs, self._lowest), self._highest, out=outputs)
        outputs.dot(self.steady.from_reference.T, self._wanted)
        return super()._aim()

    def _expect(self, pushes: Array) -> None:
        super()._expect(pushes)
        fill(self._pushes, pushes[: self._held_row + 1])

    def _by_step(self, name: str) -> Array:
        return self._known.pick(name).reshape(self._rows, -1, len(self._values))

    def _formulate(self, x: Array) -> tuple[Situation, Array, Cost]:
        now = self._situation(x)
        cost = preview_cost(self._design, now, self._by_step("wanted"), self._by_step("pushes"))
        return now, self.steady.X, cost

    def _drifts(self) -> Array:
        beside = self._by_step("pushes")[: self._held_row] - self._known.pick("held")
        return self._design.prediction.drifts(beside)


def _carried_on(references: list[list[float]]) -> list[float]:
    """Return each reference's next value, by the lesser of its last two changes.

    So a ramp goes on past the horizon and is followed without error, but a jump is not repeated.
    """
    return [
        last + statistics.median([0.0, last - before[-1], before[-1] - before[0]])
        for *before, last in references
    ]
