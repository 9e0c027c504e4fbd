"""Following with the tube MPC: which gap it heads for, and whether its tube covers the step."""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ...mpc import TubeMPC
from ...mpc.result import OPTIMAL, Result
from ..command import Decision, Status
from ..policy import decision_from, solve
from ..settings import ControllerSettings
from .coverage import stays_in_tube
from .margin import Margin, needed_margin
from .relief import GapRelief

_UNFELT = 0.02  # m/s²


class Spacing:
    """The gap to head for is the desired one, plus the `margin`, less the `relief`.

    While that gap is too short for the tube, a plan for the real lead would restore it at once.
    So the command comes from a phantom that is far enough ahead, and the real lead's plan only
    tells whether that command is covered.
    """

    def __init__(self, settings: ControllerSettings, mpc: TubeMPC) -> None:
        self.settings, self.mpc = settings, mpc
        self.margin, self.relief = Margin(mpc, settings), GapRelief()

    def offset(self, speed: float) -> Array:
        """Return the state that is headed for at `speed`."""
        return np.array([self.relief.distance - self.margin.at(speed), self.relief.rate, 0.0])

    def follow(self, state: Array, speed: float) -> tuple[Decision, bool]:
        """Return the tube controller's decision, and whether it covers the real lead."""
        mpc, offset = self.mpc, self.offset(speed)
        margin = max(needed_margin(mpc.tube.room, self.settings), self.margin.at(speed))
        phantom = offset + np.array([margin, 0.0, 0.0])
        result = self._solve(state - phantom, -margin)
        decision = decision_from(result)._replace(nominal=result.nominal + phantom)
        if mpc.learner.is_gathering and mpc.tube.nu is None:
            return decision._replace(status=Status.GATHERING, reason=""), False
        if result.status != OPTIMAL or not phantom.any():
            return decision, result.status == OPTIMAL
        if state.item(0) <= self.settings.gap_tolerance:
            gain = mpc.design.K[0]
            # This reference gives the same u = K(x − offset), the phantom's speed included.
            real = self._solve(state, gain.dot(offset) / gain[0])
            if real.status == OPTIMAL and abs(real.u.item() - decision.acceleration) <= _UNFELT:
                return decision_from(real), True
            if real.status == OPTIMAL and stays_in_tube(mpc, state, real, decision.acceleration):
                return decision._replace(nominal=real.nominal), True
        return decision, False

    def _solve(self, state: Array, error: float) -> Result:
        return solve(self.mpc, state, None if self.mpc.design.track is None else np.array([error]))
