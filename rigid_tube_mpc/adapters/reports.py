"""What the follower puts out, written into messages of any library, and read back."""

from __future__ import annotations

import math
from typing import Any

from ..following import Command
from ..following.explanation import SOURCES, Change, Explanation, Reason
from .fields import nanoseconds_of, set_stamp

_EXACT_IDS = 2**53  # plotting tools hold every number as a double


def fill_command(message: Any, command: Command) -> None:
    """Write an `AccelerationCommand`."""
    set_stamp(message.header.stamp, command.stamp)
    message.acceleration, message.status = float(command.acceleration), int(command.status)


def fill_explanation(message: Any, why: Explanation, stamp: int) -> None:
    """Write an `Explanation`."""
    set_stamp(message.header.stamp, stamp)
    message.source, message.rule = SOURCES.index(why.source) + 1, why.rule
    message.object_id = int(why.object_id) % _EXACT_IDS
    message.gap, message.speed = float(why.gap), float(why.speed)
    for source in SOURCES:
        setattr(message, f"limit_{source}", float(why.limits.get(source, math.nan)))
    message.change_reason = int(why.change.reason)
    message.change_id = int(why.change.object_id) % _EXACT_IDS
    set_stamp(message.change_stamp, why.change.stamp)


def explanation_from(message: Any) -> Explanation | None:
    """Read an `Explanation`, unless it names a source or a reason that we do not know."""
    if not 0 < message.source <= len(SOURCES) or message.change_reason not in list(Reason):
        return None
    limits = {source: getattr(message, f"limit_{source}") for source in SOURCES}
    return Explanation(
        SOURCES[message.source - 1],
        message.object_id,
        {source: limit for source, limit in limits.items() if not math.isnan(limit)},
        message.rule,
        message.gap,
        message.speed,
        Change(
            Reason(message.change_reason), message.change_id, nanoseconds_of(message.change_stamp)
        ),
    )


def explanation_values(why: Explanation) -> dict[str, Any]:
    """Return the same by name, as a run's record has it. NaN is what does not apply."""
    return {
        "source": why.source,
        "rule": why.rule,
        "object_id": why.object_id,
        "object_gap": why.gap,
        "object_speed": why.speed,
        "change": why.change.reason.name.lower(),
        "change_id": why.change.object_id,
        **{f"limit_{source}": why.limits.get(source, math.nan) for source in SOURCES},
    }
