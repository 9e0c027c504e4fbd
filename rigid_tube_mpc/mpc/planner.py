"""A controller's QPs: set up for its limits, aimed at each step, and set up again in a copy."""

from __future__ import annotations

import copy

from numpy.typing import ArrayLike

from ..arrays import Array, as_state
from ..learning import LearnedSet
from ..pickles import Fields, Stored
from .degraded import Fallback
from .design import TubeDesign
from .limits import Limits
from .steering import Steering
from .system import LinearSystem
from .transition import Saved
from .tube_qp import TubeQP
from .tubes import Tube


class Planner(
    Stored,
    kept="design _steering _waiting _started _has_history _was_applied",
    rebuilt="_qp _fallback _transition _is_plain",
):
    """The half of `TubeMPC` that does not learn.

    A regulator `_is_plain` once it has its last input: a step that brings only x needs no
    `_prepare`. A tube that is `_waiting` is put in force once its QP is feasible.
    """

    def __init__(self, design: TubeDesign, steering: Steering, learned: LearnedSet) -> None:
        self._steering = steering
        self._waiting: Tube | None = None
        self._started = self._has_history = self._was_applied = False
        self._set_up(design, learned)

    def _set_up(self, design: TubeDesign, learned: LearnedSet, last: Saved | None = None) -> None:
        """Make the solvers' workspaces for `design`, and go on from the `last` transition."""
        self._qp = qp = self._steering.first_qp(design, design.tube_for(learned))
        self._fallback = Fallback(design, self._steering.solver, qp)
        self.design, self._transition = design, qp.transition
        self._is_plain = not design.tracks and design.max_input_change is None
        if self._waiting is not None:
            self._waiting = design.tube_for(self._waiting.learned)
        if last is not None:
            qp.transition.restore(last)

    def _stored(self) -> Fields:
        # The workspaces belong to the solvers, and their views would not survive a copy.
        return super()._stored() | {"learned": self.learned, "transition": self._transition.saved()}

    def _rebuild(self, fields: Fields) -> None:
        self._set_up(self.design, fields["learned"], fields["transition"])

    def _from_attributes(self, state: tuple[Fields, LearnedSet, Saved]) -> tuple[Fields, Fields]:
        fields, others = super()._from_attributes(state[0])
        return fields | {"learned": state[1], "transition": state[2]}, others

    def __copy__(self) -> Planner:
        # Two controllers can share a design, but not what they learn.
        return copy.deepcopy(self, {id(self.design): self.design})

    @property
    def learned(self) -> LearnedSet:
        """The disturbance set Ŵ in force."""
        return self._qp.learned

    @property
    def tube(self) -> Tube:
        """The tube in force."""
        return self._qp.tube

    @property
    def tightening(self) -> Array:
        """h: the share of each constraint that the tube in force takes. At 1 no room is left."""
        return 1.0 - self._qp.tube.room[: len(self.design.model.F)]

    @property
    def nu(self) -> int:
        """How many steps ahead the constraints must hold, for them to hold for ever."""
        nu = self.design.steady.steps if self.design.tracks else self._qp.tube.nu
        return self.design.nu_table.least if nu is None else nu

    @property
    def H(self) -> Array:
        """The cost in the last QP. It is `design.H`, unless that step had a preview."""
        return self._qp.solver.H

    @property
    def residual(self) -> Array:
        """The part of the last transition that lay outside the range of E."""
        return self._transition.residual

    @property
    def unexplained(self) -> int:
        """How many transitions had such a residual."""
        return self._transition.unexplained

    def set_limits(
        self, x: Limits | None = None, u: Limits | None = None, y: Limits | None = None
    ) -> None:
        """Put these limits, each (lower, upper), in force. The others stay, as does all learned.

        The tube is not designed again, so only a side that has a limit can be given one.
        """
        self._limit(self.design.system.with_limits(x, u, y))

    def reset_history(self) -> None:
        """Declare that the next state does not follow from the last, so nothing is learned."""
        self._has_history = False

    def constraints(self) -> tuple[Array, Array]:
        """Return A and b of the last solve's QP, which minimises zᵀ`H`z with Az ≤ b."""
        return self._qp.solver.A, self._qp.bounds.copy()

    def _prepare(
        self,
        x: Array,
        applied: ArrayLike | None,
        reference: ArrayLike | None,
        forecast: ArrayLike | None,
    ) -> None:
        """Check the arguments of `step`, and only then act on them."""
        steering, transition = self._steering, self._transition
        if applied is not None:
            applied = as_state(applied, transition.input.shape, "applied")
        references, pushes = steering.checked(reference, forecast)
        if applied is not None:
            transition.input[...], self._was_applied = applied, True
        if not self.design.tracks and pushes is not None and pushes.any():
            # Under a known push the plant cannot rest at the origin with u = 0.
            self._limit(self.design.system, tracks=True)
            transition = self._transition
        if self.design.tracks:
            transition.push[...] = steering.outlook.pushes[0, : len(x)]
            steering.advance(
                references, pushes, transition.sample(x) if self._has_history else None
            )
            self._steer()
        if not self._started:
            self._choose_last_input(x)
        self._is_plain = not self.design.tracks

    def _expect(self, load: Array) -> None:
        self._steering.expect(load)
        if self.design.tracks:
            self._steer()

    def _steer(self) -> None:
        """Give the outlook to the QP that can follow it, which takes over from the one in use."""
        before = self._qp
        qp: TubeQP = self._steering.qp(self.design, before.tube)
        if qp is not before:
            qp.use(before.tube)
            qp.transition.restore(before.transition.saved())
            self._qp = self._fallback.qp = qp
            self._transition = qp.transition

    def _limit(self, system: LinearSystem, tracks: bool = False) -> None:
        """Go on under the limits of `system`."""
        design, present = self.design, self.design.system
        if tracks or not system.has_limits_of(present):
            self._set_up(design.with_system(system, tracks), self.learned, self._transition.saved())

    def _choose_last_input(self, x: Array) -> None:
        if self.design.max_input_change is not None and not self._was_applied:
            self._transition.input[...] = self._fallback.last_input_for(x)
