"""The controller for noisy outputs: `TubeMPC` on an observer's estimate."""

from __future__ import annotations

import logging
from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, as_array, as_state, frozen
from ..sets import Polytope
from .design import DEFAULT_TUBE_ACCURACY, TubeDesign
from .limits import Limits
from .observer import Observer
from .result import DEGRADED, OPTIMAL, Result
from .solvers import require_solver
from .state_space import as_outputs
from .system import LinearSystem, require_system
from .tube_mpc import TubeMPC, learner_for

_logger = logging.getLogger(__name__)

_CONTRADICTED = (
    "a recent output is one that the prior, the noise and the start cannot explain, so the "
    "estimate's error is not bounded. A wider prior, noise or start_error would help"
)


class OutputTubeMPC(TubeMPC, kept="observer _D estimate _expected _age _trusted_from"):
    """Keeps the constraints on the true state, from y = Cx + Du + v with v in `noise`.

    C, D: `None` for both is the system's own outputs. u is the input that acted up to this step.
    start: the state at the first step. `None` is zero.
    start_error: a set that holds the true state less `start`. `None` takes `start` as exact.
    L: the observer's gain. `None` is a Kalman filter's.

    The other arguments are `TubeMPC`'s. What is learned is the innovation, so `learned`, `learn`
    and the counts are about that. `solve` takes an estimate.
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
        C: ArrayLike | None = None,
        D: ArrayLike | None = None,
        noise: Polytope,
        start: ArrayLike | None = None,
        start_error: Polytope | None = None,
        L: ArrayLike | None = None,
        learning: bool = True,
        window: int | None = None,
        tube_accuracy: float = DEFAULT_TUBE_ACCURACY,
        shape: str = "scaled",
        escape_rate: float | None = None,
        track: ArrayLike | None = None,
        max_input_change: ArrayLike | None = None,
        tube_gain: ArrayLike | None = None,
        change_weight: ArrayLike | None = None,
    ) -> None:
        require_solver(solver)
        C, self._D = _measured(system, C, D)
        self.observer = seen = Observer(system, prior, C, noise, start_error, L)
        self.restart(np.zeros(system.states) if start is None else start)
        learner = learner_for(seen.prior, learning, min_samples, window, shape, escape_rate)
        design = TubeDesign(
            *(seen.system, seen.prior, Q, R, horizon, tube, tube_accuracy),
            track=track,
            max_input_change=max_input_change,
            bias=seen.bias,
            tube_gain=tube_gain,
            change_weight=change_weight,
        )
        self._start(design, learner, solver, system.E)

    @classmethod
    def from_design(cls, *arguments: object, **options: object) -> NoReturn:
        """Refuse, since a design has no observer."""
        raise TypeError("OutputTubeMPC cannot be made from a design, which has no observer")

    @property
    def tightening(self) -> Array:
        """The share of each constraint that the estimate's error and the tube take together."""
        shares, observer = super().tightening, self.observer
        own = shares[: len(observer.error_reach)]
        own[...] = observer.error_reach + observer.given.scales(observer.system) * own
        return shares

    def set_limits(
        self, x: Limits | None = None, u: Limits | None = None, y: Limits | None = None
    ) -> None:
        """Put these limits on the true state in force, as `TubeMPC.set_limits` does."""
        system = self.observer.given.with_limits(x, u, y)
        if not system.has_limits_of(self.observer.given):
            observer = self.observer.with_system(system)
            self._limit(observer.system)
            self.observer = observer

    def restart(self, start: ArrayLike) -> None:
        """Take `start` as the state at the next step. What was learned stays."""
        self.estimate = frozen(as_array("start", start, (self.observer.system.states,)))
        self._age = self._trusted_from = 0
        self.reset_history()

    def step(  # type: ignore[override]
        self,
        y: ArrayLike,
        applied: ArrayLike | None = None,
        reference: ArrayLike | None = None,
        forecast: ArrayLike | None = None,
    ) -> Result:
        """Update `estimate` with the outputs `y`, learn from the innovation, then solve."""
        observer, system, u = self.observer, self.design.system, self._transition.input
        outputs = as_state(y, (len(observer.C),), "y")
        u = u if applied is None else as_state(applied, u.shape, "applied")
        first, expected = self._age == 0, self.estimate
        if not first:
            push = self._steering.outlook.pushes[0, : len(expected)]
            expected = system.A.dot(expected) + system.B.dot(u) + push
        innovation = outputs - observer.noise_centre - observer.C.dot(expected) - self._D.dot(u)
        estimate = expected if first else frozen(expected + observer.L.dot(innovation))
        # Through D, the very first output holds an input that nobody has told us.
        can_judge = self._started or applied is not None or not self._D.any()
        if self._age < observer.settling and self.samples < self.learner.min_samples:
            # The prior covers the observer's start, which would pull the learned load aside.
            self.reset_history()
        self._expected = expected
        result = super().step(estimate, applied, reference, forecast)
        self.estimate, rounding = estimate, 1e-12 * float(np.abs(outputs).max())
        if can_judge and not observer.is_possible(innovation, first, rounding):
            self._trusted_from = self._age + observer.settling
        if self._age < self._trusted_from and result.status == OPTIMAL:
            result.status, result.reason = DEGRADED, _CONTRADICTED
        self._age += 1
        return result

    def _known_to_hold(self) -> list[int]:
        # A large innovation can carry the estimate over a limit that the true state cannot reach.
        return self.observer.vouches_for(self._expected)


def _measured(
    system: LinearSystem, C: ArrayLike | None, D: ArrayLike | None
) -> tuple[Array, Array]:
    """Return the C and D of what is measured."""
    require_system(system)
    if C is None:
        if system.C is None:
            raise ValueError("C: expected a matrix, as the system has no outputs, got none")
        C, D = system.C, system.D if D is None else D
    outputs = as_outputs(C, D, system.states, system.inputs)
    has_feedthrough = system.D is not None and system.D.any()
    if D is None and has_feedthrough and np.array_equal(outputs[0], np.asarray(system.C)):
        _logger.warning("C is the system's, but its D is taken as zero. Leave out C to use both.")
    return outputs
