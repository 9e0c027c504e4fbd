"""The interface of a QP solver, and the check of its answers."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from ...arrays import Array

# Constraints are scaled to a bound of about 1, so this is a share of the bound.
CHECK_TOLERANCE = 1e-7


class QPSolver(ABC):
    """Minimises ½ zᵀHz subject to Az ≤ b, for one b after another, with a warm start.

    An adapter supplies `_solve` and `reset`. `failure` says why the last solve had no answer.
    """

    def __init__(self, H: Array, A: Array) -> None:
        self.H, self.A = H, np.ascontiguousarray(A)
        self.failure = ""
        self._excess = np.empty(len(A))

    def solve(self, b: Array) -> Array | None:
        """Return the minimiser, checked against the constraints, or `None`."""
        z = self._solve(b)
        if z is not None:
            excess = self.A.dot(z, self._excess)
            excess -= b
            # argmax stops at a NaN, which then fails the comparison.
            if excess[excess.argmax()] <= CHECK_TOLERANCE:
                return z
            self.failure = "the solver's answer failed its check"
        # What a failed solve leaves in the workspace would spoil the next warm start.
        self.reset()
        return None

    @abstractmethod
    def _solve(self, b: Array) -> Array | None:
        """Return the solver's own answer as a new array, or set `failure` and return `None`."""

    @abstractmethod
    def reset(self) -> None:
        """Forget the warm start."""
