"""When the next control step is due. Time is passed in, in nanoseconds."""

from __future__ import annotations

from ..settings import ControllerSettings
from .readings import Reading
from .stream import Stream

# So many states in a row must agree on a new phase, or jitter would pass for one.
_PHASE_STATES = 4


class Schedule:
    """Control instants lie one period apart, in phase with the ego's state at the start.

    A step runs as soon as both states have reached its instant. Otherwise it runs a little after
    the instant, on whatever has come.
    """

    def __init__(
        self, ego: Stream[Reading], lead: Stream[Reading], settings: ControllerSettings
    ) -> None:
        self._streams = ego, lead
        self._period = settings.period_ns
        self.jitter = self._period // 10
        self._wait = round(settings.state_wait * self._period)
        self._timeout = round(settings.timeout * 1e9)
        self.last: int | None = None
        self.expected_since: int | None = None

    def take(self, now: int, stop_waiting: bool = False) -> int | None:
        """Return the instant of the step that is due now, if any, and count it as done."""
        stamps = self._stamps()
        if self.last is None:
            instant = self._first(now, stamps)
        elif self._phase_has_moved(self.last, stamps):
            # States that come just after a step shift the instants without a second command.
            instant = stamps[0] if 2 * (stamps[0] - self.last) >= self._period else None
            self.last = stamps[0]
        else:
            instant = self._next(self.last, now, stamps, stop_waiting)
        self.last = instant or self.last
        return instant

    def is_waiting(self, now: int) -> bool:
        """Whether an instant has come and its step is held back for a state."""
        return self.last is not None and now >= self.last + self._period

    def is_overdue(self, now: int) -> bool:
        """Whether the next step is due whatever states have come."""
        deadline = self.deadline()
        return deadline is not None and now >= deadline

    def deadline(self) -> int | None:
        """Return when the next step is due if no more states come. `None` is never."""
        if self.last is None:
            return self.expected_since + self._timeout + 1 if self.expected_since else None
        is_patient = self._is_patient(self.last, self._complete(self._stamps()))
        return self.last + self._period + is_patient * self._wait

    def _stamps(self) -> list[int]:
        ego, lead = self._streams[0].items, self._streams[1].items
        if ego and lead:
            return [ego[-1].stamp, lead[-1].stamp]
        return [items[-1].stamp for items in (ego, lead) if items]

    def _complete(self, stamps: list[int]) -> int:
        """Return the time up to which both states have come."""
        return min(stamps) + self.jitter if len(stamps) == 2 else 0

    def _is_patient(self, last: int, complete: int) -> bool:
        # A source that has missed two instants is silent, and not worth a wait.
        return complete >= last - self._period

    def _first(self, now: int, stamps: list[int]) -> int | None:
        """Start on the first pair of states, or a timeout after the first sign of any."""
        if not self.expected_since and any(
            stream.received or stream.spoiled for stream in self._streams
        ):
            self.expected_since = now
        overdue = self.expected_since and now > self.expected_since + self._timeout
        if len(stamps) < 2 and not overdue:
            return None
        start = stamps[0] if stamps else now
        return start + max(now - start, 0) // self._period * self._period

    def _next(self, last: int, now: int, stamps: list[int], stop_waiting: bool) -> int | None:
        complete = self._complete(stamps)
        patient = self._is_patient(last, complete) and not stop_waiting
        periods = (max(complete, now - self._wait if patient else now) - last) // self._period
        return last + periods * self._period if periods > 0 else None

    def _phase_has_moved(self, last: int, stamps: list[int]) -> bool:
        """Whether sources that run at the control rate have drifted, or were restarted."""
        items = self._streams[0].items
        if len(stamps) < 2 or not last < stamps[0] == stamps[1] or len(items) < _PHASE_STATES:
            return False
        if not self.jitter < (stamps[0] - last) % self._period < self._period - self.jitter:
            return False
        starts = [items[-1 - age].stamp + age * self._period for age in range(_PHASE_STATES)]
        return max(starts) - min(starts) <= self.jitter / 2
