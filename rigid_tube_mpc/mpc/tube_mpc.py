"""The learning-based rigid tube controller."""

from __future__ import annotations

import logging
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, as_array, as_state
from ..learning import Block, LearnedSet, Learner
from ..learning.learner import LEVEL_TOLERANCE, count_above, is_above
from ..sets import Polytope
from .design import DEFAULT_TUBE_ACCURACY, Tube, TubeDesign
from .result import DEGRADED, Result
from .softened import SoftenedProblem
from .solvers import require_solver
from .system import LinearSystem
from .transition import Transition
from .tube_qp import TubeQP

_logger = logging.getLogger(__name__)


class TubeMPC:
    """Robust MPC whose tube follows the disturbance set that it learns.

    prior: a set that holds every disturbance.
    solver: "daqp" or "osqp".
    tube: "maximal", or "minkowski" for the paper's Lemma 1.
    min_samples: how many samples it takes to leave the prior. `None` is Theorem 1's count for
        ε = 0.1 and γ = 0.005.
    learning: `False` keeps the prior, which is conventional robust MPC.
    window: forget samples older than this many. `None` forgets nothing.
    tube_accuracy: how far the tube may exceed the least one: a share of the tightening for
        "maximal", a distance in the state for "minkowski".
    """

    def __init__(
        self,
        system: LinearSystem,
        prior: Polytope,
        Q: ArrayLike,
        R: ArrayLike,
        horizon: int = 8,
        solver: str = "daqp",
        tube: str = "maximal",
        min_samples: int | None = None,
        *,
        learning: bool = True,
        window: int | None = None,
        tube_accuracy: float = DEFAULT_TUBE_ACCURACY,
    ) -> None:
        require_solver(solver)
        learner = Learner(prior, min_samples, window) if learning else Learner.inactive(prior)
        self._start(TubeDesign(system, prior, Q, R, horizon, tube, tube_accuracy), learner, solver)

    @classmethod
    def from_design(
        cls, design: TubeDesign, learner: Learner | None = None, solver: str = "daqp"
    ) -> TubeMPC:
        """Return a new controller on a finished design, which saves building the tube again."""
        if learner is not None and not (
            np.array_equal(learner.fitter.prior.A, design.prior.A)
            and np.array_equal(learner.fitter.prior.b, design.prior.b)
        ):
            raise ValueError("learner: expected one for the design's prior, got another prior")
        controller = cls.__new__(cls)
        controller._start(design, learner or Learner(design.prior), solver)
        return controller

    def _start(self, design: TubeDesign, learner: Learner, solver: str) -> None:
        self.design, self.learner = design, learner
        self.escapes = 0
        self._qp = TubeQP(design, solver, design.tube_for(learner.fit))
        self._softened = SoftenedProblem(design.system, design.K, design.H, design.prediction)
        self._transition = Transition(design.system, learner.fitter)
        self._waiting: Tube | None = None
        self._offered = learner.fit
        self._started = self._has_history = self._was_feasible = False
        self._shape = (design.system.states,)

    @property
    def learned(self) -> LearnedSet:
        """The disturbance set in force, Ŵ = offset + alpha · W."""
        return self._qp.tube.learned

    @property
    def tube(self) -> Tube:
        """The tube in force."""
        return self._qp.tube

    @property
    def tightening(self) -> Array:
        """h: the share of each constraint that the tube in force takes. At 1 no room is left."""
        return 1.0 - self._qp.tube.room[: len(self.design.system.F)]

    @property
    def nu(self) -> int:
        """How many steps ahead the constraints must hold, for them to hold for ever."""
        nu = self._qp.tube.nu
        return self.design.nu_table.least if nu is None else nu

    @property
    def samples(self) -> int:
        """How many samples learning rests on."""
        return self.learner.samples

    @property
    def outside_prior(self) -> int:
        """How many samples lay outside the prior. `escapes` counts those outside Ŵ."""
        return self.learner.outside_prior

    @property
    def residual(self) -> Array:
        """The part of the last transition that lay outside the range of E."""
        return self._transition.residual

    @property
    def unexplained(self) -> int:
        """How many transitions had such a residual."""
        return self._transition.unexplained

    def learn(self, samples: ArrayLike) -> None:
        """Take in disturbance samples, one per row."""
        levels = self.learner.levels(samples)
        if len(levels) != 1 or not self.learner.add_if_unremarkable(levels[0]):
            self._learn_levels(levels)

    def restore(self, blocks: Sequence[Block] = ()) -> None:
        """Replace all that was learned with `learner.memory.blocks()` of before, or nothing."""
        self.learner.restore(blocks)
        self.escapes = 0
        self._offer(self.learner.fit)

    def assume(self, alpha: float, offset: ArrayLike) -> None:
        """Put Ŵ = offset + alpha · W in force, until the samples next change the fit."""
        if not 0 <= alpha < math.inf:
            raise ValueError(f"alpha: expected a finite number ≥ 0, got {alpha!r}")
        shift = as_array("offset", offset, (self.design.prior.dimension,))
        self._qp.use(self.design.tube_for(self.learner.fitter.make(float(alpha), shift)))
        self._waiting = None

    def reset_history(self) -> None:
        """Declare that the next state does not follow from the last, so nothing is learned."""
        self._has_history = False

    def step(self, x: ArrayLike, applied: ArrayLike | None = None) -> Result:
        """Learn from the last step, then solve.

        `applied` is the input that really acted since the last step, if it was not ours.
        """
        state = as_state(x, self._shape)
        transition = self._transition
        if applied is not None:
            transition.input[...] = as_array("applied", applied, transition.input.shape)
        if self._has_history:
            transition.after[...] = state
            levels = transition.levels()
            if not self.learner.add_if_unremarkable(levels):
                self._learn_levels(levels[None])
        result = self._qp.solve(state) if self._waiting is None else self._try(self._waiting, state)
        if result is None and self._was_feasible:
            result = self._qp.solve(state, relaxed=True)
        self._was_feasible = result is not None
        if result is None:
            result = self._degraded(state)
        transition.before[...] = state
        transition.input[...] = result.u
        self._started = self._has_history = True
        return result

    def solve(self, x: ArrayLike) -> Result:
        """Solve at `x` with the set in force. Nothing is learned or remembered."""
        state = as_state(x, self._shape)
        return self._qp.solve(state) or self._degraded(state)

    def constraints(self) -> tuple[Array, Array]:
        """Return A and b of the last solve's QP, which minimises zᵀ`design.H`z with Az ≤ b."""
        return self._qp.solver.A, self._qp.bounds.copy()

    def _degraded(self, x: Array) -> Result:
        u, plan = self._softened.solve(x, self._qp.tube.room)
        return Result(u, plan[: len(x)], DEGRADED, plan, self._qp.failure)

    def _learn_levels(self, levels: Array) -> None:
        learner = self.learner
        self.escapes += count_above(levels, self._qp.tube.learned.levels)
        never_outside = learner.outside_prior == 0
        learner.add_levels(levels)
        if never_outside and learner.outside_prior:
            _logger.warning(
                "A disturbance lies outside the prior, and the tube does not cover it. "
                "`outside_prior` counts such samples."
            )
        if learner.fit is not self._offered or self._waiting is not None:
            self._offer(learner.fit)

    def _offer(self, fit: LearnedSet) -> None:
        """Adopt `fit` now if the set in force is refuted; else wait until its QP is feasible."""
        self._offered, self._waiting = fit, None
        in_force = self._qp.tube.learned
        if fit is in_force:
            return
        tube = self.design.tube_for(fit)
        if self._started and fit.alpha <= in_force.alpha + LEVEL_TOLERANCE:
            refuted = is_above(self.learner.memory.maxima(), in_force.levels)
            if not refuted:
                self._waiting = tube
                return
        self._qp.use(tube)

    def _try(self, waiting: Tube, x: Array) -> Result | None:
        in_force = self._qp.tube
        self._qp.use(waiting, on_trial=True)
        result = self._qp.solve(x)
        if result is not None:
            self._waiting = None
            self._qp.use(waiting)
            return result
        self._qp.use(in_force, on_trial=True)
        return self._qp.solve(x)
