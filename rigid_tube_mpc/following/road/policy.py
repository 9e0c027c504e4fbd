"""The road controller: the tube MPC, under comfort limits and the braking cap."""

from __future__ import annotations

import math

import numpy as np

from ...arrays import Array
from ...mpc import TubeMPC
from ..command import Decision, Status
from ..health import Fault, Health
from ..motion import Motion
from ..policy import Policy
from ..settings import ControllerSettings
from ..tracking.estimate import EgoEstimate, Estimate, LeadEstimate
from ..tube.models import BRAKING_ROW
from ..tube.spacing import Spacing
from .approach import even_deceleration
from .blending import blended
from .braking_cap import BrakingCap
from .hold import Hold
from .modes import (
    Mode,
    Traffic,
    comfort_limit,
    next_mode,
    pull_away_acceleration,
)

# A lead matters once the gap is nearly as short as desired, or u = Kx is near the comfort limit.
_NEAR_ERROR = -2.0  # m
_NEAR_ACCELERATION = 2.0  # m/s²
_FAR_ERROR = -10.0  # m: from here on, the tube controller does not answer a braking lead in time
_HARMLESS_CLOSING = 2.0  # m/s
_DOUBT = 2.0  # standard deviations of the gap's estimate
_ROUNDING = 1e-6  # m/s²


