"""When the next control step is due. Time is passed in, in nanoseconds."""

from __future__ import annotations

from .settings import ControllerSettings
from .stream import Track


class Schedule:
    """Control instants lie one period apart, in phase with the first pair of states.

    A step runs as soon as both states have reached its instant. Otherwise it runs a little after
    the instant, on whatever has come.
    """

    def __init__(self, ego: Track, lead: Track, settings: ControllerSettings) -> None:
        self._tracks = ego, lead
        self._period = settings.period_ns
        self._jitter = self._period // 20
        self._wait = round(settings.state_wait * self._period)
        self._timeout = round(settings.timeout * 1e9)
        self.last: int | None = None

    def take(self, now: int, stop_waiting: bool = False) -> int | None:
        """Return the instant of the step that is due now, if any, and count it as done."""
        stamps = [track.items[-1].stamp for track in self._tracks if track.items]
        if not stamps:
            return None
        if self.last is None:
            instant = self._first(now, stamps)
        else:
            instant = self._new_phase(self.last, stamps) or self._next(
                self.last, now, stamps, stop_waiting
            )
        self.last = instant or self.last
        return instant

    def is_waiting(self, now: int) -> bool:
        """Whether an instant has come and its step is held back for a state."""
        return self.last is not None and now >= self.last + self._period

    def _first(self, now: int, stamps: list[int]) -> int | None:
        heard = min(track.items[0].stamp for track in self._tracks if track.items)
        if len(stamps) < 2 and now <= heard + self._timeout and not self._overflowed():
            return None
        start = min(stamps)
        return start + max(now - start, 0) // self._period * self._period

    def _overflowed(self) -> bool:
        return any(len(track.items) == track.items.maxlen for track in self._tracks)

    def _next(self, last: int, now: int, stamps: list[int], stop_waiting: bool) -> int | None:
        complete = min(stamps) + self._jitter if len(stamps) == 2 else 0
        # A source that has not even reached the last instant is silent, and not worth a wait.
        patient = complete >= last and not stop_waiting
        periods = (max(complete, now - self._wait if patient else now) - last) // self._period
        return last + periods * self._period if periods > 0 else None

    def _new_phase(self, last: int, stamps: list[int]) -> int | None:
        """Follow sources that run at the control rate, when they drift or are restarted."""
        items = self._tracks[0].items
        if len(stamps) < 2 or stamps[0] != stamps[1] or len(items) < 2 or stamps[0] <= last:
            return None
        in_step = abs(stamps[0] - items[-2].stamp - self._period) <= 2 * self._jitter
        off_phase = self._jitter < (stamps[0] - last) % self._period < self._period - self._jitter
        return stamps[0] if in_step and off_phase else None
