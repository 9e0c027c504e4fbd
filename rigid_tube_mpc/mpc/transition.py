"""Reconstruction of the disturbance from two consecutive states."""

from __future__ import annotations

import logging

import numpy as np

from ..arrays import Array
from ..learning import SetFitter
from .system import LinearSystem

_logger = logging.getLogger(__name__)


class Transition:
    """The step (x, u) → x⁺, kept in one vector so that one product gives the levels of its d.

    residual: the part of the last step that no d explains, as it lies outside the range of E.
    unexplained: how many steps had such a part.
    """

    def __init__(self, system: LinearSystem, fitter: SetFitter) -> None:
        n, m = system.states, system.inputs
        self._values = np.zeros(2 * n + m + 1)
        self._values[-1] = 1.0
        self.after, self.before, self.input = np.split(self._values[:-1], [n, 2 * n])
        to_w = np.hstack([np.eye(n), -system.A, -system.B, np.zeros((n, 1))])
        to_d = _left_inverse(system.E) @ to_w
        self._to_levels = fitter.V @ to_d
        self._to_levels[:, -1] = -fitter.centre_levels
        self._to_residual = to_w - system.E @ to_d if system.disturbances < n else None
        self._rounding = 1e-9 * np.abs(to_w).sum(axis=0)
        self.residual = np.zeros(n)
        self.unexplained = 0

    def levels(self, after: Array) -> list[float]:
        """Return the levels of the d that best explains the step to `after`. Note the rest."""
        self.after[...] = after
        if self._to_residual is not None:
            self.residual = self._to_residual.dot(self._values)
            if np.abs(self.residual).max() > self._rounding.dot(np.abs(self._values)) + 1e-12:
                self.unexplained += 1
                if self.unexplained == 1:
                    _logger.warning(
                        "A step left the residual %s outside the range of E, which the tube does "
                        "not cover. `unexplained` counts such steps.",
                        self.residual,
                    )
        levels: list[float] = self._to_levels.dot(self._values).tolist()
        return levels


def _left_inverse(E: Array) -> Array:
    """Return the least-squares inverse. Unlike `pinv`, it loses no column to its units."""
    if E.shape[0] == E.shape[1]:
        return np.linalg.inv(E).astype(np.float64)
    orthonormal, triangle = np.linalg.qr(E)
    return np.linalg.solve(triangle, orthonormal.T).astype(np.float64)
