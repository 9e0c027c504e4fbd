"""The online QP with a steady state among its variables."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from .design import TubeDesign
from .result import Result
from .solvers import make_solver
from .steady import SPARE
from .tube_qp import TubeQP
from .tubes import Tube

# A goal whose tube is this many units away would cost the answer its accuracy.
_FARTHEST = 1e5


class SteadyQP(TubeQP):
    """The plan may end at any admissible steady state, and pays for its distance from the goal.

    The goal is the admissible steady state that comes nearest to the reference under the load.
    Without `track` it is the one nearest to the origin. Both enter the cost alone, so no change
    of theirs can make the QP infeasible.
    """

    def __init__(self, design: TubeDesign, solver: str, tube: Tube) -> None:
        self.steady = steady = design.steady
        self.load = np.zeros(design.system.disturbances)
        self._reference = [0.0] * len(steady.to_output)
        self._load_output = np.zeros(len(steady.to_output))
        self._wanted = np.zeros(len(steady.origin))
        self._by_outputs = make_solver("daqp", steady.output_metric, steady.admissible)
        self._by_states = make_solver("daqp", steady.metric, steady.admissible)
        self._last = slice(-len(steady.origin), None)
        super().__init__(design, solver, tube)

    def use(self, tube: Tube, on_trial: bool = False) -> None:
        """Solve for `tube` from now on."""
        self.tube, self._is_aimed = tube, False
        self._parameters[...] = self._tubes.parameters(tube.learned)

    def settle(self) -> None:
        """Do nothing, since one workspace serves every tube."""

    def follow(self, reference: Array) -> None:
        """Head for the outputs `reference` from now on."""
        if reference.tolist() != self._reference:
            self._reference = reference.tolist()
            self._want()

    def expect(self, load: Array) -> None:
        """Take `load` as the lasting part of the disturbance."""
        self.load, self._load_output = load, self.steady.load_to_output.dot(load)
        self._want()

    def goal(self, room: Array) -> Array | None:
        """Return the goal's v, among the steady states that `room` admits, if there are any."""
        return self._admitted(self._wanted, room, by_outputs=True)

    def nearest(self, x: Array, room: Array) -> Array | None:
        """Return the v of the steady state that is nearest to `x`, likewise."""
        own = self.steady.to_nearest.dot(x - self.steady.rest.dot(self.load))
        return self._admitted(own, room, by_outputs=False)

    def output(self, v: Array) -> Array:
        """Return where the outputs settle under the load, with the lasting correction `v`."""
        return np.asarray(self.steady.to_output.dot(v) + self._load_output)

    def solve(self, x: Array, relaxed: bool = False) -> Result | None:
        """Return the optimum at `x`, or `None`."""
        self._aim(x)
        result = super().solve(x, relaxed)
        if result is not None:
            result.target = self.output(result.plan[self._last])
        return result

    def best_last_input(self, x: Array) -> Array | None:
        """Return the last input that suits the plan best, for a first step at `x`."""
        self._aim(np.append(x, np.zeros(len(self._goal))))
        return super().best_last_input(x)

    def _want(self) -> None:
        self._is_aimed = False
        if self._design.track is not None:
            lower, upper = self.steady.reference_range
            missing = np.minimum(np.maximum(self._reference - self._load_output, lower), upper)
            self._wanted = self.steady.from_reference.dot(missing)

    def _admitted(self, v: Array, room: Array, by_outputs: bool) -> Array | None:
        steady = self.steady
        spare = steady.to_spare.dot(room - steady.D.dot(v - steady.origin)) - SPARE
        if spare.item(spare.argmin()) >= 0:
            return v
        change = (self._by_outputs if by_outputs else self._by_states).solve(spare)
        return None if change is None else v + change

    def _aim(self, x: Array) -> None:
        """Put the goal in force. One that is very far from `x` is approached by stages."""
        if self._is_aimed:
            return
        room = self.tube.room
        goal = self.goal(room)
        self._has_room = self._is_aimed = goal is not None
        if goal is None:
            return
        self._x[...], self._goal[...] = x, goal
        margin = self._to_margin.dot(self._known)
        distance = -margin.item(margin.argmin())
        if distance > _FARTHEST and (here := self.nearest(x, room)) is not None:
            self._goal[...] = here + (goal - here) * (_FARTHEST / distance)
            self._is_aimed = False
        slack = room - self.steady.D.dot(self._goal - self.steady.origin)
        spare = self.steady.to_spare.dot(slack) - SPARE
        for bounds in self._stage_bounds, self._checked_bounds:
            bounds[...] = slack
            bounds[-1] = spare

    def _build(self, nu: int) -> None:
        self._assemble(self.steady.H, self.steady.rows(), self.steady.to_plan)
