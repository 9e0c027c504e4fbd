"""One input's recent messages, admitted by their values and stamps."""

from __future__ import annotations

import math
from collections import deque
from typing import Generic, TypeVar

from ..health import Fault, Health
from ..settings import ControllerSettings
from .readings import Applied, Reading

Item = TypeVar("Item", Reading, Applied)

_KEPT = 256
_CLOCK_SKEW_NS = 100_000_000
_SLOPE_BASE_NS = 80_000_000


class Stream(Generic[Item]):
    """A bounded history in stamp order.

    received: messages since the last control step. admitted: whether one of them was kept.
    spoiled: whether one was faulty, so that the step must not be learned from.
    """

    def __init__(self, name: str, settings: ControllerSettings, health: Health) -> None:
        self.name, self._settings, self._health = name, settings, health
        self.items: deque[Item] = deque(maxlen=_KEPT)
        self._parked: Item | None = None
        # In lock step a state can overtake the clock tick that it belongs to.
        self._lead_time = settings.period_ns + _CLOCK_SKEW_NS
        self._timeout = round(settings.timeout * 1e9)
        self.begin_period()

    def begin_period(self) -> None:
        """Start counting for the next control step."""
        self.received, self.admitted, self.spoiled = 0, False, False

    def offer(self, item: Item, now: int) -> None:
        """Keep `item`, or report why not."""
        self.received += 1
        self._parked = None
        problem = item.problem(self._settings.max_speed)
        if problem:
            self.refuse(problem)
        elif self.items and item == self.items[-1]:
            # An exact copy says nothing false, so the step stays fit for learning.
            self._health.report(Fault.BAD_STAMP, f"{self.name}: a message was repeated")
        elif self.items and 0 < self.items[-1].stamp - item.stamp <= self._timeout:
            # Networks reorder messages. This one is dropped, and casts no doubt on the others.
            self._parked = item
            self._health.report(Fault.BAD_STAMP, f"{self.name}: a message came out of order")
        elif problem := self._stamp_problem(item.stamp, now):
            self._parked = item
            if now:  # at 0, simulated time has not begun
                self.refuse(problem, Fault.BAD_STAMP)
        else:
            self.items.append(item)
            self.admitted = True

    def refuse(self, problem: str, fault: Fault = Fault.INVALID) -> None:
        """Report a message that cannot be used."""
        self.spoiled = True
        self._health.report(fault, f"{self.name}: {problem}")

    def reconsider(self, now: int) -> None:
        """Admit the last message if only its stamp was wrong, and the clock has since agreed."""
        parked = self._parked
        if parked is not None and not self._stamp_problem(parked.stamp, now):
            self.items.append(parked)
            self.admitted, self._parked = True, None

    def _stamp_problem(self, stamp: int, now: int) -> str | None:
        if stamp <= 0:
            return "the stamp is zero" if stamp == 0 else "the stamp is negative"
        if stamp > now + self._lead_time:
            ahead, limit = (stamp - now) / 1e9, self._lead_time / 1e9
            return f"the stamp is {ahead:.3f} s in the future, and the limit is {limit:.3f} s"
        if self.items and stamp <= self.items[-1].stamp:
            behind = (self.items[-1].stamp - stamp) / 1e9
            return f"the stamp is out of order by {behind:.3f} s" if behind else "a repeated stamp"
        return None


class Track(Stream[Reading]):
    """A vehicle's readings, from which its state at a nearby instant follows."""

    @property
    def newest_stamp(self) -> int | None:
        """The stamp of the last reading kept."""
        return self.items[-1].stamp if self.items else None

    def at(self, instant: int, relative: bool = False) -> Reading:
        """Return the reading nearest to `instant`, moved there. It keeps its own stamp.

        Interpolation would blend two different leads into a third. A `relative` speed may change
        sign, whereas a braking vehicle stops.
        """
        items = self.items
        index = len(items) - 1
        while index and instant - items[index - 1].stamp < items[index].stamp - instant:
            index -= 1
        reading = items[index]
        if reading.stamp == instant or reading.absent:
            return reading
        acceleration, turn_rate = self._rates(index)
        seconds = (instant - reading.stamp) / 1e9
        if not relative and reading.velocity >= 0 > reading.velocity + acceleration * seconds:
            seconds = -reading.velocity / acceleration
        return reading.advanced(seconds, acceleration, turn_rate)

    def _rates(self, index: int) -> tuple[float, float]:
        """Return the acceleration and turn rate, from an earlier reading where not measured."""
        reading = self.items[index]
        while index and reading.stamp - self.items[index].stamp < _SLOPE_BASE_NS:
            index -= 1
        earlier = self.items[index]
        seconds = (reading.stamp - earlier.stamp) / 1e9
        acceleration, turn_rate = reading.acceleration, 0.0
        if seconds > _SLOPE_BASE_NS / 2e9 and earlier.id == reading.id and not earlier.absent:
            acceleration = acceleration or (reading.velocity - earlier.velocity) / seconds
            if reading.pose and earlier.pose:
                turn = math.remainder(reading.pose.heading - earlier.pose.heading, math.tau)
                turn_rate = turn / seconds
        plausible = abs(acceleration) <= self._settings.jump_acceleration
        return acceleration if plausible else 0.0, turn_rate
