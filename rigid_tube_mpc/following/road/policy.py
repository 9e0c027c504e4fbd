"""The road controller: the tube MPC, under comfort limits and the braking cap."""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ...mpc import TubeMPC
from ..command import Decision, Status
from ..motion import Motion
from ..policy import Continuity, Policy
from ..sensing.readings import Measurement
from ..settings import ControllerSettings
from .braking_cap import BrakingCap
from .estimation import EgoEstimate, LeadEstimate
from .lead_braking import LeadBraking
from .modes import Mode, Traffic, comfort_limit, next_mode, pull_away_acceleration
from .relief import GapRelief

# A lead matters once the gap is nearly as short as desired, or u = Kx is near the comfort limit.
_NEAR_ERROR = -2.0
_NEAR_ACCELERATION = 2.0


class RoadPolicy(Policy):
    """Follows at a time gap, cruises on a free road, and stops and starts with the lead."""

    def __init__(self, settings: ControllerSettings, mpc: TubeMPC) -> None:
        self.ego = EgoEstimate(settings)
        self.lead = LeadEstimate(settings.period)
        self._braking = LeadBraking(settings)
        self._relief = GapRelief()
        self._cap = BrakingCap(settings)
        self._mode = Mode.DRIVE
        self._measurement: Measurement | None = None
        self._state: Array | None = None
        self._blending = True
        self._ahead = Motion(0.0, 0.0, 0.0)
        self.settings = settings
        super().__init__(settings, mpc)

    def retune(self, settings: ControllerSettings, mpc: TubeMPC) -> None:
        """Carry on with other settings. The desired gap moves to its new value gently."""
        longer = settings.time_gap - self.settings.time_gap
        if longer:
            self._relief.shift(longer * self.ego.speed.value, self.lead.speed.value)
        self._blending = True
        super().retune(settings, mpc)

    def actuate(self, applied: float) -> None:
        """Note the command that acted during one more period."""
        self._input = applied + self.ego.bias
        self.ego.actuate(applied)

    def observe(self, measurement: Measurement, continuity: Continuity) -> Array | None:
        """Take in the states, and return the disturbance that led to them."""
        self._estimate(measurement, continuity)
        self._ahead = ahead = self.ego.predicted()
        self._state = None
        if measurement.lead is not None:
            self._braking.note(measurement.stamp, measurement.lead, measurement.ego_velocity)
            lead_speed = self.lead.speed.value
            gap = self.lead.gap.value + lead_speed * self.settings.dead_time - ahead.position
            error = self.settings.desired_gap(ahead.velocity) - gap
            closing = ahead.velocity - lead_speed
            self._state = np.array([error, closing, ahead.drive + self.ego.bias])
            if continuity is Continuity.NEW:
                self._relief.begin(error, closing, lead_speed)
            else:
                self._relief.advance(error, lead_speed, self.settings)
        return self._disturbance(self._state if self.ego.is_rolling else None, continuity)

    def _estimate(self, measurement: Measurement, continuity: Continuity) -> None:
        if self._measurement is None:
            self.ego.start_at(measurement.ego_acceleration)
        self._measurement = measurement
        self._blending = self._blending or continuity is Continuity.NEW
        if continuity is Continuity.NEXT:
            self.ego.update(measurement.ego_velocity)
            if measurement.lead is not None:
                self.lead.update(measurement.lead, measurement)
        else:
            self.ego.speed.restart(measurement.ego_velocity)
            if measurement.lead is not None:
                self.lead.restart(measurement.lead, measurement)

    def decide(self, last_command: float) -> Decision:
        """Return the command for the states last observed."""
        return self._capped(self._blended(self._wanted(), last_command))

    def _wanted(self) -> Decision:
        settings, ego, state, ahead = self.settings, self.ego, self._state, self._ahead
        traffic = None
        if state is not None:
            lead = self.lead
            traffic = Traffic(
                lead.gap.value, state.item(0), lead.speed.value, lead.acceleration, lead.is_moving
            )
        self._mode = next_mode(self._mode, ego.speed.value, traffic, settings)
        if self._mode is Mode.HOLD:
            return Decision(settings.hold_acceleration - max(ego.bias, 0.0), Status.HOLD)

        coming_speed = ahead.velocity + (ahead.drive + ego.bias) * settings.actuator_lag
        limit = comfort_limit(ahead.velocity, coming_speed, ego.bias, traffic, settings)
        wanted = Decision(limit, Status.CRUISE)
        if state is not None:
            wanted = self._followed(state, wanted)
        if traffic is not None and self._mode is Mode.PULL_AWAY:
            least = pull_away_acceleration(max(coming_speed, 0.0), traffic)
            if least is not None and min(least, limit) > wanted.acceleration:
                wanted = _overruled(wanted, min(least, limit), Status.TRANSITION)

        command = wanted.acceleration - ego.bias
        if command < settings.min_acceleration - 1e-6:
            reason = wanted.reason or "the slope takes braking that the plan needs"
            return Decision(settings.min_acceleration, Status.DEGRADED, wanted.nominal, reason)
        if command > settings.max_acceleration + 1e-6:
            return _overruled(wanted, settings.max_acceleration, Status.CRUISE)
        return wanted._replace(acceleration=command)

    def _followed(self, state: Array, cruise: Decision) -> Decision:
        """Return the tube controller's decision, unless the comfort limit is lower."""
        relief = np.array([self._relief.distance, self._relief.rate, 0.0])
        state = state - relief
        unconstrained = self.mpc.design.K.dot(state).item()
        if state[0] < _NEAR_ERROR and unconstrained > cruise.acceleration + _NEAR_ACCELERATION:
            return cruise
        decision = self._solve(state)
        if decision.nominal is not None and self._relief.distance:
            decision = decision._replace(nominal=decision.nominal + relief)
        if decision.acceleration <= cruise.acceleration:
            return decision
        return _overruled(decision, cruise.acceleration, Status.CRUISE)

    def _blended(self, wanted: Decision, last: float) -> Decision:
        """Limit the jerk outside plain following, and after it until the command has caught up."""
        step = self.settings.comfort_jerk * self.settings.period
        following = wanted.status in (Status.OPTIMAL, Status.DEGRADED)
        if following and not self._blending:
            return wanted
        # Releasing the brake at rest moves nothing, so it need not be slow.
        start = max(last, -self.ego.bias) if self._mode is Mode.PULL_AWAY else last
        # Braking well beyond comfort means danger. The harder, the faster it comes and goes.
        hard = -1.5 * self.settings.comfort_acceleration
        lowest = last - step * max(wanted.acceleration / hard, 1.0) ** 3
        highest = start + step * max(last / hard, 1.0) ** 2
        command = min(max(wanted.acceleration, lowest), highest)
        self._blending = command != wanted.acceleration or not following
        if command == wanted.acceleration:
            return wanted
        return _overruled(wanted, command, Status.TRANSITION if following else wanted.status)

    def _capped(self, decision: Decision) -> Decision:
        measurement, ego = self._measurement, self.ego
        if measurement is None or measurement.lead is None:
            return decision
        drive = max(ego.drive, ego.slow_drive)
        if measurement.ego_acceleration:
            measured = min(measurement.ego_acceleration, self.settings.max_acceleration)
            drive = max(drive, measured - max(ego.bias, 0.0))
        # In a gap that is already too short, there is no time to wait for a second sample.
        shortfall = self.settings.desired_gap(ego.speed.value) - self.lead.gap.value
        cap = self._cap.limit(
            Motion(0.0, measurement.ego_velocity, drive),
            ego.delay.pending(),
            ego.bias,
            measurement.lead,
            self._braking.deceleration(
                self.lead.speed.noise, shortfall > self.settings.gap_tolerance
            ),
        )
        if cap >= decision.acceleration:
            return decision
        self._blending = True
        command = max(cap, self.settings.min_acceleration)
        return decision._replace(acceleration=command, status=Status.CAPPED)


def _overruled(decision: Decision, acceleration: float, status: Status) -> Decision:
    """Replace the command. A degraded step stays one, whatever else acts on it."""
    if decision.status is Status.DEGRADED:
        status = Status.DEGRADED
    return Decision(acceleration, status, decision.nominal, decision.reason)
