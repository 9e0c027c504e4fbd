"""The gap to the lead, from each kind of reading."""

from __future__ import annotations

import math

from ..inputs.readings import Lead, Pose, Reading
from ..settings import ControllerSettings

# After a contact the gap is a little negative. Farther back, the lead is not a lead.
_DEEPEST_OVERLAP = 50.0


def lead_seen_from(ego: Reading, lead: Reading, settings: ControllerSettings) -> Lead:
    """Return the lead relative to the ego, or raise a `ValueError` if the two do not fit."""
    velocity = lead.velocity
    if settings.lead_input == "range":
        gap, velocity = lead.position, ego.velocity + lead.velocity
    elif ego.pose and lead.pose:
        gap = _arc(ego.pose, lead.pose) - settings.ego_front_offset - settings.lead_rear_offset
    else:
        gap = lead.position - ego.position
    if gap < -_DEEPEST_OVERLAP:
        raise ValueError(f"the gap is {gap:.6g} m, so the lead is behind the ego")
    return Lead(gap, velocity, lead.id)


def _arc(ego: Pose, lead: Pose) -> float:
    """Return the signed length of the circular arc from one pose to the other."""
    if ego.frame != lead.frame:
        raise ValueError(
            f"the ego's odometry is in frame '{ego.frame}' and the lead's in '{lead.frame}'; "
            "transform them to one frame"
        )
    half_turn = math.remainder(lead.heading - ego.heading, math.tau) / 2
    if abs(half_turn) > math.pi / 4:
        raise ValueError(f"the headings differ by {math.degrees(2 * abs(half_turn)):.0f} degrees")
    # On an arc the chord points midway between the headings. A sideways offset drops out.
    midway = ego.heading + half_turn
    chord = (lead.x - ego.x) * math.cos(midway) + (lead.y - ego.y) * math.sin(midway)
    return chord * half_turn / math.sin(half_turn) if half_turn else chord
