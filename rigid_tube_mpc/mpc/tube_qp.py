"""The online QP: minimise the plan's cost with x − s₀ in the tube and the plan in the room left."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag

from ..arrays import Array
from ..learning import LearnedSet
from .design import TubeDesign
from .prediction import FAR
from .result import OPTIMAL, Result
from .solvers import make_solver
from .solvers.base import CHECK_TOLERANCE
from .transition import Transition
from .tubes import Tube

NO_ROOM = "the tube leaves no room"
# Rows beyond ν are redundant and harmless. A few spare ones let ν move without a new workspace.
_SPARE_STEPS = 3


class TubeQP:
    """Holds the solver's workspace. A new state or tube changes only the bounds.

    A call into NumPy costs more than its arithmetic, and all that a step needs is linear in one
    vector: (the last transition, the set's parameters, the goal, the solver's answer). So `look`
    is one product, for the sample and the bounds, and `answer` is another, for the check, the
    plan and the input. The regulator's goal is the origin, which takes no entries.
    """

    # Python 3.11 looks attributes up more slowly once an object without slots has over 30.
    __slots__ = ("__dict__", "_after", "_has_room", "_known", "_margin", "_y", "bounds", "solver")
    _tube: Tube
    _has_room: bool

    def __init__(self, design: TubeDesign, solver: str, tube: Tube, H: Array | None = None) -> None:
        self._design, self._solver_name = design, solver
        self._tubes = design.tubes_like(tube.learned)
        self._H = design.H if H is None else H
        n, m = design.system.B.shape
        sizes = [2 * n + m + 1, self._tubes.to_bounds.shape[1], len(self._H) - self._plan_size]
        self._values = np.zeros(sum(sizes) + len(self._H))
        last, self._parameters, self._goal, self._y = np.split(self._values, np.cumsum(sizes))
        self.transition = Transition(design.system, design.prior, last)
        self._after, self.state = self.transition.after, last[n + 1 :][: design.model.states]
        self._known, self._for_answer = self._values[: sum(sizes)], self._values[n:]
        self._build(tube.nu or design.nu_table.least)
        self.use(tube)

    @property
    def tube(self) -> Tube:
        """The tube of the set in use, `learned`."""
        if self._tube.learned is not self.learned:
            self._tube = self._design.tube_for(self.learned)
        return self._tube

    def grow(self, learned: LearnedSet) -> None:
        """Solve for `learned` from now on. While the workspace serves, its tube is not needed."""
        self._parameters[...] = self._tubes.parameters(learned)
        self.learned = learned
        if not (self._has_room and min(self._conditions.dot(self._parameters).tolist()) > 0):
            self.use(self.tube)

    def use(self, tube: Tube, on_trial: bool = False) -> None:
        """Solve for `tube` from now on. One `on_trial` keeps a workspace that is too large."""
        self._tube, self.learned, nu = tube, tube.learned, tube.nu
        self._parameters[...] = self._tubes.parameters(tube.learned)
        self._has_room = nu is not None
        if nu is not None and (nu >= self._steps or (nu < self._least_nu and not on_trial)):
            self._build(nu)

    def settle(self) -> None:
        """End the trial of the tube in use."""
        if self.tube.nu is not None and self.tube.nu < self._least_nu:
            self._build(self.tube.nu)
            self.look(self._after)

    def look(self, x: Array) -> list[float]:
        """Set the bounds for the state `x`, and return the levels of the d that led to it."""
        self._after[...] = x
        self._to_seen.dot(self._known, self._seen)
        levels: list[float] = self._levels.tolist()
        return levels

    def answer(self, relaxed: bool = False, met: Sequence[int] = ()) -> Result | None:
        """Return the optimum at the state last looked at, or `None`; `failure` then says why.

        A `relaxed` solve may use up half of the check's tolerance. At the edge of the feasible
        region a worst-case disturbance leaves exactly one plan, which rounding can take away.
        It leaves out the first step's constraints that are known to be `met` anyway.
        """
        if not self._has_room:
            return None
        margin = self._margin
        if margin.item(margin.argmin()) >= 0:
            # The tube about the goal holds x, so the plan that costs nothing is feasible.
            answer = self._free_answer.copy()
        else:
            bounds = self.bounds
            if relaxed:
                bounds, left_out = bounds + CHECK_TOLERANCE / 2, len(margin) + np.array(met, int)
                bounds[left_out] += FAR
            y = self.solver.attempt(bounds)
            if y is None:
                return None
            self._y[...] = y
            answer = self._to_answer.dot(self._for_answer)
            if relaxed:
                answer[self._excess][left_out] -= FAR
            if not self.solver.accepts(answer[self._excess], self.bounds):
                return None
        return Result(answer[self._input], answer[self._nominal], OPTIMAL, answer[self._plan])

    def solve(self, state: Array, relaxed: bool = False) -> Result | None:
        """Return the `answer` at a `state` of the design's model."""
        self.state[...] = state
        self.look(self._after)
        return self.answer(relaxed)

    def best_last_input(self, x: Array) -> Array | None:
        """Return the last input that suits the plan best, for a first step at `x`."""
        last, n, solver = self.transition.input, len(x), self.solver
        last[...] = 0.0
        self.look(x)
        if not self._has_room:
            return None
        # It is measured from the LQR's input, which is the best where no constraint binds.
        last[...] = self._free_answer[self._input]
        self.look(x)
        on_last = np.zeros((len(self.bounds), len(last)))
        on_last[: len(self._margin)] = self._tubes.normals[:, n:]
        H = block_diag(solver.H, solver.H[n : len(self.state), n : len(self.state)])
        z = make_solver("daqp", H, np.hstack([solver.A, on_last])).solve(self.bounds)
        return None if z is None else last + z[len(solver.H) :]

    @property
    def failure(self) -> str:
        """Why the last solve had no answer."""
        return self.solver.failure if self._has_room else NO_ROOM

    @property
    def _plan_size(self) -> int:
        return len(self._design.prediction.Psi)

    def _build(self, nu: int) -> None:
        self._steps = nu + 1 + _SPARE_STEPS
        self._least_nu = self._steps / 2 - _SPARE_STEPS
        self._conditions = self._design.nu_table.conditions(self._steps - 1) @ self._tubes.to_room
        rows = self._design.prediction.rows(self._steps - 1)
        self._assemble(rows, np.tile(self._tubes.to_room, (self._steps, 1)), np.eye(len(self._H)))

    def _assemble(self, rows: Array, to_limits: Array, to_plan: Array) -> None:
        """Set up the QP for the plan `to_plan`·z, subject to `rows`·z ≤ `to_limits`·parameters.

        The solver's variables are z, with its tail measured from the goal.
        """
        design, tubes, size = self._design, self._tubes, self._plan_size
        n, (m, states) = design.system.states, design.gain.shape
        A = np.vstack([-tubes.normals @ to_plan[:states], rows])
        self.solver = make_solver(self._solver_name, self._H, A)

        # These pick each part out of the known vector.
        known, first = np.eye(len(self._known)), self.transition.to_levels.shape[1]
        x, goal = known[n + 1 :][:states], known[len(known) - len(self._goal) :]
        parameters = known[first:][: len(self._parameters)]
        to_bounds = np.vstack([tubes.to_bounds, to_limits]) @ parameters - A[:, size:] @ goal
        to_bounds[: len(tubes.normals)] -= tubes.normals @ x
        # u = Kx + c₀ + v, and then the plan
        from_z = np.vstack(
            [np.eye(m, len(to_plan), states) + np.eye(m, len(to_plan), size), to_plan]
        )
        to_free = from_z[:, size:] @ goal
        to_free[:m] += design.gain @ x
        self._input, self._nominal = slice(m), slice(m, m + n)
        self._plan, self._excess = slice(m, len(from_z)), slice(len(from_z), None)

        to_levels = self.transition.to_levels @ known[:first]
        self._to_seen = np.asfortranarray(np.vstack([to_levels, to_free, to_bounds]))
        self._seen = np.ones(len(self._to_seen))
        self._levels, self._free_answer, self.bounds = np.split(
            self._seen, [len(to_levels), len(to_levels) + len(to_free)]
        )
        self._margin = self.bounds[: len(tubes.normals)]
        from_y = np.vstack([from_z @ self.solver.to_z, self.solver.rows])
        to_answer = np.hstack([np.vstack([to_free, -to_bounds])[:, n:], from_y])
        self._to_answer = np.asfortranarray(to_answer)
