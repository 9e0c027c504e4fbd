"""The controller for noisy outputs: `TubeMPC` on an observer's estimate."""

from __future__ import annotations

from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, as_array, as_state, frozen
from ..sets import Polytope
from .design import DEFAULT_TUBE_ACCURACY, TubeDesign
from .observer import Observer
from .result import DEGRADED, OPTIMAL, Result
from .solvers import require_solver
from .system import LinearSystem
from .tube_mpc import TubeMPC, learner_for

_CONTRADICTED = (
    "a recent output is one that the prior, the noise and the start cannot explain, so the "
    "estimate's error is not bounded. A wider prior, noise or start_error would help"
)


class OutputTubeMPC(TubeMPC):
    """Keeps the constraints on the true state, from y = Cx + v with v in `noise`.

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
        C: ArrayLike,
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
    ) -> None:
        require_solver(solver)
        self.observer = seen = Observer(system, prior, C, noise, start_error, L)
        self.restart(np.zeros(system.states) if start is None else start)
        learner = learner_for(seen.prior, learning, min_samples, window, shape, escape_rate)
        problem = seen.system, seen.prior, Q, R, horizon, tube, tube_accuracy
        design = TubeDesign(
            *problem, track=track, max_input_change=max_input_change, bias=seen.bias
        )
        self._start(design, learner, solver)
        given, own = (np.abs(np.hstack([s.F, s.G])).sum(axis=1) for s in (system, seen.system))
        self._row_scales = np.divide(given, own, out=np.ones(len(own)), where=own > 0)

    @classmethod
    def from_design(cls, *arguments: object, **options: object) -> NoReturn:
        """Refuse, since a design has no observer."""
        raise TypeError("OutputTubeMPC cannot be made from a design, which has no observer")

    @property
    def tightening(self) -> Array:
        """The share of each constraint that the estimate's error and the tube take together."""
        shares = super().tightening
        own = shares[: len(self._row_scales)]
        own[...] = self.observer.error_reach + self._row_scales * own
        return shares

    def restart(self, start: ArrayLike) -> None:
        """Take `start` as the state at the next step. What was learned stays."""
        self.estimate = frozen(as_array("start", start, (self.observer.system.states,)))
        self._age = self._trusted_from = 0
        self.reset_history()

    def step(  # type: ignore[override]
        self, y: ArrayLike, applied: ArrayLike | None = None, reference: ArrayLike | None = None
    ) -> Result:
        """Update `estimate` with the outputs `y`, learn from the innovation, then solve."""
        observer, system = self.observer, self.design.system
        outputs = as_state(y, (len(observer.C),), "y")
        self._take(applied, reference)
        first, expected = self._age == 0, self.estimate
        if not first:
            expected = system.A.dot(expected) + system.B.dot(self._transition.input)
        self._expected = expected
        innovation = outputs - observer.noise_centre - observer.C.dot(expected)
        if not first:
            self.estimate = frozen(expected + observer.L.dot(innovation))
        if not observer.is_possible(innovation, first, 1e-12 * float(np.abs(outputs).max())):
            self._trusted_from = self._age + observer.settling
        if self._age < observer.settling and self.samples < self.learner.min_samples:
            # The prior covers the observer's start, which would pull the learned load aside.
            self.reset_history()
        result = super().step(self.estimate)
        if self._age < self._trusted_from and result.status == OPTIMAL:
            result.status, result.reason = DEGRADED, _CONTRADICTED
        self._age += 1
        return result

    def _known_to_hold(self) -> list[int]:
        # A large innovation can carry the estimate over a limit that the true state cannot reach.
        return self.observer.vouches_for(self._expected)
