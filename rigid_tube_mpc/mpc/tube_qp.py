"""The online QP: minimise the plan's cost with x − s₀ in the tube and the plan in the room left."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from .design import Tube, TubeDesign
from .solvers import make_solver

# Rows beyond ν are redundant and harmless. A few spare ones let ν move without a new workspace.
_SPARE_STEPS = 3


class TubeQP:
    """Holds the solver's workspace. A new state or tube changes only the bounds."""

    def __init__(self, design: TubeDesign, solver: str, tube: Tube) -> None:
        self._design, self._solver_name = design, solver
        S = design.S
        width = (
            S.b - S.A @ design.tube_for(tube.learned._replace(offset=design.prior.centre)).centre
        )
        self._normals, self._reach = S.A / width[:, None], S.b / width
        self._size = len(design.H)
        self._steps = 0
        self._build(tube.nu or design.nu_table.least)
        self.use(tube)

    def use(self, tube: Tube) -> None:
        """Solve for `tube` from now on."""
        self.tube = tube
        self._has_room = tube.nu is not None
        if tube.nu is not None:
            if tube.nu >= self._steps or 2 * (tube.nu + _SPARE_STEPS) < self._steps:
                self._build(tube.nu)
            self._stage_bounds[:] = tube.room
        self._facets = tube.learned.alpha * self._reach + self._normals.dot(tube.centre)

    def solve(self, x: Array) -> Array | None:
        """Return the optimal plan at `x`, or `None`; `failure` then says why."""
        if not self._has_room:
            return None
        margin = self._tube_bounds
        np.subtract(self._facets, self._normals.dot(x), margin)
        if margin[margin.argmin()] >= 0:
            # The tube about the origin holds x, so the plan that costs nothing is feasible.
            return np.zeros(self._size)
        return self.solver.solve(self.bounds)

    @property
    def failure(self) -> str:
        """Why the last solve had no answer."""
        return self.solver.failure if self._has_room else "the tube leaves no room"

    def _build(self, nu: int) -> None:
        self._steps = nu + 1 + _SPARE_STEPS
        facets, n = self._normals.shape
        tube_rows = -self._normals @ np.eye(n, self._size)
        rows = np.vstack([tube_rows, self._design.prediction.rows(self._steps - 1)])
        self.solver = make_solver(self._solver_name, self._design.H, rows)
        self.bounds = np.ones(len(rows))
        self._tube_bounds = self.bounds[:facets]
        self._stage_bounds = self.bounds[facets:].reshape(self._steps, -1)
