"""The online QP: minimise the plan's cost with x − s₀ in the tube and the plan in the room left."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from .design import Tube, TubeDesign
from .result import OPTIMAL, Result
from .solvers import make_solver
from .solvers.base import CHECK_TOLERANCE

# Rows beyond ν are redundant and harmless. A few spare ones let ν move without a new workspace.
_SPARE_STEPS = 3


class TubeQP:
    """Holds the solver's workspace. A new state or tube changes only the bounds.

    A call into NumPy costs more than its arithmetic, and all that a step needs is linear in one
    vector: (x, the tube's centre, α, −1, the solver's answer). So one product gives the bounds,
    and another gives the check, the plan and the input.
    """

    def __init__(self, design: TubeDesign, solver: str, tube: Tube) -> None:
        self._design, self._solver_name = design, solver
        n, size = design.system.states, len(design.H)
        normals, reach = _scaled_facets(design)
        self._to_margin = np.column_stack([-normals, normals, reach])

        self._values = np.zeros(2 * n + 2 + size)
        self._x, self._centre, self._alpha, minus_one, self._y = np.split(
            self._values, [n, 2 * n, 2 * n + 1, 2 * n + 2]
        )
        minus_one[0] = -1.0
        self._known = self._values[: 2 * n + 1]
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
            self._stage_bounds[...] = self._checked_bounds[...] = tube.room
        self._centre[...] = tube.centre
        self._alpha[0] = tube.learned.alpha

    def solve(self, x: Array, relaxed: bool = False) -> Result | None:
        """Return the optimum at `x`, or `None`; `failure` then says why.

        A `relaxed` solve may use up half of the check's tolerance. At the edge of the feasible
        region a worst-case disturbance leaves exactly one plan, which rounding can take away.
        """
        if not self._has_room:
            return None
        self._x[...] = x
        margin = self._to_margin.dot(self._known, self._tube_bounds)
        if margin.item(margin.argmin()) >= 0:
            # The tube about the origin holds x, so the plan that costs nothing is feasible.
            plan = np.zeros(len(self._y))
            return Result(self._design.K.dot(x), plan[: len(x)], OPTIMAL, plan)

        solver, bounds = self.solver, self.bounds
        y = solver.attempt(bounds + CHECK_TOLERANCE / 2 if relaxed else bounds)
        if y is None:
            return None
        self._y[...] = y
        answer = self._to_answer.dot(self._values)
        if not solver.accepts(answer[self._excess], bounds):
            return None
        return Result(answer[self._input], answer[self._nominal], OPTIMAL, answer[self._plan])

    @property
    def failure(self) -> str:
        """Why the last solve had no answer."""
        return self.solver.failure if self._has_room else "the tube leaves no room"

    def _build(self, nu: int) -> None:
        design, self._steps = self._design, nu + 1 + _SPARE_STEPS
        (m, n), size = design.K.shape, len(design.H)
        facets, known = self._to_margin.shape
        tube_rows = self._to_margin[:, :n] @ np.eye(n, size)
        rows = np.vstack([tube_rows, design.prediction.rows(self._steps - 1)])
        self.solver = make_solver(self._solver_name, design.H, rows)
        self.bounds = np.ones(len(rows))
        self._tube_bounds = self.bounds[:facets]
        self._stage_bounds = self.bounds[facets:].reshape(self._steps, -1)

        self._input, self._nominal = slice(m), slice(m, m + n)
        self._plan, self._excess = slice(m, m + size), slice(m + size, None)
        from_y = np.vstack([self.solver.to_z[n : n + m], self.solver.to_z, self.solver.rows])
        self._to_answer = np.hstack([np.zeros((len(from_y), known + 1)), from_y])
        self._to_answer[self._input, :n] = design.K
        to_excess = self._to_answer[self._excess]
        to_excess[:facets, :known] = -self._to_margin
        self._checked_bounds = to_excess[facets:, known].reshape(self._steps, -1)


def _scaled_facets(design: TubeDesign) -> tuple[Array, Array]:
    """Return the prior's tube with its facets one unit from its centre.

    A tube that is tiny beside the constraints gets a larger unit, or the rounding errors of
    an ordinary state would exceed the solver's tolerance.
    """
    S, centre = design.S, design.rest_point(design.prior.centre)
    share = (design.prior_tightening - (design.prediction.C @ centre)[: len(design.system.F)]).max()
    units = (S.b - S.A @ centre) * 1e-2 / np.clip(share, 1e-8, 1e-2)
    return S.A / units[:, None], S.b / units
