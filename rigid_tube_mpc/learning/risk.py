"""Theorem 1 of the paper, in both directions."""

from __future__ import annotations

import math

from ..arrays import as_count, as_fraction

DEFAULT_EPSILON = 0.1
DEFAULT_GAMMA = 0.005


def samples_needed(
    dimension: int, epsilon: float = DEFAULT_EPSILON, gamma: float = DEFAULT_GAMMA
) -> int:
    """Return how many i.i.d. samples bring the escape probability to ε, with confidence 1 − γ."""
    return math.ceil(_samples_times_risk(dimension, gamma) / as_fraction("epsilon", epsilon))


def risk_bound(dimension: int, samples: int, gamma: float = DEFAULT_GAMMA) -> float:
    """Return the ε that `samples` i.i.d. samples reach with confidence 1 − γ; at most 1."""
    product = _samples_times_risk(dimension, gamma)
    return product / max(as_count("samples", samples, 0), product)


def _samples_times_risk(dimension: int, gamma: float) -> float:
    log_confidence = -math.log(as_fraction("gamma", gamma))
    return math.e / (math.e - 1) * (log_confidence + as_count("dimension", dimension, 1))
