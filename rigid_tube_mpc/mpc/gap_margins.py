"""What a plan keeps free while the estimate's error exceeds its steady bound."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..learning import LearnedSet
from ..sets import Polytope
from .design import TubeDesign
from .error_set import ErrorSet
from .long_qp import FIRM_STEPS
from .observer import Observer


class GapMargins:
    """Bounds the true state's distance from the plan, were the outputs to return at the next step.

    That distance δ and the error ε follow δ⁺ = Φδ − BKε + Ed and ε⁺ = (I − LC)(Aε + Ed) − Lv, from
    δ = ε. The bound for the next step holds even if the gap goes on, and then it is planned anew.
    All is on the rows of `design.system`, of which those on the input alone need no margin.
    """

    def __init__(
        self, design: TubeDesign, observer: Observer, disturbances: Polytope, noise: Polytope
    ) -> None:
        system, n, size = design.system, design.system.states, len(design.Phi)
        K, C = design.gain[:, :n], design.prediction.C[: len(system.F)]
        self._on_state = system.F.any(axis=1)
        self._steady = system.scales(observer.given) * observer.error_reach
        joint = np.block([[design.Phi, -design.model.B @ K], [np.zeros((n, size)), observer.Phi]])
        rows = [np.hstack([C, -system.G @ K])]
        for _ in range(FIRM_STEPS - 1):
            rows.append(rows[-1] @ joint)
        on_distance, on_error = np.split(np.vstack(rows), [size], axis=1)
        self._rows = on_distance[:, :n] + on_error
        pushed = on_distance[:, :n] @ observer.given.E + on_error @ observer.E
        self._to_come = self._sums(
            disturbances.support(pushed) + noise.support(-on_error @ observer.L)
        )
        self._on_innovation = on_distance @ design.model.E

    def inflated(self, errors: ErrorSet, learned: LearnedSet) -> Array:
        """Return each step's margins, beyond the tube of `learned` and the steady error."""
        lower, upper = learned.polytope.bounds
        rows = self._on_innovation
        in_tube = self._sums(np.maximum(rows * lower, rows * upper).sum(axis=1))
        reach = errors.support(self._rows).reshape(FIRM_STEPS, -1)
        return self._beyond_steady(reach + self._to_come - in_tube)

    def usual(self, errors: ErrorSet) -> Array:
        """Return the margins once the innovation is as usual, and so the tube's to cover."""
        reach = errors.support(self._rows[: len(self._steady)])
        return self._beyond_steady(np.tile(reach, (FIRM_STEPS, 1)))

    def _beyond_steady(self, reach: Array) -> Array:
        return np.asarray(np.maximum(reach - self._steady, 0.0) * self._on_state)

    def _sums(self, terms: Array) -> Array:
        """Return for each step the sum of the `terms` of those before it."""
        terms = terms.reshape(FIRM_STEPS, -1)
        return np.asarray(np.cumsum(terms, axis=0) - terms)
