"""The set that fits each facet of the prior by itself: Ŵ = {d : V(d − centre) ≤ m}."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, frozen
from ..pickles import stored_tuple
from ..sets import Polytope
from ..sets.lp import SupportProgram
from .fit import LearnedSet, SetFitter, unit_facets


@stored_tuple
class FacetSet(LearnedSet):
    """Ŵ is given by its `levels`. offset + alpha · prior is the least copy that holds it."""

    __slots__ = ()

    @property
    def polytope(self) -> Polytope:
        """Ŵ itself."""
        V = unit_facets(self.prior)
        return Polytope(V, self.levels + V @ self.prior.centre)


class FacetFitter(SetFitter, kept="_axes"):
    """Takes the highest levels seen as the set. A box needs no linear program."""

    def __init__(self, prior: Polytope) -> None:
        super().__init__(prior)
        self._axes: list[tuple[int, int, float, float]] = []
        if prior.is_box:
            upper, lower = self.V.argmax(axis=0).tolist(), self.V.argmin(axis=0).tolist()
            half_widths = (1 / self.V.max(axis=0)).tolist()
            self._axes = list(zip(upper, lower, half_widths, prior.centre.tolist(), strict=True))

    def make(self, alpha: float, offset: Array) -> LearnedSet:
        """Return offset + alpha · prior."""
        return FacetSet(*super().make(alpha, offset))

    def fit(self, maxima: list[float]) -> LearnedSet:
        """Return the set that reaches the levels `maxima`, each at most 1, and no further."""
        if not self._axes:
            return self._fit_any(maxima)
        # Samples that all lie beyond one side of the prior leave that side, and not an empty set.
        levels = maxima if min(maxima) >= -1.0 else [max(level, -1.0) for level in maxima]
        alpha, offset = 0.0, []
        for up, down, _, _ in self._axes:
            alpha = max(alpha, (levels[up] + levels[down]) / 2)
        spare = 1.0 - alpha
        for up, down, half, centre in self._axes:
            shift = min(max((levels[up] - levels[down]) / 2, -spare), spare)
            offset.append(half * shift + spare * centre)
        return FacetSet(alpha, frozen(np.array(offset)), self.prior, np.array(levels))

    def refit(self, last: LearnedSet, before: list[float], maxima: list[float]) -> LearnedSet:
        """Return the set for `maxima`, which owes nothing to the last one."""
        return self.fit(maxima)

    def _fit_any(self, maxima: list[float]) -> LearnedSet:
        # A level that was widened, or cut off at the prior, need not touch the set.
        touched = SupportProgram(self.V, np.array(maxima) + 1e-12).maxima(self.V)
        if not np.isfinite(touched).all():  # no sample lay in the prior
            return FacetSet(*super().fit(maxima))
        copy = super().fit(np.minimum(touched, maxima).tolist())
        return FacetSet(copy.alpha, copy.offset, self.prior, np.array(maxima))
