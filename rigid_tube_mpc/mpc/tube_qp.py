"""The online QP: minimise the plan's cost with x − s₀ in the tube and the plan in the room left."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from .design import TubeDesign
from .result import OPTIMAL, Result
from .solvers import make_solver
from .solvers.base import CHECK_TOLERANCE
from .tubes import Tube

NO_ROOM = "the tube leaves no room"
# Rows beyond ν are redundant and harmless. A few spare ones let ν move without a new workspace.
_SPARE_STEPS = 3


class TubeQP:
    """Holds the solver's workspace. A new state or tube changes only the bounds.

    A call into NumPy costs more than its arithmetic, and all that a step needs is linear in one
    vector: (x, the set's parameters, the goal, −1, the solver's answer). So one product gives the
    bounds, and another gives the check, the plan and the input. The regulator has no goal.
    """

    def __init__(self, design: TubeDesign, solver: str, tube: Tube) -> None:
        self._design, self._solver_name = design, solver
        self._tubes = design.tubes_like(tube.learned)
        self._build(tube.nu or design.nu_table.least)
        self.use(tube)

    def use(self, tube: Tube, on_trial: bool = False) -> None:
        """Solve for `tube` from now on. One `on_trial` keeps a workspace that is too large."""
        self.tube = tube
        self._has_room = tube.nu is not None
        if tube.nu is not None:
            if tube.nu >= self._steps or (not on_trial and self._is_oversized(tube.nu)):
                self._build(tube.nu)
            self._stage_bounds[...] = self._checked_bounds[...] = tube.room
        self._parameters[...] = self._tubes.parameters(tube.learned)

    def settle(self) -> None:
        """End the trial of the tube in use."""
        if self.tube.nu is not None and self._is_oversized(self.tube.nu):
            self.use(self.tube)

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
            # The tube about the goal holds x, so the plan that costs nothing is feasible.
            answer = self._to_free_answer.dot(self._known)
        else:
            solver, bounds = self.solver, self.bounds
            y = solver.attempt(bounds + CHECK_TOLERANCE / 2 if relaxed else bounds)
            if y is None:
                return None
            self._y[...] = y
            answer = self._to_answer.dot(self._values)
            if not solver.accepts(answer[self._excess], bounds):
                return None
        return Result(answer[self._input], answer[self._nominal], OPTIMAL, answer[self._plan])

    def best_last_input(self, x: Array) -> Array | None:
        """Return the last input that suits the plan best, for a first step at `x`."""
        if not self._has_room:
            return None
        n, solver = len(x), self.solver
        self._x[:n], self._x[n:] = x, self._design.K.dot(x)
        self._x[n:] += self._goal if len(self._goal) else 0.0
        self._to_margin.dot(self._known, self._tube_bounds)
        on_input = np.zeros((len(self.bounds), len(self._x) - n))
        on_input[: len(self._tube_bounds)] = self._tubes.normals[:, n:]
        H = np.pad(solver.H, (0, on_input.shape[1]))
        H[len(solver.H) :, len(solver.H) :] = solver.H[n : len(self._x), n : len(self._x)]
        z = make_solver("daqp", H, np.hstack([solver.A, on_input])).solve(self.bounds)
        return None if z is None else self._x[n:] + z[len(solver.H) :]

    @property
    def failure(self) -> str:
        """Why the last solve had no answer."""
        return self.solver.failure if self._has_room else NO_ROOM

    def _is_oversized(self, nu: int) -> bool:
        return 2 * (nu + _SPARE_STEPS) < self._steps

    def _build(self, nu: int) -> None:
        design, self._steps = self._design, nu + 1 + _SPARE_STEPS
        self._assemble(design.H, design.prediction.rows(self._steps - 1), np.eye(len(design.H)))

    def _assemble(self, H: Array, rows: Array, to_plan: Array) -> None:
        """Set up the QP in z, where plan = `to_plan`·z once the goal is added to z's tail."""
        design, tubes = self._design, self._tubes
        (m, n), (facets, parameters) = design.gain.shape, tubes.to_bounds.shape
        size = len(design.prediction.Psi)
        on_plan = -tubes.normals @ to_plan[:n]
        self.solver = make_solver(self._solver_name, H, np.vstack([on_plan, rows]))
        self._to_margin = np.hstack([-tubes.normals, tubes.to_bounds, -on_plan[:, size:]])
        known = self._to_margin.shape[1]

        self._values = np.zeros(known + 1 + len(H))
        self._values[known] = -1.0
        self._known, self._y = self._values[:known], self._values[known + 1 :]
        self._x, self._parameters, self._goal = np.split(self._known, [n, n + parameters])
        self.bounds = np.ones(facets + len(rows))
        self._tube_bounds = self.bounds[:facets]
        self._stage_bounds = self.bounds[facets:].reshape(-1, len(design.prediction.C))

        # u = Kx + c₀ + v
        to_input = np.eye(m, len(H), n) + np.eye(m, len(H), size)
        from_z = np.vstack([to_input, to_plan])
        from_y = np.vstack([from_z @ self.solver.to_z, self.solver.rows])
        self._input, self._nominal = slice(m), slice(m, m + design.system.states)
        self._plan, self._excess = slice(m, len(from_z)), slice(len(from_z), None)
        self._to_answer = np.hstack([np.zeros((len(from_y), known + 1)), from_y])
        self._to_answer[self._input, :n] = design.gain
        self._to_answer[: len(from_z), n + parameters : known] = from_z[:, size:]
        self._to_free_answer = self._to_answer[: len(from_z), :known].copy()
        to_excess = self._to_answer[self._excess]
        to_excess[:facets, :known] = -self._to_margin
        self._checked_bounds = to_excess[facets:, known].reshape(self._stage_bounds.shape)
