"""The follower: vehicle states in, an acceleration out. The node and the command line share it."""

from __future__ import annotations

import math
import time

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, as_array
from ..mpc import TubeMPC
from .command import Command, Decision, Status
from .health import Fault, Health
from .models import controller_for, design_for
from .parameters import CONSTANT_GAP
from .policy import ConstantGapPolicy, Continuity, Policy
from .road import RoadPolicy
from .sensing.inputs import Inputs, Snapshot
from .sensing.readings import Applied, Measurement, Reading
from .settings import ControllerSettings

MAX_REQUEST_SAMPLES = 100_000
# After this many periods the actuator has settled, however long the pause was.
_MAX_REPLAYED_PERIODS = 100
# Over a shorter time than this, noise alone would look like an impossible acceleration.
_SHORTEST_JUMP = 0.1


class Follower:
    """Give it readings as they come, and call `poll` often. All times are in nanoseconds."""

    def __init__(self, settings: ControllerSettings) -> None:
        self.settings = settings
        self.health = Health()
        self.inputs = Inputs(settings, self.health)
        self.last: Command | None = None
        self.last_disturbance: Array | None = None
        self._policy = self._new_policy(controller_for(settings))
        self._sound = False

    @property
    def mpc(self) -> TubeMPC:
        """The tube controller."""
        return self._policy.mpc

    @property
    def risk_bound(self) -> float:
        """Theorem 1's ε for the samples so far."""
        return self.mpc.learner.risk_bound(self.settings.gamma)

    def receive_ego(self, reading: Reading, now: int) -> None:
        """Take in the ego's state."""
        self.inputs.tick(now)
        if reading.absent:
            self.inputs.ego.refuse("only a lead can be absent")
        else:
            self.inputs.ego.offer(reading, now)

    def receive_lead(self, reading: Reading, now: int) -> None:
        """Take in the lead's state, or the news that there is none."""
        self.inputs.tick(now)
        self.inputs.lead.offer(reading, now)

    def receive_applied(self, applied: Applied, now: int) -> None:
        """Take in the command that really acts."""
        self.inputs.tick(now)
        self.inputs.applied.offer(applied, now)

    def update_tube(self, samples: ArrayLike) -> int:
        """Learn from row-major `samples` and return their number. A refusal changes nothing."""
        width = self.settings.dimension
        size = int(np.size(samples))
        if size > MAX_REQUEST_SAMPLES * width:
            raise ValueError(
                f"samples: expected at most {MAX_REQUEST_SAMPLES} samples a request, "
                f"got {size // width}. Send them in parts"
            )
        if size % width:
            raise ValueError(f"samples: expected a multiple of {width} numbers, got {size}")
        rows = as_array("samples", samples, (None,) if np.ndim(samples) < 2 else (None, width))
        outside = self.mpc.outside_prior
        self.mpc.learn(rows.reshape(-1, width))
        if self.mpc.outside_prior > outside:
            self.health.report(
                Fault.OUTSIDE_PRIOR, "a disturbance lies outside the prior, which caps the tube"
            )
        return size // width

    def retune(self, settings: ControllerSettings) -> None:
        """Change the set speed or the time gap while driving. What was learned is kept.

        A new time gap needs a new design. Call `design_for(settings)` first, in another thread,
        and this returns at once.
        """
        for name, parameter in settings.parameters(settings.model).items():
            if not parameter.live and getattr(settings, name) != getattr(self.settings, name):
                raise ValueError(f"{name}: cannot change while driving")
        mpc = self.mpc
        if settings.time_gap != self.settings.time_gap:
            mpc = TubeMPC.from_design(design_for(settings), mpc.learner, settings.solver)
            mpc.escapes = self.mpc.escapes
        self._policy.retune(settings, mpc)
        self.settings = settings

    def restart(self) -> None:
        """Forget the vehicles, as after a pause. What was learned is kept."""
        self.inputs.clear()
        self.last = None
        self._policy = self._new_policy(self.mpc)

    def poll(self, now: int, stop_waiting: bool = False) -> Command | None:
        """Run the control step that is due at `now`, if one is.

        `stop_waiting` runs a step that is held back for a late state, for when the clock is paused.
        """
        started = time.perf_counter()
        snapshot = self.inputs.snapshot(now, stop_waiting)
        if snapshot is None:
            return None
        last = self.last.acceleration if self.last else 0.0
        try:
            decision, disturbance = self._step(snapshot, last)
            if not math.isfinite(decision.acceleration):
                raise ArithmeticError(f"the command came out as {decision.acceleration}")
        except Exception as error:  # whatever went wrong, the vehicle still needs a command
            self.health.report(Fault.INTERNAL, f"the step failed: {error!r}")
            self._policy = self._new_policy(self.mpc)
            snapshot = snapshot._replace(measurement=None)
            decision, disturbance = self._fallback(last), None

        settings = self.settings
        self.last = Command(
            snapshot.instant,
            min(max(decision.acceleration, settings.min_acceleration), settings.max_acceleration),
            decision.status if snapshot.engaged else Status.DISENGAGED,
            decision.nominal,
            snapshot.measurement,
            disturbance,
            time.perf_counter() - started,
        )
        return self.last

    def _new_policy(self, mpc: TubeMPC) -> Policy:
        kind = ConstantGapPolicy if self.settings.model == CONSTANT_GAP else RoadPolicy
        return kind(self.settings, mpc)

    def _step(self, snapshot: Snapshot, last: float) -> tuple[Decision, Array | None]:
        acting = last if snapshot.applied is None else snapshot.applied
        for _ in range(min(snapshot.periods, _MAX_REPLAYED_PERIODS)):
            self._policy.actuate(acting)
        was_sound, self._sound = self._sound, snapshot.sound
        if snapshot.measurement is None:
            return self._fallback(last), None

        continuity = self._continuity(snapshot.measurement)
        if not snapshot.engaged or (self.last and self.last.status is Status.DISENGAGED):
            # The driver's doing is no disturbance, and we take over from where they leave off.
            continuity, last = Continuity.NEW, acting
        disturbance = self._policy.observe(snapshot.measurement, continuity)
        if disturbance is not None and was_sound and snapshot.sound:
            self.update_tube(disturbance)
            self.last_disturbance = disturbance
        else:
            disturbance = None
        decision = self._policy.decide(last)
        if decision.reason and snapshot.engaged:
            self.health.report(Fault.DEGRADED, f"a degraded step: {decision.reason}")
        return decision, disturbance

    def _continuity(self, now: Measurement) -> Continuity:
        before = self.last.measurement if self.last else None
        if (
            before is None
            or now.stamp <= before.stamp
            or (now.lead is None) != (before.lead is None)
        ):
            return Continuity.NEW
        seconds = (now.stamp - before.stamp) / 1e9
        most_change = self.settings.jump_acceleration * max(seconds, _SHORTEST_JUMP)
        if abs(now.ego_velocity - before.ego_velocity) > most_change:
            return Continuity.NEW
        if now.lead and before.lead:
            opening = (
                now.lead.velocity + before.lead.velocity - now.ego_velocity - before.ego_velocity
            )
            jump = now.lead.gap - before.lead.gap - opening * seconds / 2
            if (
                now.lead.id != before.lead.id
                or abs(jump) > self.settings.jump_distance
                or abs(now.lead.velocity - before.lead.velocity) > most_change
            ):
                return Continuity.NEW
        one_period = now.stamp - before.stamp == self.settings.period_ns
        return Continuity.NEXT if one_period else Continuity.LATER

    def _fallback(self, last: float) -> Decision:
        """Ramp to the set deceleration. Harder braking had a reason, so it is kept."""
        settings = self.settings
        ramped = last - settings.fallback_jerk * settings.period
        return Decision(min(last, max(ramped, -settings.fallback_deceleration)), Status.FALLBACK)
