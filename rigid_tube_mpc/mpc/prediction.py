"""The nominal prediction, and how far ahead its constraints must be checked."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Array
from ..sets import ConvergenceError
from ..sets.lp import SupportProgram

MAX_NU = 10_000
# A plan with no bound on some side is never finitely determined, so such a side gets a bound at
# this multiple of the opposite one.
FAR = 1e5
_LEAST_ROOM = 1e-6


class Prediction:
    """z⁺ = Ψz for the plan z = (s₀, c₀, …, c_{N−1}), and the constraint rows F̄Ψⁱ along it.

    `C` and `G` give the constraints as Cs + Gc ≤ 1. They begin with the system's own rows, and end
    with the far bounds that its open sides need.
    """

    def __init__(self, Phi: Array, B: Array, C: Array, G: Array, horizon: int) -> None:
        n, m = B.shape
        self.horizon = horizon
        self.Psi = np.eye(n + m * horizon, k=m)
        self.Psi[:n] = np.hstack([Phi, B, np.zeros((n, m * (horizon - 1)))])
        self._set_constraints(C, G)
        open_sides = self._open_sides(horizon + 2 * n)
        if open_sides.any():
            self._set_constraints(
                np.vstack([C, -C[open_sides] / FAR]), np.vstack([G, -G[open_sides] / FAR])
            )
        self._tabulate(self.smallest_nu(np.ones(len(self.C))))

    def _set_constraints(self, C: Array, G: Array) -> None:
        self.C, self.G = C, G
        padding = np.zeros((len(C), len(self.Psi) - C.shape[1] - G.shape[1]))
        self._stages = [np.hstack([C, G, padding])]

    def stage(self, step: int) -> Array:
        """Return F̄Ψⁱ for i = `step`."""
        while len(self._stages) <= step:
            self._stages.append(self._stages[-1] @ self.Psi)
        return self._stages[step]

    def rows(self, nu: int) -> Array:
        """Return F̄Ψⁱ for i = 0, …, ν, stacked."""
        return np.vstack([self.stage(step) for step in range(nu + 1)])

    def nu(self, room: Array) -> int | None:
        """Return a valid ν for the bounds `room` = 1 − h, or `None` if they leave no room.

        The set for `room` lies within max(room) times the untightened one, for which the table
        holds each row's largest value. So no linear program is needed here.
        """
        listed = room.tolist()
        if min(listed) <= 0:
            return None
        needed = (self._table / room).max(axis=1)
        enough = needed <= (1 + 1e-9) / max(listed)
        first = int(enough.argmax())
        return self._table_nu[first] if enough[first] else None

    def smallest_nu(self, room: Array) -> int:
        """Return the least ν ≥ N − 1 at which step ν + 1 is redundant, by linear programs."""

        def determined(nu: int) -> bool:
            program = SupportProgram(self.rows(nu), np.tile(room, nu + 1))
            return all(
                program.maximum(row) <= bound * (1 + 1e-9)
                for row, bound in zip(self.stage(nu + 1), room, strict=True)
            )

        # Once a step is redundant all later ones are, so the search can leap and then bisect.
        failing, passing, leap = self.horizon - 2, self.horizon - 1, 1
        while not determined(passing):
            if passing >= MAX_NU:
                raise ConvergenceError(
                    f"horizon: the constraints still bind {MAX_NU} steps ahead. Try a faster "
                    "closed loop (a larger Q or a smaller R), or bounds on every state."
                )
            failing, passing, leap = passing, min(passing + leap, MAX_NU), 2 * leap
        while passing - failing > 1:
            middle = (passing + failing) // 2
            failing, passing = (failing, middle) if determined(middle) else (middle, passing)
        return passing

    def _open_sides(self, nu: int) -> np.ndarray:
        rows = self.rows(nu)
        program = SupportProgram(rows, np.ones(len(rows)))
        return program.maxima(-self.stage(self.horizon)) > FAR

    def _tabulate(self, first_nu: int) -> None:
        rows = self.rows(first_nu)
        program = SupportProgram(rows, np.ones(len(rows)))
        self._table_nu: list[int] = []
        table: list[Array] = []
        nu = first_nu
        while not table or (table[-1].max() > _LEAST_ROOM and nu <= MAX_NU):
            self._table_nu.append(nu)
            table.append(program.maxima(self.stage(nu + 1)))
            # Every entry is valid on its own, so the far end can be sparse.
            nu += max(1, math.floor((nu - self.horizon) / 8))
        self._table = np.array(table)
        self.least_nu = first_nu
        del self._stages[first_nu + 1 :]
