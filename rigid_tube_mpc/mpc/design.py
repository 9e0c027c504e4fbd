"""Everything that is computed once: the LQR law, the prior's tube and the table for ν."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag

from ..arrays import Array, as_array, as_count, as_fraction, frozen
from ..learning import LearnedSet
from ..learning.fit import require_prior
from ..sets import Polytope, maximal_tube, minkowski_tube
from .nu_table import NuTable
from .prediction import Prediction
from .system import LinearSystem, as_weight

TUBES = ("maximal", "minkowski")
MAX_HORIZON = 500
DEFAULT_TUBE_ACCURACY = 0.01


class Tube(NamedTuple):
    """The tube Ŝ = centre + alpha · S of one learned set.

    `room` is 1 − h for each row of the prediction. `nu` is `None` when there is no room.
    """

    learned: LearnedSet
    centre: Array
    room: Array
    nu: int | None


class TubeDesign:
    """The offline half of the controller. It can be pickled, and shared by many controllers.

    K, P: the LQR gain and cost. Phi: A + BK. S: the prior's tube. H: the cost of a plan.
    """

    def __init__(
        self,
        system: LinearSystem,
        prior: Polytope,
        Q: ArrayLike,
        R: ArrayLike,
        horizon: int = 8,
        tube: str = "maximal",
        tube_accuracy: float = DEFAULT_TUBE_ACCURACY,
    ) -> None:
        if not isinstance(system, LinearSystem):
            raise ValueError(f"system: expected a LinearSystem, got {type(system).__name__}")
        if tube not in TUBES:
            raise ValueError(f"tube: expected one of {', '.join(TUBES)}, got {tube!r}")
        require_prior(prior, system.disturbances)
        accuracy = as_fraction("tube_accuracy", tube_accuracy)
        self.system, self.prior = system, prior
        self.horizon = as_count("horizon", horizon, 1, MAX_HORIZON)

        K, P = system.lqr(Q, R)
        self.K, self.P = frozen(K), frozen(P)
        self.Phi = frozen(system.A + system.B @ K)
        stage_cost = system.B.T @ P @ system.B + as_weight("R", R, system.inputs, definite=True)

        C = system.F + system.G @ K
        if tube == "maximal":
            self.S = maximal_tube(self.Phi, system.E, prior, C, accuracy)
        else:
            self.S = minkowski_tube(self.Phi, system.E, prior, accuracy)
        self.H: Array = block_diag(_definite(P, self.S), *[stage_cost] * self.horizon)
        self.prediction = Prediction(self.Phi, system.B, C, system.G, self.horizon)
        self._reach = self.S.support(self.prediction.C)
        self._rest = np.linalg.solve(np.eye(system.states) - self.Phi, system.E)
        # A tube's room and centre are linear in (offset, α, 1).
        to_room = [-self.prediction.C @ self._rest, -self._reach, np.ones(len(self._reach))]
        self._to_tube = np.vstack([np.column_stack(to_room), np.pad(self._rest, [(0, 0), (0, 2)])])
        # The room lies between these two: that of no tube, and that of the prior's.
        rooms = [np.ones(len(self._reach))]
        if self._reach.max() < 1 - 1e-3:
            rooms.append(1 - self._reach)
        self.nu_table = NuTable(self.Phi, self.prediction.C, self.horizon, rooms)

    @property
    def prior_tightening(self) -> Array:
        """h_s: the share of each constraint that the prior's tube takes."""
        return self._reach[: len(self.system.F)].copy()

    def rest_point(self, d: Array) -> Array:
        """Return where the error settles under the constant disturbance `d`."""
        return np.asarray(self._rest.dot(d))

    def tube_for(self, learned: LearnedSet) -> Tube:
        """Return the tube of `learned`, by scaling and shifting the prior's."""
        both = self._to_tube.dot([*learned.offset.tolist(), learned.alpha, 1.0])
        room, centre = both[: len(self._reach)], both[len(self._reach) :]
        return Tube(learned, centre, room, self.nu_table.nu(room))

    def trajectory(self, plan: ArrayLike) -> Array:
        """Return the nominal states s₀, …, s_N of a `Result.plan`, one per row."""
        states = [as_array("plan", plan, (len(self.H),))]
        for _ in range(self.horizon):
            states.append(self.prediction.Psi @ states[-1])
        return np.array(states)[:, : self.system.states]

    def feasible_region(self, tube: Tube, axes: ArrayLike | None = None) -> Polytope:
        """Return the states at which the QP is feasible, by exact projection.

        With `axes`, a matrix, return the region's image under it: two rows give a plane view.
        """
        if tube.nu is None:
            raise ValueError("tube: expected one that leaves room in the constraints, got none")
        n = self.system.states
        view = np.eye(n) if axes is None else as_array("axes", axes, (None, n))
        plans = Polytope(self.prediction.rows(tube.nu), np.tile(tube.room, tube.nu + 1))
        nominal = plans.image(view @ np.eye(n, len(self.H)))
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
