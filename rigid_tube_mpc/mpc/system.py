"""The constrained linear system, and its LQR law."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solve_discrete_are

from ..arrays import Array, as_array, frozen


class LinearSystem:
    """x⁺ = Ax + Bu + Ed, subject to Fx + Gu ≤ 1. Without `E`, the disturbance adds to the state."""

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
