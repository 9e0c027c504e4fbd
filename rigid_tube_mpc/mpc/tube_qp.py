"""The online QP: minimise the plan's cost with x − s₀ in the tube and the plan in the room left."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from .design import Tube, TubeDesign
from .solvers import make_solver
from .solvers.base import CHECK_TOLERANCE

# Rows beyond ν are redundant and harmless. A few spare ones let ν move without a new workspace.
_SPARE_STEPS = 3


class TubeQP:
    """Holds the solver's workspace. A new state or tube changes only the bounds."""

    def __init__(self, design: TubeDesign, solver: str, tube: Tube) -> None:
        self._design, self._solver_name = design, solver
        self._normals, self._reach = _scaled_facets(design)
        self._size = len(design.H)
        self._steps = 0
        self._build(tube.nu or design.nu_table.least)
        self.use(tube)

    def use(self, tube: Tube, on_trial: bool = False) -> None:
        """Solve for `tube` from now on. One `on_trial` keeps a workspace that is too large."""
        self.tube = tube
        self._has_room = tube.nu is not None
        if tube.nu is not None:
            oversized = 2 * (tube.nu + _SPARE_STEPS) < self._steps
            if tube.nu >= self._steps or (oversized and not on_trial):
                self._build(tube.nu)
            self._stage_bounds[:] = tube.room
        self._facets = tube.learned.alpha * self._reach + self._normals.dot(tube.centre)

    def solve(self, x: Array) -> Array | None:
        """Return the optimal plan at `x`, or `None`; `failure` then says why."""
        if not self._has_room:
            return None
        margin = self._tube_bounds
        np.subtract(self._facets, self._normals.dot(x), margin)
        if margin.item(margin.argmin()) >= 0:
            # The tube about the origin holds x, so the plan that costs nothing is feasible.
            return np.zeros(self._size)
        return self.solver.solve(self.bounds)

    def retry(self) -> Array | None:
        """Solve the last problem again from cold, with half of the check's tolerance to spare.

        A worst-case disturbance at the edge of the feasible region leaves exactly one plan, which
        rounding can take away.
        """
        return self.solver.solve(self.bounds, CHECK_TOLERANCE / 2) if self._has_room else None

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


def _scaled_facets(design: TubeDesign) -> tuple[Array, Array]:
    """Return the prior's tube with its facets one unit from its centre.

    A tube that is tiny beside the constraints gets a larger unit, or the rounding errors of
    an ordinary state would exceed the solver's tolerance.
    """
    S, centre = design.S, design.rest_point(design.prior.centre)
    share = (design.prior_tightening - (design.prediction.C @ centre)[: len(design.system.F)]).max()
    units = (S.b - S.A @ centre) * 1e-2 / np.clip(share, 1e-8, 1e-2)
    return S.A / units[:, None], S.b / units
