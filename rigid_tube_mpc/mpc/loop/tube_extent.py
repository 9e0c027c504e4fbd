"""How far the tube about a step's nominal state reaches, along given directions."""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ...sets.lp import SupportProgram
from ..design import TubeDesign
from ..tubes import Tube


class TubeExtent:
    """Bounds `rows`·(x, u) for every x in the tube, and the u that the tube's gain gives it.

    As for the tightening, take a nonnegative Γ with ΓN = C. Then Ce ≤ Γb on every tube {Ne ≤ b}, so
    a set that is learned anew at each step needs no more linear programs. For a scaled tube the
    bound is exact.
    """

    def __init__(self, design: TubeDesign, tube: Tube, rows: Array) -> None:
        n, gain = design.system.states, design.gain
        self._tubes = tubes = design.tubes_like(tube.learned)
        on_error = rows @ np.vstack([np.eye(n, gain.shape[1]), gain])
        program = SupportProgram(tubes.normals, np.ones(len(tubes.normals)))
        self._from_parameters = program.all_multipliers(on_error) @ tubes.to_bounds
        # A plan is (s₀, c₀, …, v), and its first input is Ks₀ + c₀ + v.
        m, size = len(gain), len(design.prediction.Psi)
        corrections = np.eye(m, size + m, gain.shape[1]) + np.eye(m, size + m, size)
        self._from_plan = on_error @ np.eye(gain.shape[1], size + m) + rows[:, n:] @ corrections

    def bounds(self, tube: Tube, plan: Array) -> Array:
        """Return the most that each row can be in `tube`, about the start of `plan`."""
        size = min(len(plan), self._from_plan.shape[1])
        nominal = self._from_plan[:, :size].dot(plan[:size])
        return np.asarray(nominal + self._from_parameters.dot(self._tubes.parameters(tube.learned)))
