"""What a plan keeps free while the estimate's error exceeds its steady bound."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..sets import Polytope
from .design import TubeDesign
from .error_set import ErrorSet
from .long_qp import NEAR_STEPS
from .observer import Observer

# An error that exceeds the steady one by this share of a limit needs no margin.
_NEGLIGIBLE = 1e-5


class GapMargins:
    """Bounds the true state's distance from the estimate's path, were the outputs to return next.

    That distance δ and the error ε follow δ⁺ = Φδ − BKε + Ed and ε⁺ = (I − LC)(Aε + Ed) − Lv, from
    δ = ε. The bound for the next step holds even if the gap goes on, and then it is planned anew.
    All is on the rows of `design.system`.
    """

    def __init__(
        self, design: TubeDesign, observer: Observer, disturbances: Polytope, noise: Polytope
    ) -> None:
        system, n, size = design.system, design.system.states, len(design.Phi)
        K, C = design.gain[:, :n], design.prediction.C[: len(system.F)]
        self._steady = system.scales(observer.given) * observer.error_reach
        joint = np.block([[design.Phi, -design.model.B @ K], [np.zeros((n, size)), observer.Phi]])
        rows = [np.hstack([C, -system.G @ K])]
        for _ in range(NEAR_STEPS - 1):
            rows.append(rows[-1] @ joint)
        on_distance, on_error = np.split(np.vstack(rows), [size], axis=1)
        self._rows = on_distance[:, :n] + on_error
        pushed = on_distance[:, :n] @ observer.given.E + on_error @ observer.E
        terms = disturbances.support(pushed) + noise.support(-on_error @ observer.L)
        terms = terms.reshape(NEAR_STEPS, -1)
        self._to_come = np.cumsum(terms, axis=0) - terms

    def ahead(self, errors: ErrorSet, is_usual: bool) -> Array | None:
        """Return each step's margins beyond the steady error, or `None` once the tube will do."""
        now = self._rows[: len(self._steady)]
        if is_usual and (errors.support(now) - self._steady).max() <= _NEGLIGIBLE:
            return None
        reach = errors.support(self._rows).reshape(NEAR_STEPS, -1)
        return np.asarray(reach + self._to_come - self._steady)
