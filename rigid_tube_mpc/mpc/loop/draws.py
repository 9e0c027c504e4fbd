"""A run's disturbances or noise: rows that are given, or drawn from a set."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Array, as_array
from ...sets import Polytope, UniformSampler
from ..limits import held

DRAWS = ("uniform", "vertices")


def drawn(
    name: str, polytope: Polytope, size: int | None, steps: int, draw: str, rng: np.random.Generator
) -> Array:
    """Return an independent point of `polytope` for each step. A `size` of `None` is any."""
    if size not in (None, polytope.dimension):
        raise ValueError(f"{name}: expected {size} dimensions, got {polytope.dimension}")
    polytope.require_bounded(name)
    if draw == "uniform":
        return UniformSampler(polytope).sample(steps, rng)
    if polytope.is_box:  # whose corners may be too many to list
        return np.where(rng.random((steps, polytope.dimension)) < 0.5, *polytope.bounds)
    return polytope.vertices[rng.integers(len(polytope.vertices), size=steps)]


def given(name: str, value: ArrayLike, size: int | None, steps: int | None) -> Array:
    """Return `steps` checked rows, or all there are. One row stands for every step."""
    rows = as_array(name, value, (None, size))
    if not rows.size:
        raise ValueError(f"{name}: expected at least one row and column, got shape {rows.shape}")
    if steps is not None and 1 < len(rows) < steps:
        raise ValueError(f"{name}: expected one row, or one for {steps} steps, got {len(rows)}")
    return held(rows, steps or len(rows))


def given_with_gaps(name: str, value: ArrayLike, size: int, steps: int) -> Array:
    """Return the same as `given`, for rows that may hold NaN."""
    try:
        gaps = np.isnan(value)
    except (TypeError, ValueError):
        return given(name, value, size, steps)  # which says what is wrong
    rows = given(name, np.where(gaps, 0.0, value), size, steps)
    return np.where(given(name, gaps, size, steps), np.nan, rows)
