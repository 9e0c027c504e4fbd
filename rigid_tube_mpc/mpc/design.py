"""Everything that is computed once: the LQR law, the prior's tube and the table for ν."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag

from ..arrays import Array, as_array, as_count, as_fraction, frozen
from ..learning import FacetSet, LearnedSet
from ..learning.fit import require_prior
from ..sets import Polytope, maximal_tube, minkowski_tube
from .input_change import LAST_INPUT_WEIGHT, with_last_input
from .nu_table import NuTable
from .prediction import Prediction
from .steady import SteadyStates
from .system import LinearSystem, as_weight, require_system
from .tubes import FacetTubes, ScaledTubes, Tube, Tubes

__all__ = ["DEFAULT_TUBE_ACCURACY", "MAX_HORIZON", "TUBES", "Tube", "TubeDesign"]

TUBES = ("maximal", "minkowski")
MAX_HORIZON = 500
DEFAULT_TUBE_ACCURACY = 0.01


class TubeDesign:
    """The offline half of the controller. It can be pickled, and shared by many controllers.

    K, P: the LQR gain and cost. Phi: A + BK. S: the prior's tube. H: the cost in the QP.
    With `max_input_change`, Phi, S and H are those of `model`, which remembers the last input.
    `bias` is for a state that is an estimate: at rest, the true one is x + bias · d.
    """

    track: Array | None = None
    max_input_change: Array | None = None
    _bias: Array | None = None

    def __init__(
        self,
        system: LinearSystem,
        prior: Polytope,
        Q: ArrayLike,
        R: ArrayLike,
        horizon: int = 8,
        tube: str = "maximal",
        tube_accuracy: float = DEFAULT_TUBE_ACCURACY,
        *,
        track: ArrayLike | None = None,
        max_input_change: ArrayLike | None = None,
        bias: Array | None = None,
    ) -> None:
        require_system(system)
        if tube not in TUBES:
            raise ValueError(f"tube: expected one of {', '.join(TUBES)}, got {tube!r}")
        require_prior(prior, system.disturbances)
        accuracy = as_fraction("tube_accuracy", tube_accuracy)
        self.system, self.prior, self._bias = system, prior, bias
        self.horizon = as_count("horizon", horizon, 1, MAX_HORIZON)
        if track is not None:
            self.track = frozen(as_array("track", track, (None, system.states)))

        K, P = system.lqr(Q, R)
        self.K, self.P = frozen(K), frozen(P)
        input_cost = as_weight("R", R, system.inputs, definite=True)
        stage_cost = system.B.T @ P @ system.B + input_cost
        if max_input_change is not None:
            self.model, self.max_input_change = with_last_input(system, max_input_change)
            P = block_diag(P, LAST_INPUT_WEIGHT * input_cost)
        model = self.model
        self.Phi = frozen(model.A + model.B @ self.gain)

        C = model.F + model.G @ self.gain
        if tube == "maximal":
            self.S = maximal_tube(self.Phi, model.E, prior, C, accuracy)
        else:
            self.S = minkowski_tube(self.Phi, model.E, prior, accuracy)
        self.H: Array = block_diag(_definite(P, self.S), *[stage_cost] * self.horizon)
        self.prediction = Prediction(self.Phi, model.B, C, model.G, self.horizon)
        self._reach = self.S.support(self.prediction.C)
        self._rest: Array = np.linalg.solve(np.eye(model.states) - self.Phi, model.E).astype(float)
        # The room lies between these two: that of no tube, and that of the prior's.
        rooms = [np.ones(len(self._reach))]
        if self._reach.max() < 1 - 1e-3:
            rooms.append(1 - self._reach)
        self.nu_table = NuTable(self.Phi, self.prediction.C, self.horizon, rooms)
        if self.tracks:
            self.H = self.steady.H

    @cached_property
    def model(self) -> LinearSystem:
        """The system that is planned for: `system` itself, unless the input's change is limited."""
        return self.system

    @cached_property
    def gain(self) -> Array:
        """K, for the state of `model`."""
        return frozen(self.K @ np.eye(self.system.states, self.model.states))

    @cached_property
    def tracks(self) -> bool:
        """Whether every plan chooses its steady state: with `track`, or if zero is off limits."""
        return self.track is not None or self.system.origin is not None

    @cached_property
    def steady(self) -> SteadyStates:
        """The steady states that a plan can head for."""
        size = len(self.prediction.Psi)
        parts = self.model, self.gain, self.H[:size, :size], self.prediction, self.nu_table
        return SteadyStates(*parts, self.system.states, self.track, self._bias)

    @cached_property
    def scaled_tubes(self) -> ScaledTubes:
        """The tubes of scaled copies of the prior."""
        return ScaledTubes(self.S, self.prior, self._rest, self.prediction.C, self._reach)

    @cached_property
    def facet_tubes(self) -> FacetTubes:
        """The tubes of sets that are learned facet by facet. They are designed at first use."""
        return FacetTubes(self.scaled_tubes, self.prior, self.Phi, self.model.E, self.prediction.C)

    @property
    def prior_tightening(self) -> Array:
        """h_s: the share of each constraint that the prior's tube takes."""
        return self._reach[: len(self.model.F)].copy()

    def rest_point(self, d: Array) -> Array:
        """Return where the error settles under the constant disturbance `d`."""
        return np.asarray(self._rest.dot(d))

    def tubes_like(self, learned: LearnedSet) -> Tubes:
        """Return the tubes for sets of the same shape as `learned`."""
        return self.facet_tubes if isinstance(learned, FacetSet) else self.scaled_tubes

    def tube_for(self, learned: LearnedSet) -> Tube:
        """Return the tube of `learned`."""
        centre, room = self.tubes_like(learned).centre_and_room(learned)
        return Tube(learned, centre, room, (self.steady if self.tracks else self.nu_table).nu(room))

    def cross_section(self, tube: Tube) -> Polytope:
        """Return Ŝ: the set in which `tube` keeps x − s₀."""
        tubes = self.tubes_like(tube.learned)
        return Polytope(tubes.normals, tubes.to_bounds @ tubes.parameters(tube.learned))

    def trajectory(self, plan: ArrayLike) -> Array:
        """Return the nominal states s₀, …, s_N of a `Result.plan`, one per row."""
        size, model = len(self.prediction.Psi), self.model
        z = as_array("plan", plan, (None,))
        if len(z) != size + model.inputs:
            z = np.append(as_array("plan", z, (size,)), np.zeros(model.inputs))
        states = [z[: model.states]]
        for correction in z[model.states : size].reshape(self.horizon, -1):
            states.append(self.Phi @ states[-1] + model.B @ (correction + z[size:]))
        return np.array(states)[:, : self.system.states]

    def feasible_region(self, tube: Tube, axes: ArrayLike | None = None) -> Polytope:
        """Return the states at which the QP is feasible, by exact projection.

        With `axes`, a matrix, return the region's image under it: two rows give a plane view.
        """
        if tube.nu is None:
            raise ValueError("tube: expected one that leaves room in the constraints, got none")
        n, size = self.system.states, self.model.states
        view = np.eye(n) if axes is None else as_array("axes", axes, (None, n))
        view = view @ np.eye(n, size)
        if self.tracks:
            nominal = self.steady.plans(tube.room).image(view @ self.steady.to_plan[:size])
        else:
            plans = Polytope(self.prediction.rows(tube.nu), np.tile(tube.room, tube.nu + 1))
            nominal = plans.image(view @ np.eye(size, len(self.H)))
        if isinstance(tube.learned, FacetSet):
            section = self.cross_section(tube)
            # Rounding must not empty a tube that is a point.
            return nominal + Polytope(section.A, section.b + 1e-9).image(view)
        return nominal + self.S.image(view).scaled(tube.learned.alpha, view @ tube.centre)


def _definite(P: Array, S: Polytope) -> Array:
    """Give a trace of cost to the stable modes that Q ignores, so that s₀ is unique."""
    lower, upper = S.bounds
    # The tube's extent makes the states comparable, whatever their units.
    costs = np.diag(P) * (upper - lower) ** 2
    if costs.min() > 1e-14 * costs.max():
        sizes = np.sqrt(np.diag(P))
        if np.linalg.eigvalsh(P / sizes / sizes[:, None])[0] > 1e-12:
            return P
    return P + np.diag(1e-8 * (costs.max() or 1.0) / (upper - lower) ** 2)
