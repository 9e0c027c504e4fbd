"""The true disturbances of the paper's case study, which the controller does not know."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..sets import Polytope, UniformSampler

LEAD_ACCELERATION = (-1 / 20, 1 / 16)
_ROTATION = math.pi / 40


class Draws(NamedTuple):
    """The disturbances of both vehicles and the lead's acceleration, one row per step."""

    ego: Array
    lead: Array
    lead_acceleration: Array


class CaseStudyDisturbance:
    """w = ξ_ego − B·u_lead − ξ_lead. Each of the three is uniform on its own set, so w is not."""

    def __init__(self, period: float = 0.5) -> None:
        self._B = np.array([0.0, period])
        self.ego_set, self.lead_set = _trapezoid(-0.015, 0.025), _trapezoid(0.015, -0.025)
        self._ego, self._lead = UniformSampler(self.ego_set), UniformSampler(self.lead_set)

    @functools.cached_property
    def true_set(self) -> Polytope:
        """W_true, the set of all w that can occur."""
        from_acceleration = Polytope.from_vertices(-np.outer(LEAD_ACCELERATION, self._B))
        return self.ego_set + Polytope.from_vertices(-self.lead_set.vertices) + from_acceleration

    def draw(self, count: int, rng: np.random.Generator) -> Draws:
        """Return the three parts of `count` disturbances."""
        ego, lead = self._ego.sample(count, rng), self._lead.sample(count, rng)
        return Draws(ego, lead, rng.uniform(*LEAD_ACCELERATION, count))

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Return `count` samples of w, one per row."""
        draws = self.draw(count, rng)
        return np.asarray(draws.ego - draws.lead - np.outer(draws.lead_acceleration, self._B))


def _trapezoid(long_side: float, short_side: float) -> Polytope:
    corners = [[-0.06, long_side], [0.06, long_side], [0.01, short_side], [-0.01, short_side]]
    cos, sin = math.cos(_ROTATION), math.sin(_ROTATION)
    return Polytope.from_vertices(np.array(corners) @ np.array([[cos, sin], [-sin, cos]]))
