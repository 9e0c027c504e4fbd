"""The highest command that still leaves the ego able to stop. docs/road.md derives it."""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ..motion import Motion
from ..sensing.readings import Lead
from ..settings import ControllerSettings

_GRID = 0.05
_LONGEST_STOP = 120.0
# Covers the dip of the gap between grid points, and the travel from rest within one period.
_RESERVE = 0.05


class BrakingCap:
    """The ego's travel is linear in the command, so each future time gives one bound on it."""

    def __init__(self, settings: ControllerSettings) -> None:
        self._settings = settings
        lag = self._lag = settings.actuator_lag * settings.lag_margin
        t = np.arange(_GRID, _LONGEST_STOP, _GRID)

        def fading(t: Array) -> Array:
            """Return the travel due to a unit acceleration that dies away through the lag."""
            return lag * (t + lag * np.expm1(-t / lag))

        later = np.maximum(t - settings.period, 0.0)
        braking = later**2 / 2 - fading(later)
        self._per_command = t**2 / 2 - fading(t) - braking
        self._travel = np.column_stack([t, fading(t), t**2 / 2, braking])
        self._lead_time = t + settings.dead_time

    def limit(
        self,
        ego: Motion,
        pending: list[tuple[float, float]],
        bias: float,
        lead: Lead,
        lead_braking: float = 0.0,
    ) -> float:
        """Return the cap. Below `min_acceleration`, stopping in time is already impossible.

        `pending` are the commands in the dead time. A measured `lead_braking` counts where it
        exceeds the stated one.
        """
        settings, lag = self._settings, self._lag
        bias = max(bias, 0.0)
        for seconds, command in pending:
            ego = ego.advanced(command, seconds, lag, bias)
        # Brakes stop a car and do not push it back.
        speed = max(ego.velocity, 0.0)
        drive = max(ego.drive, -speed / lag)

        net_braking = max(-settings.min_acceleration - bias, 0.1)
        push = (settings.max_acceleration - settings.min_acceleration) * (lag + settings.period)
        points = slice(int((speed + push) / net_braking / _GRID) + 2)
        ego_travel = self._travel[points].dot([speed, drive, bias, settings.min_acceleration])

        rate, lead_speed = max(settings.lead_braking, lead_braking), max(lead.velocity, 0.0)
        moving = np.minimum(self._lead_time[points], lead_speed / rate)
        lead_travel = moving * (lead_speed - rate / 2 * moving)
        room = lead.gap - settings.safe_gap - _RESERVE - max(ego.position, 0.0)
        return float(((room + lead_travel - ego_travel) / self._per_command[points]).min())
