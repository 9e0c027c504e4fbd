"""The follower: vehicle states in, an acceleration out. The node and the command line share it."""

from __future__ import annotations

import math
import time

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, as_array
from ..mpc import TubeMPC
from .command import Command, Decision, Status
from .explanation import Explanation
from .health import Fault, Health
from .inputs.readings import Applied, Reading
from .inputs.snapshot import Inputs, Snapshot
from .inputs.steering import SteeringWatch
from .parameters import CONSTANT_GAP
from .policy import ConstantGapPolicy, Policy
from .road.policy import TimeGapPolicy
from .settings import ControllerSettings
from .tracking.estimate import Estimate
from .tracking.scene import Scene
from .tube.models import controller_for, redesigned

MAX_REQUEST_SAMPLES = 100_000
# A sample outside the prior casts doubt on the prior for this long.
_OUTSIDE_PRIOR_MEMORY = 3.0  # s


class Follower:
    """Give it readings as they come, and call `poll` often. All times are in nanoseconds.

    estimate: both cars at the last step, for as long as the ego is heard.
    learning_pause: why that step was not learned from, if it was not.
    steering: set by a caller that passes steering on. While that is stale, the car slows down.
    """

    def __init__(self, settings: ControllerSettings) -> None:
        self.settings = settings
        self.health = Health()
        self.inputs = Inputs(settings, self.health)
        self.last: Command | None = None
        self.last_disturbance: Array | None = None
        self.explanation = Explanation()
        self.estimate: Estimate | None = None
        self.learning_pause = "there has been no step yet"
        self.steering: SteeringWatch | None = None
        self._is_unsteered = False
        self._scene = Scene(settings, self.health)
        self._policy = self._new_policy(controller_for(settings))
        self._last_doubt, self._would_hold, self._descent = "", False, 0.0
        self._prior_in_doubt = 0.0  # s

    @property
    def mpc(self) -> TubeMPC:
        """The tube controller."""
        return self._policy.mpc

    @property
    def risk_bound(self) -> float:
        """Theorem 1's ε for the samples so far."""
        return self.mpc.learner.risk_bound(self.settings.gamma)

    @property
    def margin(self) -> float:
        """The distance that the last step kept beyond the desired gap, for the tube's sake."""
        return self._policy.margin

    @property
    def deadline(self) -> int | None:
        """When the next step is due if no more states come. `None` is never."""
        return self.inputs.schedule.deadline()

    @property
    def missing(self) -> list[str]:
        """The names of the vehicles of which nothing usable has been heard."""
        return self.inputs.missing()

    @property
    def measured_command(self) -> float:
        """The command that explains the ego's latest motion, for when no topic gives the pedals."""
        slope = self.estimate.ego.bias if self.estimate else 0.0
        most = self.settings.jump_acceleration
        return min(max(self.inputs.measured_acceleration() - slope, -most), most)

    def is_waiting(self, now: int) -> bool:
        """Whether an instant has come, and its step is held back for a state."""
        return self.inputs.schedule.is_waiting(now)

    def refuse(self, role: str, problem: str) -> None:
        """Report a message on "ego", "lead" or "applied" that could not be converted."""
        getattr(self.inputs, role).refuse(problem)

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
            self._prior_in_doubt = _OUTSIDE_PRIOR_MEMORY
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
            mpc = redesigned(mpc, settings)
        self._policy.retune(settings, mpc)
        self.settings = self._scene.lead.settings = settings

    def restart(self) -> None:
        """Forget the vehicles, as after a pause. What was learned is kept, and so is a hold."""
        self.inputs.clear()
        self.last = None
        if self.steering:
            self.steering.restart()
        self._start_afresh()

    def resume(self) -> None:
        """Stop holding for a car that vanished. A `ValueError` says that there is none."""
        if not self._scene.lead.is_awaited:
            raise ValueError("there is nothing to resume: no car has vanished ahead")
        self._scene.lead.release()

    def poll(self, now: int, stop_waiting: bool = False) -> Command | None:
        """Run the control step that is due at `now`, if one is.

        `stop_waiting` runs a step that is held back for a late state, for when the clock is paused.
        """
        started = time.perf_counter()
        snapshot = self.inputs.snapshot(now, stop_waiting)
        if snapshot is None:
            return None
        try:
            decision, disturbance = self._step(snapshot, now)
            if not math.isfinite(decision.acceleration):
                raise ArithmeticError(f"the command came out as {decision.acceleration}")
        except Exception as error:  # whatever went wrong, the vehicle still needs a command
            self._note_failure(error)
            decision, disturbance = self._fallback(snapshot), None

        settings, estimate = self.settings, self.estimate
        self._would_hold = decision.status is Status.HOLD
        self.last = Command(
            snapshot.instant,
            min(max(decision.acceleration, settings.min_acceleration), settings.max_acceleration),
            decision.status if snapshot.engaged else Status.DISENGAGED,
            decision.nominal,
            estimate.measurement() if estimate and not self._scene.is_stale else None,
            disturbance,
            time.perf_counter() - started,
        )
        return self.last

    def _note_failure(self, error: Exception) -> None:
        self.health.report(Fault.INTERNAL, f"the step failed: {error!r}")
        self._start_afresh()
        self.learning_pause = self._last_doubt = "the step failed"

    def _new_policy(self, mpc: TubeMPC) -> Policy:
        if self.settings.model == CONSTANT_GAP:
            return ConstantGapPolicy(self.settings, mpc)
        return TimeGapPolicy(self.settings, mpc, self.health)

    def _start_afresh(self) -> None:
        self._scene = Scene(self.settings, self.health, self._scene.awaited_gap)
        self.estimate = None
        self._policy = self._new_policy(self.mpc)

    def _step(self, snapshot: Snapshot, now: int) -> tuple[Decision, Array | None]:
        if not snapshot.elapsed and self.last:
            self._start_afresh()  # time has gone back
        scene, last = self._scene, self.last
        is_ours = snapshot.engaged and last is not None and last.status is not Status.DISENGAGED
        if not is_ours:
            self._policy.give_way()
        if not snapshot.engaged or (last and last.status is Status.DISENGAGED):
            scene.lead.release()
        acted = self._in_force(snapshot) if snapshot.applied is None else snapshot.applied
        was_stale, before = scene.is_stale or self._is_unsteered, self.estimate
        self._is_unsteered = self.steering is not None and self.steering.check(now)
        is_holding = self._would_hold and (is_ours or acted < 0)
        estimate = self.estimate = scene.update(snapshot, acted, is_holding)
        doubt, self._last_doubt = scene.doubt or self._last_doubt or scene.rupture, scene.doubt
        if estimate is None or scene.is_stale or self._is_unsteered:
            self.learning_pause = doubt or "the steering is stale"
            return self._fallback(snapshot), None

        lead, lead_before = estimate.lead, before.lead if before else None
        is_same_lead = (lead is None) == (lead_before is None) and not (lead and lead.is_new)
        is_on_time = snapshot.elapsed == self.settings.period_ns
        follows_on = is_ours and is_same_lead and is_on_time and not was_stale
        disturbance = self._policy.observe(estimate, acted, follows_on)
        if disturbance is None or doubt:
            self.learning_pause, disturbance = doubt or _why_no_sample(estimate), None
        else:
            self.update_tube(disturbance)
            self.last_disturbance = disturbance
            self.learning_pause = (
                "" if self.settings.learning else "the parameter learning is false"
            )

        # What the driver or an outage did is where we take over from.
        start = last.acceleration if last and is_ours and not was_stale else self._acting(snapshot)
        decision = self._policy.decide(start)
        if decision.status in (Status.OPTIMAL, Status.GATHERING) and lead and not lead.is_seen:
            decision = decision._replace(status=Status.PREDICTED)
        elif decision.status is Status.OPTIMAL and self._prior_in_doubt > 0:
            reason = "a recent disturbance lay outside the prior, which no tube covers"
            decision = decision._replace(status=Status.DEGRADED, reason=reason)
        self._prior_in_doubt = max(self._prior_in_doubt - snapshot.elapsed / 1e9, 0.0)
        if decision.reason and snapshot.engaged:
            self.health.report(Fault.DEGRADED, f"a degraded step: {decision.reason}")
        return decision, disturbance

    def _in_force(self, snapshot: Snapshot) -> float:
        """Return the command that went to the drive last: ours, unless a source says otherwise."""
        if snapshot.last_applied is not None:
            return snapshot.last_applied
        return self.last.acceleration if self.last else 0.0

    def _acting(self, snapshot: Snapshot) -> float:
        """Return the same, unless the ego's motion shows that it did not arrive."""
        return self._scene.ego.acting if snapshot.last_applied is None else snapshot.last_applied

    def _fallback(self, snapshot: Snapshot) -> Decision:
        """Ramp to the set deceleration. Harder braking had a reason, so it is kept."""
        settings, last = self.settings, self.last
        is_ramping = last is not None and last.status is Status.FALLBACK and snapshot.engaged
        start = last.acceleration if last and is_ramping else self._in_force(snapshot)
        ramped = start - settings.fallback_jerk * settings.period
        known = self._scene.reckoned(snapshot.instant)
        if not is_ramping:
            self._descent = known.ego.bias if known and settings.model != CONSTANT_GAP else 0.0
        # A descent may take up to half of the deceleration, and no more.
        braking = settings.fallback_deceleration
        command = min(start, max(ramped, -max(braking, self._descent + braking / 2)))
        if known:
            command = self._policy.fall_back(known, command)
        return Decision(command, Status.FALLBACK)


def _why_no_sample(estimate: Estimate) -> str:
    if estimate.lead is None:
        return "there is no lead"
    if not estimate.ego.is_rolling:
        return "the car is at rest"
    return "this step does not follow from the last: another lead, driver or period"
