"""When each recorded message reached the node, on the node's own clock.

That clock is the bag's /clock, or the recorder's, whichever the stamps agree with. If neither does,
the stamps themselves tell the time. Only a window of the messages is ever held.
"""

from __future__ import annotations

import heapq
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from itertools import dropwhile, islice, pairwise
from statistics import median_low
from typing import Any, NamedTuple

from ..following import ControllerSettings, Status

TICKS, RECORDER, STAMPS = "/clock", "the recorder's clock", "the stamps"
_WINDOW = 1000  # messages: how far one can be from its right place
# This many later stamps decide whether a stamp is wrong, or time itself has jumped.
_WITNESSES = 5
_PLAN_SKEW = 5_000_000_000  # ns: a plan stamped this near the states goes just before its own
_LEAST_PACE = 0.5  # s of the recorder's per second of the stamps, for it to keep up with a run


class Event(NamedTuple):
    """A converted message, with the role of its topic, at a time in nanoseconds."""

    time: int
    role: str
    item: Any


class Tick(NamedTuple):
    """The item of the role "clock"."""

    stamp: int


class Recorded(NamedTuple):
    """The item of the role "command": what our node sent. A table may leave the status out."""

    stamp: int
    acceleration: float
    status: Status | None


class Clock(NamedTuple):
    """What tells the time, and its value before it has said anything.

    keeps_order: whether the recorded order holds between topics too, and not only within each.
    """

    source: str = STAMPS
    keeps_order: bool = False
    start: int = 0


def clock_of(recorded: Iterable[Event], settings: ControllerSettings) -> Clock:
    """Judge by the first messages, which have the recorder's times."""
    events = dropwhile(lambda event: event.role not in ("ego", "lead", "command"), recorded)
    ages: dict[tuple[str, str], list[int]] = defaultdict(list)
    latest: dict[str, int] = {}
    egos = []
    for time, role, item in islice(events, _WINDOW):
        if (stamp := getattr(item, "stamp", 0)) > 0:
            for source, now in (RECORDER, time), *latest.items():
                ages[source, role].append(now - stamp)
            if role in ("clock", "ego"):
                latest[TICKS if role == "clock" else STAMPS] = stamp
            egos += [(time, stamp)] * (role == "ego")

    period = settings.period_ns
    for source, lead_time in (TICKS, 2 * period), (RECORDER, period // 2):
        # Our commands bear the node's own time. A state may be as old as the timeout.
        own, states = ages[source, "command"], ages[source, "ego"]
        oldest = 2 * period if own else period + settings.timeout * 1e9
        if (own or states) and -lead_time <= median_low(own or states) <= oldest:
            return Clock(source, True, min((stamp for _, stamp in egos[:1]), default=0))
    # A recorder can store one topic ahead of another, by many steps of a fast simulation. But a
    # lead that is late every time is really late.
    paces = [(b[0] - a[0]) / (b[1] - a[1]) for a, b in pairwise(egos) if b[1] > a[1]]
    is_paced = bool(paces) and median_low(paces) > _LEAST_PACE
    return Clock(STAMPS, is_paced or min(ages[STAMPS, "lead"], default=0) > 0)


def in_order(recorded: Iterable[Event], clock: Clock) -> Iterator[Event]:
    """Yield the events with the node's times. Our commands come well ahead of their steps."""
    waiting: list[tuple[int, int, int, Event]] = []
    for place, (lap, event) in enumerate(_timed(recorded, clock)):
        heapq.heappush(waiting, (lap, event.time, place, event))
        if len(waiting) > _WINDOW:
            yield heapq.heappop(waiting)[-1]
    yield from (entry[-1] for entry in sorted(waiting))


def _timed(recorded: Iterable[Event], clock: Clock) -> Iterator[tuple[int, Event]]:
    """Yield how often time has jumped back, and each event. A command's time is 0."""
    guide = {TICKS: "clock", STAMPS: "ego"}.get(clock.source)
    newest: dict[str, int] = {}
    lap, now = 0, 0 if clock.source == RECORDER else clock.start
    for (time, role, item), later in _with_later_stamps(recorded):
        stamp, last = getattr(item, "stamp", 0), newest.get(role, 0)
        if role == guide and len(later) > 1 and 0 < stamp < later[0] < later[1] <= last:
            lap, now, last, newest = lap + 1, stamp, 0, {}
        is_sound = stamp > last and not any(last < other < stamp for other in later)
        if is_sound:
            newest[role] = stamp
        if role == "command":
            if is_sound:
                yield lap, Event(0, role, item)
            continue
        if clock.source == RECORDER:
            now = max(now, time)
        elif role == "plan":  # its stamp may be old, or another clock's, and so tells no time
            is_timely = not clock.keeps_order and stamp and abs(stamp - now) <= _PLAN_SKEW
            yield lap, Event(stamp - 1 if is_timely else now, role, item)
            continue
        elif is_sound and (role == "clock") == (clock.source == TICKS):
            now = max(now, stamp)
        if role != "clock" or clock.source == TICKS:
            yield lap, Event(stamp if is_sound and not clock.keeps_order else now, role, item)


def _with_later_stamps(events: Iterable[Event]) -> Iterator[tuple[Event, list[int]]]:
    """Yield each event with the next stamps of its topic."""
    held: deque[Event] = deque()
    stamps: dict[str, deque[int]] = defaultdict(deque)

    def oldest() -> tuple[Event, list[int]]:
        event = held.popleft()
        stamps[event.role].popleft()
        return event, list(islice(stamps[event.role], _WITNESSES))

    for event in events:
        held.append(event)
        stamps[event.role].append(getattr(event.item, "stamp", 0))
        if len(held) > _WINDOW:
            yield oldest()
    while held:
        yield oldest()