class TimeGapPolicy(Policy):
    """Follows at a time gap, cruises on a free road, and stops and starts with the lead."""

    _estimate: Estimate

    def __init__(self, settings: ControllerSettings, mpc: TubeMPC, health: Health) -> None:
        self._health = health
        self._spacing = Spacing(settings, mpc)
        self._cap = BrakingCap(settings)
        self._mode = Mode.DRIVE
        self._hold: Hold | None = None
        self._state: Array | None = None
        self._blending, self._was_capped, self._is_covered = True, False, False
        self._ahead = Motion(0.0, 0.0, 0.0)
        self._bias = 0.0
        self.settings = settings
        super().__init__(settings, mpc)

    def retune(self, settings: ControllerSettings, mpc: TubeMPC) -> None:
        """Carry on with other settings. The desired gap moves to its new value gently."""
        longer = settings.time_gap - self.settings.time_gap
        if longer and self._state is not None and self._estimate.lead:
            self._spacing.relief.shift(longer * self._estimate.ego.speed, self._estimate.lead.speed)
        self._spacing.settings, self._spacing.mpc = settings, mpc
        self._blending = True
        super().retune(settings, mpc)

    def observe(self, estimate: Estimate, acted: float, follows_on: bool) -> Array | None:
        """Take in the estimate, and return the disturbance that led to it."""
        settings, ego, lead = self.settings, estimate.ego, estimate.lead
        ahead = Motion(0.0, ego.speed, ego.drive)
        for seconds, command in ego.pending:
            ahead = ahead.with_friction(command, seconds, settings.actuator_lag, ego.bias)
        net_input = acted + self._bias
        before = self._estimate if follows_on and self._state is not None else None
        self._estimate, self._ahead, self._bias, self._state = estimate, ahead, ego.bias, None
        self._blending = self._blending or not follows_on
        self._spacing.margin.advance(self.mpc, settings)
        if lead is not None:
            gap = lead.gap + lead.speed * settings.dead_time - ahead.position
            error, closing = settings.desired_gap(ahead.velocity) - gap, ahead.velocity - lead.speed
            self._state = np.array([error, closing, self._acceleration_ahead])
            relief, shortfall = self._spacing.relief, error + self.margin
            if before and before.lead:
                relief.advance(shortfall, lead.speed, settings)
            else:
                relief.begin(shortfall, closing, lead.speed)
        is_linear = ego.is_rolling and ahead.velocity > 0
        return self._disturbance(self._state if is_linear else None, net_input, follows_on)

    def decide(self, last_command: float) -> Decision:
        """Return the command for the estimate last observed."""
        ego, traffic = self._estimate.ego, self._traffic()
        self._mode = next_mode(self._mode, ego.speed, traffic, self.settings)
        if ego.is_adrift:
            self._mode = Mode.HOLD
        if self._mode is Mode.HOLD:
            decision = Decision(self._held(self._estimate, last_command), Status.HOLD)
        else:
            self._hold = None
            decision = self._blended(self._wanted(traffic), last_command)
        cap = self._highest_command(self._estimate)
        self._was_capped = cap <= decision.acceleration
        if cap >= decision.acceleration:
            return self._honest(decision)
        self._blending = True
        return decision._replace(acceleration=cap, status=Status.CAPPED)

    @property
    def margin(self) -> float:
        """The distance that is kept beyond the desired gap, for the tube's sake."""
        return self._spacing.margin.at(self._ahead.velocity)

    def give_way(self) -> None:
        """Forget this stop's braking: a car that rolls under its driver is no fault."""
        self._hold = None

    def fall_back(self, estimate: Estimate, command: float) -> float:
        """Brake harder for a lead that is still predicted, and hold once at rest."""
        if self._hold or not estimate.ego.is_rolling or estimate.ego.speed < 0:
            command = min(command, self._held(estimate, command))
        return min(command, self._highest_command(estimate))

    @property
    def _acceleration_ahead(self) -> float:
        net = self._ahead.drive + self._bias
        return net if self._ahead.velocity else max(net, 0.0)

    @property
    def _coming_speed(self) -> float:
        """The speed that the commands already given will lead to."""
        return self._ahead.velocity + self._acceleration_ahead * self.settings.actuator_lag

    def _traffic(self) -> Traffic | None:
        lead, state, settings = self._estimate.lead, self._state, self.settings
        if lead is None or state is None:
            return None
        error, closing = state.item(0), state.item(1)
        # A new command takes hold one lag later still.
        gap = settings.desired_gap(self._ahead.velocity) - error - closing * settings.actuator_lag
        gap, error = gap - self._spacing.margin.at(lead.speed), error + self.margin
        deceleration = even_deceleration(gap, self._coming_speed, lead.speed, settings)
        is_far = error < _FAR_ERROR * settings.vehicle_scale
        if is_far and lead.acceleration < -settings.comfort_acceleration:
            to_rest = lead.speed**2 / (-2 * lead.acceleration)
            behind_its_stop = even_deceleration(gap + to_rest, self._coming_speed, 0.0, settings)
            deceleration = max(deceleration, behind_its_stop)
        return Traffic(lead.gap, error, lead.speed, lead.acceleration, lead.is_moving, deceleration)

    def _held(self, estimate: Estimate, last: float) -> float:
        self._hold = self._hold or Hold(self.settings, self._health)
        self._blending = True
        return self._hold.command(estimate.ego, last)

    def _wanted(self, traffic: Traffic | None) -> Decision:
        settings, state, coming_speed = self.settings, self._state, self._coming_speed
        limit = comfort_limit(self._ahead.velocity, coming_speed, self._bias, traffic, settings)
        wanted = Decision(limit, Status.CRUISE)
        if state is not None and self._mode is not Mode.APPROACH:
            wanted = self._followed(state, wanted)
        if traffic is not None and self._mode is Mode.PULL_AWAY:
            least = pull_away_acceleration(max(coming_speed, 0.0), traffic, settings)
            if least is not None and min(least, limit) > wanted.acceleration:
                wanted = _overruled(wanted, min(least, limit), Status.TRANSITION)

        command = wanted.acceleration - self._bias
        if command < settings.min_acceleration - _ROUNDING:
            reason = wanted.reason or "the brakes cannot give what the plan needs"
            return Decision(settings.min_acceleration, Status.DEGRADED, wanted.nominal, reason)
        if command > settings.max_acceleration + _ROUNDING:
            return _overruled(wanted, settings.max_acceleration, Status.CRUISE)
        return wanted._replace(acceleration=command)

    def _followed(self, state: Array, cruise: Decision) -> Decision:
        """Return the tube controller's decision, unless the comfort limit is lower."""
        away = state - self._spacing.offset(self._ahead.velocity)
        unconstrained = self.mpc.design.K.dot(away).item()
        is_far = away[0] < _NEAR_ERROR * self.settings.vehicle_scale
        if is_far and unconstrained > cruise.acceleration + _NEAR_ACCELERATION:
            return cruise
        decision, self._is_covered = self._spacing.follow(state, self._ahead.velocity)
        if decision.acceleration <= cruise.acceleration:
            return decision
        return _overruled(decision, cruise.acceleration, Status.CRUISE)

    def _blended(self, wanted: Decision, last: float) -> Decision:
        """Limit the jerk outside plain following, and after it until the command has caught up."""
        following = wanted.status in (Status.OPTIMAL, Status.DEGRADED, Status.GATHERING)
        if following and not self._blending:
            return wanted
        closing = 0.0 if self._state is None else self._state.item(1)
        was_false_alarm = (
            self._was_capped and closing < _HARMLESS_CLOSING * self.settings.speed_scale
        )
        command = blended(
            wanted.acceleration, last, self._ahead, self._bias, was_false_alarm, self.settings
        )
        self._blending = command != wanted.acceleration or not following
        if command == wanted.acceleration:
            return wanted
        return _overruled(wanted, command, Status.TRANSITION if following else wanted.status)

    def _honest(self, decision: Decision) -> Decision:
        """Call a step optimal only if the tube covers the real lead, on this slope."""
        settings, ego, lead = self.settings, self._estimate.ego, self._estimate.lead
        if decision.status is not Status.OPTIMAL or lead is None:
            return decision
        if self.mpc.tube.room.item(BRAKING_ROW) * -settings.min_acceleration < self._bias:
            reason = "the descent takes the braking that the tube needs"
            return decision._replace(status=Status.DEGRADED, reason=reason)
        least_gap = lead.gap - _DOUBT * lead.sighting.gap_spread
        if (
            self._is_covered
            and settings.desired_gap(ego.speed) - least_gap <= settings.gap_tolerance
        ):
            return decision
        return decision._replace(status=Status.TRANSITION)

    def _highest_command(self, estimate: Estimate) -> float:
        cars = filter(None, (estimate.lead, estimate.beyond))
        return min((self._cap_behind(car, estimate.ego) for car in cars), default=math.inf)

    def _cap_behind(self, lead: LeadEstimate, ego: EgoEstimate) -> float:
        lowest = self.settings.min_acceleration
        cap = self._cap.limit(ego, lead.sighting)
        if cap < lowest and ego.is_rolling and self._cap.is_contact_unavoidable(ego, lead.sighting):
            self._health.report(
                Fault.CONTACT,
                f"even full braking cannot avoid contact: the gap is {lead.gap:.1f} m, "
                f"closing at {ego.speed - lead.speed:.1f} m/s",
            )
        return max(cap, lowest)


def _overruled(decision: Decision, acceleration: float, status: Status) -> Decision:
    """Replace the command. A degraded step stays one, whatever else acts on it."""
    if decision.status is Status.DEGRADED:
        status = Status.DEGRADED
    return Decision(acceleration, status, decision.nominal, decision.reason)
