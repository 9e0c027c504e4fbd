"""The road controller for programs that align the two cars' states themselves."""

from __future__ import annotations

from enum import Enum, auto

from ...arrays import Array
from ...mpc import TubeMPC
from ..command import Decision, Status
from ..health import Health
from ..inputs.readings import Measurement, Reading
from ..inputs.snapshot import Snapshot
from ..lane.guide import Guide
from ..settings import ControllerSettings
from ..tracking.scene import Scene
from ..tracking.table import Tracks
from ..tube.judge import Judge
from .arbiter import Arbiter


class Continuity(Enum):
    """How a measurement relates to the one before."""

    NEXT = auto()  # the same lead, or none, exactly one period later
    LATER = auto()  # the same lead, at another interval
    NEW = auto()  # another lead, or nothing to go on


class RoadPolicy:
    """Turns measurements into commands. Each step calls `actuate`, `observe` and `decide`."""

    def __init__(self, settings: ControllerSettings, mpc: TubeMPC) -> None:
        self.settings, self.mpc, self.health = settings, mpc, Health()
        by_range = settings.replace(lead_input="range", plan_input="none")
        self._scene = Scene(by_range, self.health, Guide(by_range, self.health), None)
        self._judge, self._arbiter = (
            Judge(settings, mpc.design.system),
            Arbiter(settings, mpc, self.health),
        )
        self._stamp, self._applied, self._is_holding = 0, 0.0, False

    def retune(self, settings: ControllerSettings, mpc: TubeMPC) -> None:
        """Carry on with other settings, and the controller that was built for them."""
        self.settings, self.mpc = settings, mpc
        self._scene.retune(settings.replace(lead_input="range", plan_input="none"))
        self._arbiter.retune(settings, mpc)
        self._judge.use(mpc.design.system)

    def actuate(self, applied: float) -> None:
        """Note the command that acted during one more period."""
        self._applied = applied

    def observe(self, measurement: Measurement, continuity: Continuity) -> Array | None:
        """Take in the states, and return the disturbance that led to them, if that is known."""
        # The caller's `continuity` tells how time passes, whatever its stamps are.
        elapsed = self.settings.period_ns if self._stamp else 0
        stamp = self._stamp = self._stamp + self.settings.period_ns
        speed, seen = measurement.ego_velocity, measurement.lead
        ego = Reading(stamp, 0.0, speed, measurement.ego_acceleration)
        lead = Reading(stamp, absent=True)
        if seen:
            lead = Reading(stamp, seen.gap, seen.velocity - speed, id=seen.id)
        follows_on = continuity is Continuity.NEXT
        if not follows_on:
            self._scene.ego.interrupt(0)
            self._scene.tracks = Tracks(self.settings.replace(lead_input="range"))
        snapshot = Snapshot(stamp, elapsed, [ego], [lead], None, None, True, "")
        estimate = self._scene.update(snapshot, self._applied, self._is_holding)
        follows_on = follows_on and not (estimate.lead and estimate.lead.is_new)
        state = self._arbiter.observe(estimate, follows_on)
        return self._judge.sample(estimate, state, self._applied, follows_on).disturbance

    def decide(self, last_command: float) -> Decision:
        """Return the command for the states last observed."""
        ruling = self._arbiter.decide(last_command)
        status, problem = ruling.status()
        self._is_holding = status is Status.HOLD
        return Decision(ruling.command, status, ruling.verdict.nominal, problem)
