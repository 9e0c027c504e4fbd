"""The paper's controller, with nothing around it. Without a lead it keeps its speed."""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ...mpc import TubeMPC
from ..explanation import LEAD, SET_SPEED
from ..settings import ControllerSettings
from ..tracking.estimate import Estimate, Obstacle
from ..tube.verdict import Verdict, solve
from .ruling import TUBE, Limit, Ruling


class ConstantGap:
    """Has the methods of the road's `Arbiter`, which explains them."""

    margin = 0.0

    def __init__(self, settings: ControllerSettings, mpc: TubeMPC) -> None:
        self._lead: Obstacle | None = None
        self._state = np.zeros(2)
        self.retune(settings, mpc)

    def retune(self, settings: ControllerSettings, mpc: TubeMPC) -> None:
        """Carry on with other settings."""
        self._settings, self.mpc = settings, mpc

    def observe(self, estimate: Estimate, follows_on: bool) -> Array | None:
        """Take in the estimate, and return the model's state."""
        lead = self._lead = estimate.lead
        if lead is None:
            return None
        error = self._settings.standstill_gap - lead.gap
        self._state = np.array([error, estimate.ego.speed - lead.speed])
        return self._state

    def decide(self, last_command: float) -> Ruling:
        """Return the tube controller's command."""
        if self._lead is None:
            return Ruling.by_least([Limit(0.0, SET_SPEED, SET_SPEED)])
        verdict = Verdict.of(solve(self.mpc, self._state))
        return Ruling.by_least([Limit(verdict.acceleration, LEAD, TUBE, self._lead)], verdict)

    def fall_back(self, estimate: Estimate, ramp: Limit) -> Ruling:
        """Return the ramp as it is."""
        return Ruling.by_least([ramp])

    def give_way(self) -> None:
        """Do nothing: there is no stop to forget."""
