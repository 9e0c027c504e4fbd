"""The online QP with a steady state among its variables."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..learning import LearnedSet
from .design import TubeDesign
from .result import Result
from .solvers import QPSolver, make_solver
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
        self._by_outputs = make_solver("daqp", steady.output_metric, steady.admissible)
        self._by_states = make_solver("daqp", steady.metric, steady.admissible)
        self._v = slice(-len(steady.origin), None)
        # The v that the reference asks for, and what it would leave spare, from (outputs, room, 1).
        wanted = np.pad(steady.from_reference, [(0, 0), (0, len(steady.D) + 1)])
        at_zero = np.column_stack([steady.to_spare, steady.admissible @ steady.origin - SPARE])
        spare = np.pad(at_zero, [(0, 0), (len(self._reference), 0)]) - steady.admissible @ wanted
        self._to_wanted = np.vstack([spare, wanted])
        super().__init__(design, solver, tube, steady.H)

    def use(self, tube: Tube, on_trial: bool = False) -> None:
        """Solve for `tube` from now on."""
        self._tube, self.learned, self._is_aimed = tube, tube.learned, False
        self._parameters[...] = self._tubes.parameters(tube.learned)

    def grow(self, learned: LearnedSet) -> None:
        """Solve for `learned` from now on."""
        self.use(self._design.tube_for(learned))

    def settle(self) -> None:
        """Do nothing, since one workspace serves every tube."""

    def follow(self, reference: list[float]) -> None:
        """Head for the outputs `reference` from now on."""
        if reference != self._reference:
            self._reference, self._is_aimed = reference, False

    def expect(self, load: Array) -> None:
        """Take `load` as the lasting part of the disturbance."""
        self.load, self._load_output = load, self.steady.load_to_output.dot(load)
        self._is_aimed = False

    def goal(self, room: Array) -> Array | None:
        """Return the goal's v, among the steady states that `room` admits, if there are any."""
        parts = self._reference, self._load_output.tolist(), self.steady.reference_range
        outputs = [
            min(max(r - load, low), high) for r, load, (low, high) in zip(*parts, strict=True)
        ]
        both = self._to_wanted.dot([*outputs, *room.tolist(), 1.0])
        return _admitted(both[self._v], both[: len(room)], self._by_outputs)

    def nearest(self, state: Array, room: Array) -> Array | None:
        """Return the v of the steady state that is nearest to `state`, likewise."""
        steady = self.steady
        v = steady.to_nearest.dot(state - steady.rest.dot(self.load))
        spare = steady.to_spare.dot(room - steady.D.dot(v - steady.origin)) - SPARE
        return _admitted(v, spare, self._by_states)

    def output(self, v: Array) -> Array:
        """Return where the outputs settle under the load, with the lasting correction `v`."""
        output: Array = self.steady.to_output.dot(v) + self._load_output
        return output

    def look(self, x: Array) -> list[float]:
        """Put the goal in force, and set the bounds. A very far goal is approached by stages."""
        if self._is_aimed:
            return super().look(x)
        goal = self.goal(self.tube.room)
        self._has_room = self._is_aimed = goal is not None
        if goal is None:
            return super().look(x)
        self._goal[...] = goal
        levels = super().look(x)
        distance = -self._margin.item(self._margin.argmin())
        if distance > _FARTHEST and (here := self.nearest(self.state, self.tube.room)) is not None:
            self._goal[...] = here + (goal - here) * (_FARTHEST / distance)
            self._is_aimed = False
            super().look(x)
        return levels

    def answer(self, relaxed: bool = False, met: Sequence[int] = ()) -> Result | None:
        """Return the optimum at the state last looked at, or `None`."""
        result = super().answer(relaxed, met)
        if result is not None:
            result.target = self.output(result.plan[self._v])
        return result

    def _build(self, nu: int) -> None:
        steady = self.steady
        self._assemble(steady.rows(), steady.limits(self._tubes.to_room), steady.to_plan)


def _admitted(v: Array, spare: Array, nearest: QPSolver) -> Array | None:
    """Return `v` if it leaves nothing negative `spare`, or else the `nearest` that does."""
    if min(spare.tolist()) >= 0:
        return v
    change = nearest.solve(spare)
    return None if change is None else v + change
