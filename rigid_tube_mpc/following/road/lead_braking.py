"""How hard the lead brakes, for the cap: unsmoothed, so that an emergency shows quickly."""

from __future__ import annotations

import itertools
from collections import deque

from ..sensing.readings import Lead
from ..settings import ControllerSettings

_INTERVAL, _AVERAGED, _REMEMBERED = 0.1, 3, 6
_ORDINARY_NOISE = 0.15
# An estimate that dips for one step would release the brakes when every metre counts.
_MARGIN = 1.15


class LeadBraking:
    """Keeps the speeds of the last half second, also through a stop too sudden to be learned."""

    def __init__(self, settings: ControllerSettings) -> None:
        self._settings = settings
        self._stride = max(round(_INTERVAL / settings.period), 1)
        self._speeds: deque[float] = deque(maxlen=_REMEMBERED * self._stride + 1)
        self._last: tuple[int, Lead] | None = None

    def note(self, stamp: int, lead: Lead, ego_speed: float) -> None:
        """Take in this step's lead. Another car, or a pause, starts the record afresh."""
        settings, before = self._settings, self._last
        gap_before = lead.gap - (lead.velocity - ego_speed) * settings.period
        if (
            before is None
            or stamp - before[0] != settings.period_ns
            or lead.id != before[1].id
            or abs(gap_before - before[1].gap) > settings.jump_distance
        ):
            self._speeds.clear()
        self._speeds.append(lead.velocity)
        self._last = stamp, lead

    def deceleration(self, noise: float, hurried: bool) -> float:
        """Return the deceleration. Unless `hurried`, one bad sample is not enough to show any."""
        speeds = list(self._speeds)[:: -self._stride]
        # A radar that changes target swings up and back down, which is no braking.
        if len(speeds) < 2 or speeds[0] >= min(speeds[1:]):
            return 0.0
        seconds = self._stride * self._settings.period
        rates = [(earlier - later) / seconds for later, earlier in itertools.pairwise(speeds)]
        # A lone impossible step is a new target. Two in a row are a crash.
        possible = [
            rate if abs(rate) <= self._settings.jump_acceleration else 0.0 for rate in rates
        ]
        rate = max(
            min(rates[:2]) if len(rates) > 1 else 0.0,
            sum(possible[:_AVERAGED]) / _AVERAGED,
            possible[0] if hurried else 0.0,
        )
        # Very noisy speeds would otherwise look like one emergency after another.
        return _MARGIN * (rate - 2 * max(noise - _ORDINARY_NOISE, 0.0) / seconds)
