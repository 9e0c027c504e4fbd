"""The quantities that a run shows, and what the constraints mean for each of them."""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ...sets.polytope import signed_axes
from ..limits import parallel
from ..system import LinearSystem


class Signals:
    """The states, inputs, outputs and tracked outputs of a loop.

    rows: all of them as one matrix on (x, u). `parts` says which rows are which.
    is_mixed: for each constraint, whether it is a limit on none of them.
    """

    def __init__(
        self, system: LinearSystem, track: Array | None, feedthrough: Array | None
    ) -> None:
        n, m = system.states, system.inputs
        blocks = {
            "states": np.eye(n, n + m),
            "inputs": np.eye(m, n + m, n),
            "outputs": _on_both(system.C, system.D, n, m),
            "tracked": _on_both(track, feedthrough, n, m),
        }
        self.rows: Array = np.vstack(list(blocks.values()))
        ends = np.cumsum([0, *map(len, blocks.values())]).tolist()
        self.parts = dict(zip(blocks, map(slice, ends, ends[1:]), strict=False))
        # Limits that move keep their rows' directions, so this holds for the whole run.
        constraints = np.hstack([system.F, system.G])
        self._bounded_by = parallel(self.sides, constraints) & constraints.any(axis=1)
        self.is_mixed = ~self._bounded_by.any(axis=0)

    @property
    def sides(self) -> Array:
        """The rows +s₁, −s₁, +s₂ and so on, for each signal s."""
        return signed_axes(len(self.rows)) @ self.rows

    def split(self, values: Array) -> dict[str, Array]:
        """Return the columns of `values`, one for each signal, by their kind."""
        return {kind: values[:, part] for kind, part in self.parts.items()}

    def ranges(self, bounds: Array) -> dict[str, tuple[Array, Array]]:
        """Return (lower, upper) by kind, from a row of `bounds` on the `sides` for each step."""
        lower, upper = self.split(0.0 - bounds[:, 1::2]), self.split(bounds[:, 0::2])
        return {kind: (lower[kind], upper[kind]) for kind in self.parts}

    def limits(self, system: LinearSystem) -> Array:
        """Return the bound that `system` puts on each of the `sides` by itself, or inf."""
        sides, rows = np.nonzero(self._bounded_by)
        own = np.abs(self.rows[sides // 2]).sum(axis=1)
        given = np.abs(np.hstack([system.F, system.G])[rows]).sum(axis=1)
        bounds = np.full(len(self._bounded_by), np.inf)
        np.minimum.at(bounds, sides, system.bound[rows] * own / given)
        return bounds


def _on_both(C: Array | None, D: Array | None, n: int, m: int) -> Array:
    if C is None:
        return np.zeros((0, n + m))
    return np.hstack([C, np.zeros((len(C), m)) if D is None else D])
