"""The interface of a QP solver, and the check of its answers."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np
from scipy.linalg import solve_triangular

from ...arrays import Array

# Constraints are scaled to a bound of about 1, so this is a share of the bound.
CHECK_TOLERANCE = 1e-7
# A bound that is far from 1 is not known more exactly than this share of it.
_ROUNDING = 1e-13


class QPSolver(ABC):
    """Minimises ½ zᵀHz subject to Az ≤ b, for one b after another, with a warm start.

    An adapter supplies `_solve` and `reset`, and sees the problem in other variables: the point y
    nearest the origin with `rows`·y ≤ b, where the longest row has length 1. Solvers' tolerances
    are absolute, and this form is the same in any units. `failure` says why a solve had no answer.
    """

    def __init__(self, H: Array, A: Array) -> None:
        self.H, self.A = H, np.ascontiguousarray(A)
        self.failure = ""
        try:
            to_z = solve_triangular(np.linalg.cholesky(H).T, np.eye(len(H)))
        except np.linalg.LinAlgError:
            raise ValueError("H: expected a positive definite cost, got a singular one") from None
        self._to_z = np.ascontiguousarray(to_z / (np.linalg.norm(A @ to_z, axis=1).max() or 1.0))
        self.rows = self.A @ self._to_z
        self._excess = np.empty(len(A))

    def solve(self, b: Array, relaxation: float = 0.0) -> Array | None:
        """Return the minimiser, checked against the constraints, or `None`.

        The solver may exceed b by `relaxation`. The check stays as strict as it is.
        """
        y = self._solve(b + relaxation if relaxation else b)
        if y is not None:
            z: Array = self._to_z.dot(y)
            excess = self.A.dot(z, self._excess)
            excess -= b
            # argmax stops at a NaN, which then fails the comparison.
            if excess.item(excess.argmax()) <= CHECK_TOLERANCE:
                return z
            if (excess <= CHECK_TOLERANCE + _ROUNDING * np.abs(b)).all():
                return z
            self.failure = "the solver's answer failed its check"
        # What a failed solve leaves in the workspace would spoil the next warm start.
        self.reset()
        return None

    @abstractmethod
    def _solve(self, b: Array) -> Array | None:
        """Return the solver's own answer y, or set `failure` and return `None`."""

    @abstractmethod
    def reset(self) -> None:
        """Forget the warm start."""
