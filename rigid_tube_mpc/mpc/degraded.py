"""What stands in when the QP has no answer: a nearer steady state, or else softened limits."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..arrays import Array
from .design import TubeDesign
from .result import DEGRADED, Result
from .softened import SoftenedProblem
from .steady_qp import SteadyQP
from .tube_qp import NO_ROOM, TubeQP
from .tubes import Tube

_NEARER = "so the plan keeps the limits by heading for a nearer steady state"
_SOFTENED = "so the limits on the state are softened"
_MORE_ROOM = "A smaller prior, more samples or wider limits would help"
_MORE_REACH = "A longer horizon or `track` would help"
_MORE_INPUT = "A longer horizon or wider limits on the input may help"
# A short move takes this share of a constraint, which lets the state get back inside them.
_SHORT_MOVE = 0.5
# The short move replaces the whole one if it leaves less than this share of its violation.
_CLEARLY_LESS = 0.9


class Fallback:
    """Gives the degraded steps of the controller that solves `qp`."""

    def __init__(self, design: TubeDesign, solver: str, qp: TubeQP) -> None:
        self._design, self._solver, self._qp = design, solver, qp
        self._steady = design.steady
        size = len(design.prediction.Psi)
        parts = design.model, design.gain, design.H[:size, :size], design.prediction
        self._softened = SoftenedProblem(*parts, design.max_input_change)

    @cached_property
    def steady_qp(self) -> SteadyQP:
        """The QP that chooses its steady state. A regulator sets it up when it first needs it."""
        if isinstance(self._qp, SteadyQP):
            return self._qp
        return SteadyQP(self._design, self._solver, self._qp.tube)

    def nearer(self, x: Array, tube: Tube, relaxed: bool = False) -> Result | None:
        """Return a step that keeps every constraint with `tube`, but cannot reach the origin."""
        qp = self.steady_qp
        if qp is self._qp:
            return None
        if qp.tube is not tube:
            qp.use(tube)
        result = qp.solve(x) or (qp.answer(relaxed=True) if relaxed else None)
        if result is not None:
            result.status, result.reason = DEGRADED, self._reason(_NEARER, _MORE_REACH)
        return result

    def softened(self, x: Array) -> Result:
        """Return a step that keeps the limits on the input, and those on the state if it can."""
        qp, room = self.steady_qp, self._qp.tube.room
        goal, admitting = self._goal(room)
        u, plan, violation = self._solve(x, room, goal)
        # The pull of a far goal outweighs any penalty, and would hold the state beyond a limit.
        if violation > 0 and (here := qp.nearest(x, admitting)) is not None:
            near = self._steady.towards(here, goal, _SHORT_MOVE)
            other = (u, plan, violation) if near is goal else self._solve(x, room, near)
            if other[2] < _CLEARLY_LESS * violation:
                goal, (u, plan, _) = near, other
        result = Result(u, plan[: self._design.system.states], DEGRADED, plan)
        result.reason = self._reason(_SOFTENED, _MORE_INPUT)
        if qp is self._qp or goal.any():
            result.plan, result.target = np.append(plan, goal), qp.output(goal)
        return result

    def last_input_for(self, x: Array) -> Array:
        """Return an input to take as the last one, when there was none. Its change is then free."""
        last = self._qp.best_last_input(x)
        if last is None and self.steady_qp is not self._qp:
            self.steady_qp.use(self._qp.tube)
            last = self.steady_qp.best_last_input(x)
        if last is None:
            last = self._softened.limited(self._design.K.dot(x) + self._goal(self._qp.tube.room)[0])
        return last

    def _goal(self, room: Array) -> tuple[Array, Array]:
        """Return the steady state to head for, and the room that admits it."""
        qp = self.steady_qp
        for share in 1.0, 0.5, 0.25, 0.0:
            admitting = 1.0 - share * (1.0 - room)
            if (goal := qp.goal(admitting)) is not None:
                return goal if qp is self._qp else self._steady.origin, admitting
        return self._steady.origin, room

    def _solve(self, x: Array, room: Array, v: Array) -> tuple[Array, Array, float]:
        steady = self._steady
        state = steady.X.dot(v) + steady.rest.dot(self.steady_qp.load)
        slack = room - steady.D.dot(v - steady.origin)
        return self._softened.solve(x, slack, (state, self._design.gain.dot(state) + v))

    def _reason(self, outcome: str, advice: str) -> str:
        failure = self._qp.failure
        return f"{failure}, {outcome}. {_MORE_ROOM if failure == NO_ROOM else advice}"
