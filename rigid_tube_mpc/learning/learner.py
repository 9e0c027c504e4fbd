"""Learning the disturbance set, one sample or one batch at a time."""

from __future__ import annotations

import operator
import sys
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, as_array, as_count
from ..sets import Polytope
from .fit import LearnedSet, SetFitter
from .maxima import Block, FacetMaxima
from .risk import DEFAULT_GAMMA, risk_bound, samples_needed

LEVEL_TOLERANCE = 1e-9


class Learner:
    """Keeps `fit`, the solution of the batch LP for the samples that it remembers.

    `fit` is the prior until there are `min_samples` samples (`None`: Theorem 1's count for
    ε = 0.1, γ = 0.005). With a `window`, samples older than that many are forgotten.
    """

    def __init__(
        self, prior: Polytope, min_samples: int | None = None, window: int | None = None
    ) -> None:
        self.fitter = SetFitter(prior)
        if min_samples is None:
            min_samples = samples_needed(prior.dimension)
        self.min_samples = max(as_count("min_samples", min_samples, 0), 1)
        if window is not None and as_count("window", window, 1) < self.min_samples:
            raise ValueError(
                f"window: expected at least min_samples = {self.min_samples}, got {window}"
            )
        self.memory = FacetMaxima(len(self.fitter.V), window)
        self.restore([])

    @classmethod
    def inactive(cls, prior: Polytope) -> Learner:
        """Return a learner that counts samples and never leaves the prior."""
        return cls(prior, min_samples=sys.maxsize)

    @property
    def samples(self) -> int:
        """How many samples the fit rests on."""
        return self.memory.count

    def risk_bound(self, gamma: float = DEFAULT_GAMMA) -> float:
        """Return Theorem 1's ε for those samples."""
        return risk_bound(self.fitter.prior.dimension, self.samples, gamma)

    def levels(self, samples: ArrayLike) -> Array:
        """Check `samples`, one per row, and return their levels."""
        dimension = self.fitter.prior.dimension
        if isinstance(samples, list | tuple) and not samples:
            samples = np.empty((0, dimension))
        rows = as_array("samples", samples, (None, dimension))
        # Beyond this size the levels could overflow, and the sample is outside any prior anyway.
        return self.fitter.levels(np.minimum(np.maximum(rows, -1e100), 1e100))

    def learn(self, samples: ArrayLike) -> LearnedSet:
        """Take in `samples`, one per row, and return the new fit."""
        self.add_levels(self.levels(samples))
        return self.fit

    def add_levels(self, levels: Array) -> None:
        """Take in samples by their levels, one row each."""
        self.outside_prior += count_above(levels, self.fitter.whole.levels)
        self.memory.add(levels)
        self._refit()

    def add_if_unremarkable(self, levels: Array) -> bool:
        """Count one sample if it can change nothing, as is true of nearly all, and say so."""
        memory = self.memory
        return memory.count + 1 != self.min_samples and memory.count_if_unremarkable(levels)

    def restore(self, blocks: Sequence[Block]) -> None:
        """Replace all that was learned with `blocks`, as `memory.blocks()` gave them."""
        self.memory.restore(blocks)
        self.outside_prior = 0
        self.fit = self.fitter.whole
        self._fitted: list[float] | None = None
        self._refit()

    def _refit(self) -> None:
        if self.memory.count < self.min_samples:
            return
        maxima = self.memory.maxima()
        before, self._fitted = self._fitted, maxima
        if before == self._fitted:
            return
        # While the maxima grow inside the set, α stays optimal and only the tie-break moves.
        inside = before is not None and all(
            old <= new <= reach + 1e-12
            for old, new, reach in zip(before, self._fitted, self.fit.levels.tolist(), strict=True)
        )
        recentred = self.fitter.centred(self.fit.alpha, maxima) if inside else None
        self.fit = recentred or self.fitter.fit(maxima)


def count_above(levels: Array, limit: Array) -> int:
    """Return how many rows of `levels` exceed `limit` at some facet."""
    if len(levels) == 1:
        return int(is_above(levels.tolist()[0], limit))
    return int(np.count_nonzero((levels - limit > LEVEL_TOLERANCE).any(axis=1)))


def is_above(levels: list[float], limit: Array) -> bool:
    """Whether one row of levels exceeds `limit` at some facet."""
    return bool(max(map(operator.sub, levels, limit.tolist())) > LEVEL_TOLERANCE)
