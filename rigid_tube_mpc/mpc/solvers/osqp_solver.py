"""OSQP, an operator-splitting solver, run to a tolerance that passes the check."""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from .base import QPSolver

_FIRST_RHO = 1.0


class OSQPSolver(QPSolver):
    """One workspace, in variables that make the cost a sphere: ADMM converges far sooner there."""

    def __init__(self, H: Array, A: Array) -> None:
        import osqp
        from scipy import sparse

        super().__init__(H, A)
        self._to_z = np.linalg.inv(np.linalg.cholesky(H / np.diag(H).max())).T
        rows = self.A @ self._to_z
        self._norms = np.maximum(np.linalg.norm(rows, axis=1), 1e-12)
        self._model = osqp.OSQP()
        self._model.setup(
            sparse.identity(len(H), format="csc"),
            np.zeros(len(H)),
            sparse.csc_matrix(rows / self._norms[:, None]),
            np.full(len(A), -np.inf),
            np.ones(len(A)),
            verbose=False,
            eps_abs=1e-9,
            eps_rel=1e-10,
            eps_prim_inf=1e-7,
            max_iter=50_000,
            rho=_FIRST_RHO,
            # The default adapts by the clock, which would make runs unrepeatable.
            adaptive_rho_interval=50,
        )

    def _solve(self, b: Array) -> Array | None:
        self._model.update(u=b / self._norms)
        answer = self._model.solve(raise_error=False)
        status = answer.info.status
        if status == "solved":
            return np.asarray(self._to_z @ answer.x)
        self.failure = "the QP is infeasible" if "infeasible" in status else f"OSQP: {status}"
        return None

    def reset(self) -> None:
        """Zero the iterates and restore the step size."""
        self._model.warm_start(x=np.zeros(len(self.H)), y=np.zeros(len(self.A)))
        self._model.update_settings(rho=_FIRST_RHO)
