"""The tube and the feasible region in the plane of spacing error and closing speed."""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ...mpc import TubeDesign
from ...mpc.design import Tube
from ...sets import Polytope

_NOTHING = np.empty((0, 2))


def tube_slice(design: TubeDesign, tube: Tube, window: Polytope) -> Array:
    """Return the vertices of the tube within `window`, where any further state is zero."""
    moved = design.S.scaled(tube.learned.alpha, tube.centre)
    return _outline(np.vstack([moved.A[:, :2], window.A]), np.append(moved.b, window.b))


def region_slice(design: TubeDesign, tube: Tube, window: Polytope) -> Array:
    """Return the vertices of the feasible region within `window`, likewise.

    The road model's region is open towards large gaps, and a projection would let the acceleration
    take any value. So this is a slice, cut off at the window.
    """
    if tube.nu is None:
        return _NOTHING
    n, S, rows = design.system.states, design.S, design.prediction.rows(tube.nu)
    on_state, on_corrections = rows[:, :n], rows[:, n:]
    # The variables are (x₁, x₂), e in S and the corrections, with s₀ = x − centre − αe. Unlike
    # x − s₀ in the tube, this keeps an interior at α = 0.
    size = 2 + rows.shape[1]
    A = np.vstack(
        [
            np.hstack([on_state[:, :2], -tube.learned.alpha * on_state, on_corrections]),
            S.A @ np.eye(n, size, 2),
            window.A @ np.eye(2, size),
        ]
    )
    room = np.tile(tube.room, tube.nu + 1) + on_state @ tube.centre
    return _outline(A, np.concatenate([room, S.b, window.b]))


def _outline(A: Array, b: Array) -> Array:
    lifted = Polytope(A, b)
    return _NOTHING if lifted.is_empty else lifted.image(np.eye(2, A.shape[1])).vertices
