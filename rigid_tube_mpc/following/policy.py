"""What a spacing policy does for the follower, and the paper's own policy."""

from __future__ import annotations

from abc import ABC, abstractmethod
from enum import Enum, auto

import numpy as np

from ..arrays import Array
from ..mpc import TubeMPC
from ..mpc.result import OPTIMAL
from .command import Decision, Status
from .sensing.readings import Measurement
from .settings import ControllerSettings


class Continuity(Enum):
    """How a measurement relates to the one before."""

    NEXT = auto()  # the same lead, or none, exactly one period later
    LATER = auto()  # the same lead, at another interval
    NEW = auto()  # another lead, or nothing to go on


class Policy(ABC):
    """Turns measurements into states and commands. Each step calls the three methods in order."""

    def __init__(self, settings: ControllerSettings, mpc: TubeMPC) -> None:
        self._previous: Array | None = None
        self._input = 0.0
        self.retune(settings, mpc)

    def retune(self, settings: ControllerSettings, mpc: TubeMPC) -> None:
        """Carry on with other settings, and the controller that was built for them."""
        self.settings, self.mpc = settings, mpc
        system = mpc.design.system
        self._A, self._B, self._to_d = system.A, system.B[:, 0], np.linalg.inv(system.E)
        self._previous = None

    @abstractmethod
    def actuate(self, applied: float) -> None:
        """Note the command that acted during one more period."""

    @abstractmethod
    def observe(self, measurement: Measurement, continuity: Continuity) -> Array | None:
        """Take in the states, and return the disturbance that led to them, if that is known."""

    @abstractmethod
    def decide(self, last_command: float) -> Decision:
        """Return the command for the states last observed."""

    def _disturbance(self, state: Array | None, continuity: Continuity) -> Array | None:
        previous, self._previous = self._previous, state
        if state is None or previous is None or continuity is not Continuity.NEXT:
            return None
        return np.asarray(self._to_d.dot(state - self._A.dot(previous) - self._B * self._input))

    def _solve(self, state: Array) -> Decision:
        # The follower knows which transitions are sound, so it feeds the learner itself.
        self.mpc.reset_history()
        result = self.mpc.step(state)
        status = Status.OPTIMAL if result.status == OPTIMAL else Status.DEGRADED
        return Decision(result.u.item(), status, result.nominal, result.reason)


class ConstantGapPolicy(Policy):
    """The paper's controller, with nothing around it. Without a lead it keeps its speed."""

    def actuate(self, applied: float) -> None:
        """Note the command that acted during one more period."""
        self._input = applied

    def observe(self, measurement: Measurement, continuity: Continuity) -> Array | None:
        """Take in the states, and return the disturbance that led to them."""
        lead, state = measurement.lead, None
        if lead is not None:
            error = self.settings.standstill_gap - lead.gap
            state = np.array([error, measurement.ego_velocity - lead.velocity])
        return self._disturbance(state, continuity)

    def decide(self, last_command: float) -> Decision:
        """Return the tube controller's command."""
        if self._previous is None:
            return Decision(0.0, Status.CRUISE)
        return self._solve(self._previous)
