"""A system that remembers its last input, so that the change can have a limit and a cost."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag

from ..arrays import Array, frozen
from ..sets.polytope import signed_axes
from .limits import as_unbounded
from .system import LinearSystem

# The last input needs a cost for the plan to be unique. Below R, the plan's cost still falls.
LAST_INPUT_WEIGHT = 0.01


def with_last_input(system: LinearSystem, max_change: ArrayLike) -> tuple[LinearSystem, Array]:
    """Return the system whose state is (x, last u), with |u − last u| ≤ `max_change`, and that."""
    n, m = system.states, system.inputs
    change = as_unbounded("max_input_change", max_change, m)
    if change.min() <= 0:
        raise ValueError(f"max_input_change: expected numbers above 0, got {change.tolist()}")
    bounds = np.repeat(change, 2)
    rows = (signed_axes(m) / bounds[:, None])[np.isfinite(bounds)]
    model = LinearSystem(
        block_diag(system.A, np.zeros((m, m))),
        np.vstack([system.B, np.eye(m)]),
        np.block([[system.F, np.zeros((len(system.F), m))], [np.zeros((len(rows), n)), -rows]]),
        np.vstack([system.G, rows]),
        np.pad(system.E, [(0, m), (0, 0)]),
    )
    if system.origin is not None:
        model.origin = np.concatenate(system.origin), system.origin[1]
    return model, frozen(change)
