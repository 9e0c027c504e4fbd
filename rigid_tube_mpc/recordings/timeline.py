"""Recorded messages, put in the order of their stamps.

A recorder's own clock need not be the one that made the stamps, and it can store one topic's
messages ahead of another's. Only the order within a topic is relied on.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from ..following import Applied, Reading

# This many later stamps decide whether a stamp is wrong, or time itself has jumped.
_WITNESSES = 5


class Message(NamedTuple):
    """A message's content, and its `place` among all that were recorded."""

    place: int
    item: Reading | Applied


class Event(NamedTuple):
    """A message at its time. One with a faulty stamp has no `item`, and follows the one before."""

    time: int
    place: int
    item: Reading | Applied | None


def passes(messages: Sequence[Message]) -> list[list[Event]]:
    """Split one topic's messages where time jumps back, and mark the faulty stamps."""
    found: list[list[Event]] = []
    last: Reading | Applied | None = None
    for index, (place, item) in enumerate(messages):
        if item == last:
            continue
        stamp, newest = item.stamp, last.stamp if last else 0
        later = [message.item.stamp for message in messages[index + 1 : index + 1 + _WITNESSES]]
        looped = (
            len(later) > 1
            and all(0 < a < b for a, b in pairwise([stamp, *later[:2]]))
            and later[1] <= newest
        )
        if looped or (stamp > newest and not any(newest < other < stamp for other in later)):
            if looped or not found:
                found.append([])
            found[-1].append(Event(stamp, place, item))
            last = item
        elif found:
            found[-1].append(Event(newest + 1, place, None))
    return found


def alongside(candidates: list[list[Event]], reference: list[Event]) -> list[Event]:
    """Return the events of those passes that were recorded together with `reference`."""
    events: list[Event] = []
    for candidate in candidates:
        spans = [(one[0].place, one[-1].place) for one in (candidate, reference)]
        shared = min(last for _, last in spans) - max(first for first, _ in spans)
        if 2 * shared >= min(last - first for first, last in spans):
            newest = events[-1].time if events else 0
            events += [event for event in candidate if event.time > newest]
    return events


def stretches(events: list[Event], longest_pause: int) -> list[list[Event]]:
    """Split `events` where they pause for longer than `longest_pause`."""
    cuts = [i + 1 for i, (a, b) in enumerate(pairwise(events)) if b.time - a.time > longest_pause]
    return [events[start:stop] for start, stop in pairwise([0, *cuts, len(events)])]
