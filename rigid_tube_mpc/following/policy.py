"""What a spacing policy does for the follower, and the paper's own policy."""

from __future__ import annotations

from abc import ABC, abstractmethod
from enum import Enum, auto

import numpy as np

from ..arrays import Array
from ..mpc import TubeMPC
from ..mpc.result import OPTIMAL, Result
from .command import Decision, Status
from .settings import ControllerSettings
from .tracking.estimate import Estimate


class Continuity(Enum):
    """How a measurement relates to the one before, for callers of `road.RoadPolicy`."""

    NEXT = auto()  # the same lead, or none, exactly one period later
    LATER = auto()  # the same lead, at another interval
    NEW = auto()  # another lead, or nothing to go on


class Policy(ABC):
    """Turns estimates into states and commands. Each step calls `observe`, and then `decide`."""

    def __init__(self, settings: ControllerSettings, mpc: TubeMPC) -> None:
        self._previous: Array | None = None
        self.retune(settings, mpc)

    def retune(self, settings: ControllerSettings, mpc: TubeMPC) -> None:
        """Carry on with other settings, and the controller that was built for them."""
        self.settings, self.mpc = settings, mpc
        system = mpc.design.system
        self._A, self._B, self._to_d = system.A, system.B[:, 0], np.linalg.inv(system.E)
        self._previous = None

    @abstractmethod
    def observe(self, estimate: Estimate, acted: float, follows_on: bool) -> Array | None:
        """Take in the estimate, and return the disturbance that led to it, if that is known.

        acted: the command since the last step.
        follows_on: whether that step was one period ago, and ours, behind the same lead.
        """

    @abstractmethod
    def decide(self, last_command: float) -> Decision:
        """Return the command for the estimate last observed."""

    @property
    def margin(self) -> float:
        """The distance that is kept beyond the desired gap, for the tube's sake."""
        return 0.0

    def give_way(self) -> None:  # noqa: B027 (most policies have nothing to do)
        """Note that a driver is in charge, or was until now."""

    def fall_back(self, estimate: Estimate, command: float) -> float:
        """Return the fallback's `command`, or a lower one if what is still known calls for it."""
        return command

    def _disturbance(self, state: Array | None, acted: float, follows_on: bool) -> Array | None:
        previous, self._previous = self._previous, state
        if state is None or previous is None or not follows_on:
            return None
        return np.asarray(self._to_d.dot(state - self._A.dot(previous) - self._B * acted))


def solve(mpc: TubeMPC, state: Array, reference: Array | None = None) -> Result:
    """Take a step without learning: the follower knows which transitions are sound."""
    mpc.reset_history()
    return mpc.step(state, reference=reference)


def decision_from(result: Result) -> Decision:
    """Return the tube controller's result as it is."""
    status = Status.OPTIMAL if result.status == OPTIMAL else Status.DEGRADED
    return Decision(result.u.item(), status, result.nominal, result.reason)


class ConstantGapPolicy(Policy):
    """The paper's controller, with nothing around it. Without a lead it keeps its speed."""

    def observe(self, estimate: Estimate, acted: float, follows_on: bool) -> Array | None:
        """Take in the estimate, and return the disturbance that led to it."""
        lead, state = estimate.lead, None
        if lead is not None:
            error = self.settings.standstill_gap - lead.gap
            state = np.array([error, estimate.ego.speed - lead.speed])
        return self._disturbance(state, acted, follows_on)

    def decide(self, last_command: float) -> Decision:
        """Return the tube controller's command."""
        if self._previous is None:
            return Decision(0.0, Status.CRUISE)
        return decision_from(solve(self.mpc, self._previous))
