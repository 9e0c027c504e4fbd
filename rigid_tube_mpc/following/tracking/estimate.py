"""What the trackers believe at a control instant. Everything after them sees only this."""

from __future__ import annotations

from typing import NamedTuple

from ..inputs.readings import Lead, Measurement


class EgoEstimate(NamedTuple):
    """The ego. Its speed is negative while it rolls back. A spread is a standard deviation.

    drive: the acceleration that the commands so far deliver. `slow_drive` is that of a drive with
        `lag_margin` times the lag.
    bias: the acceleration that slope, drag and a wrong drive model add.
    measured_acceleration: what the source says, or 0.
    pending: the (seconds, command) pieces that will act during the next dead time.
    is_adrift: whether it rolls on a slope that is not known, and which way is not known either.
    """

    speed: float
    speed_spread: float
    drive: float
    slow_drive: float
    bias: float
    bias_spread: float
    measured_acceleration: float
    pending: list[tuple[float, float]]
    is_rolling: bool
    is_adrift: bool = False


class Sighting(NamedTuple):
    """The lead as it was `age` seconds ago, smoothed as little as its noise allows.

    gap: from where the ego is now to where the lead was then.
    """

    gap: float
    speed: float
    braking: float = 0.0
    age: float = 0.0
    gap_spread: float = 0.0
    speed_spread: float = 0.0
    braking_spread: float = 0.0


class LeadEstimate(NamedTuple):
    """The lead, smoothed for calm following. `sighting` is for emergencies.

    id: the sensor's latest name for it.
    is_new: whether it is another car than at the last step.
    is_seen: `False` while it is only predicted.
    """

    gap: float
    speed: float
    acceleration: float
    is_moving: bool
    id: int
    is_new: bool
    is_seen: bool
    sighting: Sighting


class Estimate(NamedTuple):
    """Both cars. `lead` is `None` on a free road.

    beyond: the next car in our lane, if a list of objects shows one.
    """

    stamp: int
    ego: EgoEstimate
    lead: LeadEstimate | None
    beyond: LeadEstimate | None = None

    def measurement(self) -> Measurement:
        """Return the summary that goes out with a command."""
        ego, lead = self.ego, self.lead
        seen = Lead(lead.gap, lead.speed, lead.id) if lead else None
        return Measurement(self.stamp, ego.speed, ego.measured_acceleration, seen)
