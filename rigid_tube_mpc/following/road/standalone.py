"""The road controller for programs that align the two cars' states themselves."""

from __future__ import annotations

from ...arrays import Array
from ...mpc import TubeMPC
from ..command import Decision, Status
from ..health import Health
from ..inputs.readings import Measurement, Reading
from ..inputs.snapshot import Snapshot
from ..policy import Continuity
from ..settings import ControllerSettings
from ..tracking.scene import Scene
from ..tracking.track import LeadTracker
from .policy import TimeGapPolicy


class RoadPolicy:
    """Turns measurements into commands. Each step calls `actuate`, `observe` and `decide`."""

    def __init__(self, settings: ControllerSettings, mpc: TubeMPC) -> None:
        self.settings, self.mpc, self.health = settings, mpc, Health()
        self._scene = Scene(settings.replace(lead_input="range"), self.health)
        self._policy = TimeGapPolicy(settings, mpc, self.health)
        self._stamp, self._applied, self._is_holding = 0, 0.0, False

    def retune(self, settings: ControllerSettings, mpc: TubeMPC) -> None:
        """Carry on with other settings, and the controller that was built for them."""
        self.settings, self.mpc, self._scene.lead.settings = settings, mpc, settings
        self._policy.retune(settings, mpc)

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
            self._scene.lead = LeadTracker(self.settings)
        snapshot = Snapshot(stamp, elapsed, [ego], [lead], None, None, True, "")
        estimate = self._scene.update(snapshot, self._applied, self._is_holding)
        assert estimate is not None  # the ego has just been heard
        follows_on = follows_on and not (estimate.lead and estimate.lead.is_new)
        disturbance = self._policy.observe(estimate, self._applied, follows_on)
        return None if self._scene.doubt else disturbance

    def decide(self, last_command: float) -> Decision:
        """Return the command for the states last observed."""
        decision = self._policy.decide(last_command)
        self._is_holding = decision.status is Status.HOLD
        return decision
