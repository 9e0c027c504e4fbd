"""DAQP, a dual active-set solver: exact, and the fastest on small dense problems."""

from __future__ import annotations

import daqp
import numpy as np

from ...arrays import Array
from .base import QPSolver

_OPTIMAL, _INFEASIBLE = 1, -1


class DAQPSolver(QPSolver):
    """One workspace, of which only the bounds change."""

    def __init__(self, H: Array, A: Array) -> None:
        super().__init__(H, A)
        self._inactive = np.zeros(len(A), dtype=np.intc)
        self._model = daqp.Model()
        self._model.settings = {"primal_tol": 1e-9, "iter_limit": 200 + 20 * len(H)}
        # DAQP's tolerances are absolute, and the minimiser does not depend on the cost's scale.
        scaled = H / np.exp(np.log(np.diag(H)).mean())
        flag, _ = self._model.setup(scaled, np.zeros(len(H)), self.A, np.ones(len(A)))
        if flag < 0:
            raise ValueError(f"H: expected a positive definite cost, got DAQP's exit flag {flag}")

    def _solve(self, b: Array) -> Array | None:
        model = self._model
        flag = model.update(None, None, None, b)
        if flag >= 0:
            z: Array
            z, _, flag, _ = model.solve()
            if flag == _OPTIMAL:
                return z
        self.failure = "the QP is infeasible" if flag == _INFEASIBLE else f"DAQP failed ({flag})"
        return None

    def reset(self) -> None:
        """Empty the active set."""
        self._model.update(sense=self._inactive)
