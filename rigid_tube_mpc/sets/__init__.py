"""Polytopes, invariant sets and uniform sampling."""

from .invariant import invariance_error, maximal_tube, minkowski_tube
from .lp import ConvergenceError
from .polytope import Polytope
from .sampling import UniformSampler

__all__ = [
    "ConvergenceError",
    "Polytope",
    "UniformSampler",
    "invariance_error",
    "maximal_tube",
    "minkowski_tube",
]
