"""Exact uniform sampling on a polytope."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, as_count
from .hull import AffineFrame
from .polytope import Polytope


class UniformSampler:
    """Draws a simplex of a triangulation by its volume, then a uniform point in it.

    Nothing is rejected, so thin and flat sets cost no more than round ones.
    """

    def __init__(self, polytope: Polytope) -> None:
        polytope.require_bounded("polytope")
        self._box = polytope.bounds if polytope.is_box else None
        if self._box is None:
            self._simplices, volumes = _triangulate(polytope.vertices)
            self._cumulative = np.cumsum(volumes / volumes.sum())[:-1]

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Return `count` points, one per row."""
        count = as_count("count", count, 0)
        if self._box is not None:
            lower, upper = self._box
            return rng.uniform(lower, upper, (count, len(lower)))
        simplices = self._simplices[np.searchsorted(self._cumulative, rng.random(count))]
        weights = rng.exponential(size=simplices.shape[:2])
        weights /= weights.sum(axis=1, keepdims=True)
        return np.asarray(np.einsum("sv,svx->sx", weights, simplices))


def _triangulate(vertices: Array) -> tuple[Array, Array]:
    """Return the corners of the simplices that tile the hull, and their relative volumes."""
    from scipy.spatial import Delaunay

    local = AffineFrame.of(vertices).local(vertices)
    if local.shape[1] < 2:
        return vertices[None], np.ones(1)
    corners = Delaunay(local).simplices
    return vertices[corners], np.abs(np.linalg.det(local[corners[:, 1:]] - local[corners[:, :1]]))
