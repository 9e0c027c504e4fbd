"""The constrained linear system, and its LQR law."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag, solve_discrete_are

from ..arrays import Array, as_array, frozen
from .limits import Limits, limit_rows, steady_interior
from .state_space import discrete_model


class LinearSystem:
    """x⁺ = Ax + Bu + Ed, subject to Fx + Gu ≤ 1. Without `E`, the disturbance adds to the state.

    Limits that exclude zero are measured from a steady state (x₀, u₀) inside them, the `origin`:
    F(x − x₀) + G(u − u₀) ≤ 1. It is `None` otherwise. Either way Fx + Gu ≤ `bound`.
    """

    origin: tuple[Array, Array] | None = None

    def __init__(
        self, A: ArrayLike, B: ArrayLike, F: ArrayLike, G: ArrayLike, E: ArrayLike | None = None
    ) -> None:
        n = len(as_array("A", A, (None, None)))
        self.A = frozen(as_array("A", A, (n, n)))
        self.B = frozen(as_array("B", B, (n, None)))
        self.F = frozen(as_array("F", F, (None, n)))
        self.G = frozen(as_array("G", G, (len(self.F), self.B.shape[1])))
        self.E = frozen(np.eye(n) if E is None else as_array("E", E, (n, None)))
        for name, matrix in vars(self).items():
            if matrix.size == 0:
                raise ValueError(
                    f"{name}: expected at least one row and column, got shape {matrix.shape}"
                )
        rank = np.linalg.matrix_rank(_equilibrated(self.E))
        if rank < self.E.shape[1]:
            raise ValueError(
                f"E: expected {self.E.shape[1]} independent columns, so that d can be told "
                f"from the states, got rank {rank}"
            )

    @classmethod
    def from_limits(
        cls,
        A: Any,
        B: ArrayLike | None = None,
        x: Limits | None = None,
        u: Limits | None = None,
        E: ArrayLike | None = None,
        period: float | None = None,
    ) -> LinearSystem:
        """Return the system whose states and inputs stay within `x` and `u`, each (lower, upper).

        An infinite limit is none, and zero may lie outside. With a `period`, A, B and E are
        continuous. A state-space model of python-control or SciPy may replace A and B.
        The rows are x₁'s upper and lower limit, then x₂'s, and so on to the inputs'.
        """
        A, B, E = discrete_model(A, B, E, period)
        n, m = B.shape
        (F, on_x), (G, on_u) = limit_rows("x", x, n), limit_rows("u", u, m)
        if not len(F) + len(G):
            raise ValueError("x, u: expected at least one finite limit, got none")
        rows = block_diag(F, G)
        return cls.from_rows(A, B, rows[:, :n], rows[:, n:], np.append(on_x, on_u), E)

    @classmethod
    def from_rows(
        cls,
        A: ArrayLike,
        B: ArrayLike,
        F: ArrayLike,
        G: ArrayLike,
        bound: ArrayLike,
        E: ArrayLike | None = None,
    ) -> LinearSystem:
        """Return the system subject to Fx + Gu ≤ `bound`, whose entries may have any sign."""
        given = cls(A, B, F, G, E)
        depth, origin = as_array("bound", bound, (len(given.F),)), None
        if depth.min() <= 0:
            origin = steady_interior(given.A, given.B, given.F, given.G, depth)
            depth = depth - given.F @ origin[0] - given.G @ origin[1]
        system = cls(given.A, given.B, given.F / depth[:, None], given.G / depth[:, None], given.E)
        system.origin = origin
        return system

    @property
    def bound(self) -> Array:
        """The right side of Fx + Gu ≤ bound: all ones, unless there is an `origin`."""
        if self.origin is None:
            return np.ones(len(self.F))
        return np.asarray(1.0 + self.F @ self.origin[0] + self.G @ self.origin[1])

    @property
    def states(self) -> int:
        """The length of x."""
        return len(self.A)

    @property
    def inputs(self) -> int:
        """The length of u."""
        return int(self.B.shape[1])

    @property
    def disturbances(self) -> int:
        """The length of d."""
        return int(self.E.shape[1])

    def lqr(self, Q: ArrayLike, R: ArrayLike) -> tuple[Array, Array]:
        """Return the gain K of u = Kx and the cost-to-go matrix P."""
        state_weight = as_weight("Q", Q, self.states, definite=False)
        input_weight = as_weight("R", R, self.inputs, definite=True)
        A, B = self.A, self.B
        try:
            P = solve_discrete_are(A, B, state_weight, input_weight)
            K = -np.linalg.solve(input_weight + B.T @ P @ B, B.T @ P @ A)
            if np.abs(np.linalg.eigvals(A + B @ K)).max() < 1 - 1e-9:
                return K, (P + P.T) / 2
        except (np.linalg.LinAlgError, ValueError):
            pass
        raise ValueError(self._why_no_lqr())

    def _why_no_lqr(self) -> str:
        for pole in np.linalg.eigvals(self.A):
            pencil = np.hstack([self.A - pole * np.eye(self.states), self.B])
            spread = np.linalg.svd(pencil, compute_uv=False)
            if abs(pole) >= 1 - 1e-9 and spread[-1] <= 1e-7 * spread[0]:
                return (
                    "system: expected a stabilisable pair (A, B), got an unstabilisable one: "
                    f"no input reaches the pole at {pole:.6g}"
                )
        return (
            "Q: expected a weight on every mode of A on the unit circle, "
            "got one for which the Riccati equation has no stabilising solution"
        )


def require_system(system: LinearSystem) -> None:
    """Raise a `ValueError` unless `system` is a `LinearSystem`."""
    if not isinstance(system, LinearSystem):
        raise ValueError(f"system: expected a LinearSystem, got {type(system).__name__}")


def as_weight(name: str, value: ArrayLike, size: int, definite: bool) -> Array:
    """Return `value` as a symmetric, positive definite or semidefinite matrix."""
    weight = as_array(name, value, (size, size))
    if np.abs(weight - weight.T).max() > 1e-9 * np.abs(weight).max():
        raise ValueError(f"{name}: expected a symmetric matrix, got {weight.tolist()}")
    weight = (weight + weight.T) / 2
    eigenvalues = np.linalg.eigvalsh(weight)
    if eigenvalues[0] <= 0 if definite else eigenvalues[0] < -1e-12 * abs(eigenvalues[-1]):
        kind = "definite" if definite else "semidefinite"
        raise ValueError(
            f"{name}: expected a positive {kind} matrix, got an eigenvalue of {eigenvalues[0]:.6g}"
        )
    return weight


def _equilibrated(matrix: Array) -> Array:
    """Scale columns and rows to a largest entry of 1, so that units cannot hide a rank."""
    for axis in (0, 1):
        largest = np.abs(matrix).max(axis=axis, keepdims=True)
        matrix = matrix / np.where(largest > 0, largest, 1.0)
    return matrix
