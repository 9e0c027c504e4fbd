"""How fast the command may change when what decides it changes."""

from __future__ import annotations

from ..motion import Motion
from ..settings import ControllerSettings
from .envelope import most_deceleration
from .hold import is_steep_climb
from .modes import GENTLE_ACCELERATION

_URGENT_JERK = 40.0  # m/s³: into braking that the envelope does not allow
_RELEASE_TIME = 0.8  # s: time constant for easing firm braking


def blended(
    wanted: float,
    last: float,
    ahead: Motion,
    bias: float,
    was_false_alarm: bool,
    settings: ControllerSettings,
) -> float:
    """Return the command on the way from `last` to `wanted`. `ahead` is the ego when it acts."""
    coasting, comfort = -bias, settings.comfort_jerk
    is_urgent = wanted < coasting - most_deceleration(ahead.velocity)
    lowest = last - (_URGENT_JERK if is_urgent else comfort) * settings.period
    highest = last + max((coasting - last) / _RELEASE_TIME, comfort) * settings.period
    if was_false_alarm:
        highest = max(highest, coasting)
    if ahead.velocity > 0 or wanted <= coasting:
        return min(max(wanted, lowest), highest)
    # From rest, taking up the slope moves nothing, so it need not be slow. On a climb the car
    # rolls back until the drive has done so, and what the drive still lacks is added.
    start = min(wanted, max(highest, coasting + GENTLE_ACCELERATION))
    lacking = max(coasting - ahead.drive, 0.0) if is_steep_climb(bias, settings) else 0.0
    return min(start + lacking, settings.max_acceleration)
