"""The estimate as it will be when a new command acts."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ..motion import Motion
from ..settings import ControllerSettings
from ..tracking.estimate import Estimate, Obstacle
from ..tube.margin import Margin
from .approach import even_deceleration

_FAR_ERROR = -10.0  # m: from here on, the tube controller does not answer a braking lead in time


class Traffic(NamedTuple):
    """The lead, one dead time ahead.

    state: the tube's model's.
    error: the desired gap and the margin, less the gap.
    deceleration: what an even approach would take.
    """

    car: Obstacle
    state: Array
    error: float
    deceleration: float


class Situation(NamedTuple):
    """All that a limit may depend on.

    ahead: the ego, one dead time from now.
    coming_speed: the speed that the commands already given will lead to.
    may_coast: whether a speed above the set one is the driver's doing.
    is_approaching: whether even braking stands in for the tube controller.
    """

    settings: ControllerSettings
    estimate: Estimate
    ahead: Motion
    coming_speed: float
    lead: Traffic | None
    may_coast: bool = False
    is_approaching: bool = False

    @property
    def coming_travel(self) -> float:
        """Where a car without any lag is that has the `coming_speed`. Both stop in one place."""
        return self.ahead.position + self.ahead.velocity * self.settings.actuator_lag


def situation_of(estimate: Estimate, margin: Margin, settings: ControllerSettings) -> Situation:
    """Run the commands that have yet to act."""
    ego, car, lag = estimate.ego, estimate.lead, settings.actuator_lag
    ahead = Motion(0.0, ego.speed, ego.drive)
    for seconds, command in ego.pending:
        ahead = ahead.with_friction(command, seconds, lag, ego.bias)
    acceleration = ahead.drive + ego.bias if ahead.velocity else max(ahead.drive + ego.bias, 0.0)
    coming_speed = ahead.velocity + acceleration * lag
    if car is None:
        return Situation(settings, estimate, ahead, coming_speed, None)

    gap = car.gap + car.speed * settings.dead_time - ahead.position
    error, closing = settings.desired_gap(ahead.velocity) - gap, ahead.velocity - car.speed
    state = np.array([error, closing, acceleration])
    # A new command takes hold one lag later still.
    gap, error = gap - closing * lag - margin.at(car.speed), error + margin.at(ahead.velocity)
    asked = settings.brakes.demand(ego.limiter) + ego.bias
    deceleration = even_deceleration(gap, coming_speed, car.speed, settings, asked)
    is_far = error < _FAR_ERROR * settings.vehicle_scale
    if is_far and car.acceleration < -settings.comfort_acceleration:
        to_rest = car.speed**2 / (-2 * car.acceleration)
        behind_its_stop = even_deceleration(gap + to_rest, coming_speed, 0.0, settings, asked)
        deceleration = max(deceleration, behind_its_stop)
    lead = Traffic(car, state, error, deceleration)
    return Situation(settings, estimate, ahead, coming_speed, lead)
