"""The highest command that still leaves the ego able to stop. docs/road.md derives it."""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ..motion import Motion
from ..settings import ControllerSettings
from ..tracking.estimate import EgoEstimate, Sighting

_GRID = 0.05  # s
_LONGEST_STOP = 120.0  # s
_NO_BRAKING = 1e-6  # m/s²
_LEAST_NET_BRAKING = 0.1  # m/s²
# Covers the dip of the gap between grid points, and the travel from rest within one period.
_RESERVE = 0.05  # m
_DOUBT = 1.0  # standard deviations, by which each estimate is taken to be too kind
# A lead that has begun to brake hard may not have reached its hardest yet.
_BRAKING_MARGIN = 1.15
# No tyre brakes harder. More is a crash, or more likely noise, and must stand well out from that.
_GRIP = 9.81  # m/s²
_CRASH_PROOF = 3.0  # standard deviations


class BrakingCap:
    """The worst case for the cap, and the likely one for the alarm."""

    def __init__(self, settings: ControllerSettings) -> None:
        self._settings = settings
        self._slow = Stop(settings, settings.actuator_lag * settings.lag_margin)
        self._likely = Stop(settings, settings.actuator_lag)

    def limit(self, ego: EgoEstimate, lead: Sighting) -> float:
        """Return the cap. Below `min_acceleration`, the safe gap may already be lost."""
        settings, downhill = self._settings, max(ego.bias + _DOUBT * ego.bias_spread, 0.0)
        drive = max(ego.drive, ego.slow_drive)
        if ego.measured_acceleration:
            drive = max(drive, min(ego.measured_acceleration, settings.max_acceleration) - downhill)
        braking = min(_BRAKING_MARGIN * lead.braking, _GRIP)
        crash = _BRAKING_MARGIN * (lead.braking - _CRASH_PROOF * lead.braking_spread)
        worst = Sighting(
            lead.gap - _DOUBT * lead.gap_spread - settings.safe_gap - _RESERVE,
            lead.speed - _DOUBT * lead.speed_spread,
            max(settings.lead_braking, braking, crash),
            lead.age,
        )
        motion = Motion(0.0, ego.speed + _DOUBT * ego.speed_spread, drive)
        return self._slow.highest_command(motion, ego.pending, downhill, worst)

    def is_contact_unavoidable(self, ego: EgoEstimate, lead: Sighting) -> bool:
        """Whether full braking ends in contact, if both cars go on as they are estimated to."""
        likely = lead._replace(braking=max(lead.braking - lead.braking_spread, _NO_BRAKING))
        motion = Motion(0.0, ego.speed, ego.drive)
        command = self._likely.highest_command(motion, ego.pending, ego.bias, likely)
        return command < self._settings.min_acceleration


class Stop:
    """The ego's travel is linear in the command, so each future time gives one bound on it."""

    def __init__(self, settings: ControllerSettings, lag: float) -> None:
        self._settings, self._lag = settings, lag
        t = np.arange(_GRID, _LONGEST_STOP, _GRID)

        def fading(t: Array) -> Array:
            """Return the travel due to a unit acceleration that dies away through the lag."""
            return lag * (t + lag * np.expm1(-t / lag))

        later = np.maximum(t - settings.period, 0.0)
        braking = later**2 / 2 - fading(later)
        self._per_command = t**2 / 2 - fading(t) - braking
        self._travel = np.column_stack([t, fading(t), t**2 / 2, braking])
        self._lead_time = t + settings.dead_time

    def highest_command(
        self, ego: Motion, pending: list[tuple[float, float]], bias: float, lead: Sighting
    ) -> float:
        """Return the highest command after which full braking just keeps the gap from closing."""
        settings, lag = self._settings, self._lag
        for seconds, command in pending:
            ego = ego.advanced(command, seconds, lag, bias)
        # Brakes stop a car and do not push it back.
        speed = max(ego.velocity, 0.0)
        drive = max(ego.drive, -speed / lag)

        net_braking = max(-settings.min_acceleration - bias, _LEAST_NET_BRAKING)
        push = (settings.max_acceleration - settings.min_acceleration) * (lag + settings.period)
        points = slice(int((speed + push) / net_braking / _GRID) + 2)
        ego_travel = self._travel[points].dot([speed, drive, bias, settings.min_acceleration])

        lead_speed = max(lead.speed, 0.0)
        moving = np.minimum(self._lead_time[points] + lead.age, lead_speed / lead.braking)
        lead_travel = moving * (lead_speed - lead.braking / 2 * moving)
        room = lead.gap - max(ego.position, 0.0)
        bounds = (room + lead_travel - ego_travel) / self._per_command[points]
        return float(bounds[bounds.argmin()])  # quicker than min()
