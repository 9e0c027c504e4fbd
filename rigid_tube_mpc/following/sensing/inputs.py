"""The follower's inputs, aligned to the control instants."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..health import Fault, Health
from ..settings import ControllerSettings
from .geometry import lead_seen_from
from .readings import Applied, Lead, Measurement
from .schedule import Schedule
from .stream import Stream, Track

# A state moved farther than this says more about the extrapolation than about the disturbance.
_MAX_LEARNING_AGE_NS = 120_000_000
_LONGEST_MOVE = 200.0


class Snapshot(NamedTuple):
    """All that is known at one control instant.

    measurement: `None` if the states are stale or do not fit together.
    periods: control periods since the last snapshot, 0 for the first.
    applied: the mean command that really acted since then, if a source says so.
    sound: whether the states are new, recent and free of faults, and so fit for learning.
    """

    instant: int
    measurement: Measurement | None
    periods: int
    applied: float | None
    engaged: bool
    sound: bool


class Inputs:
    """Collects `ego`, `lead` and `applied` messages, and takes a snapshot when a step is due."""

    def __init__(self, settings: ControllerSettings, health: Health) -> None:
        self._settings, self._health = settings, health
        self.ego = Track("ego", settings, health)
        self.lead = Track("lead", settings, health)
        self.applied = Stream[Applied]("applied_command", settings, health)
        self.schedule = Schedule(self.ego, self.lead, settings)
        self._streams = self.ego, self.lead, self.applied
        self._timeout = round(settings.timeout * 1e9)
        self._now, self._last_gap = 0, math.nan

    def tick(self, now: int) -> None:
        """Note the time. If it has gone back, all stamps so far belong to another run."""
        if now < self._now - self._settings.period_ns // 10:
            self._health.report(
                Fault.TIME_JUMP, f"time jumped back by {(self._now - now) / 1e9:.3f} s"
            )
            expected = self.schedule.expected_since is not None
            self.clear()
            self.schedule.expected_since = max(now, 1) if expected else None
        self._now = now

    def clear(self) -> None:
        """Forget all messages, and start again with the next pair of states."""
        for stream in self._streams:
            stream.items.clear()
        self.schedule.last = self.schedule.expected_since = None

    def missing(self) -> list[str]:
        """Return the names of the vehicles of which nothing usable has been heard."""
        return [track.name for track in (self.ego, self.lead) if not track.items]

    def snapshot(self, now: int, stop_waiting: bool = False) -> Snapshot | None:
        """Return the inputs of the step that is due at `now`, if one is."""
        self.tick(now)
        for stream in self._streams:
            stream.reconsider(now)
        last = self.schedule.last
        instant = self.schedule.take(now, stop_waiting)
        if instant is None:
            return None

        elapsed = instant - (last or instant)
        self._detect_floods(elapsed)
        measurement, recent = self._measure(instant)
        applied, known = self._mean_applied(instant - elapsed, instant)
        sound = recent and known and self.ego.admitted and self.lead.admitted
        for stream in self._streams:
            sound = sound and not stream.spoiled
            stream.begin_period()
        engaged = not self.applied.items or self.applied.items[-1].engaged
        periods = round(elapsed / self._settings.period_ns)
        if periods > 1:
            self._health.report(
                Fault.MISSED,
                f"steps were missed: {elapsed / 1e9:.2f} s passed between two commands, "
                f"and the period is {self._settings.period:g} s",
            )
        return Snapshot(instant, measurement, periods, applied, engaged, sound and engaged)

    def _detect_floods(self, elapsed: int) -> None:
        limit = self._settings.max_input_rate
        for stream in self._streams:
            if elapsed and stream.received > limit * elapsed / 1e9 + 10:
                rate = stream.received * 1e9 / elapsed
                problem = f"a flood of {rate:.0f} messages a second; max_input_rate is {limit:g}"
                stream.refuse(problem, Fault.FLOOD)

    def _measure(self, instant: int) -> tuple[Measurement | None, bool]:
        stale = [text for track in (self.ego, self.lead) if (text := self._stale(track, instant))]
        if stale:
            self._health.report(Fault.STALE, "; ".join(stale))
            return None, False
        ego = self.ego.at(instant)
        lead = self.lead.at(instant, relative=self._settings.lead_input == "range")
        try:
            seen = (
                None if lead.absent else self._in_range(lead_seen_from(ego, lead, self._settings))
            )
        except ValueError as error:
            self._health.report(Fault.INVALID, str(error))
            return None, False
        age = max(abs(instant - ego.stamp), abs(instant - lead.stamp))
        return Measurement(
            instant, ego.velocity, ego.acceleration, seen
        ), age <= _MAX_LEARNING_AGE_NS

    def _in_range(self, lead: Lead) -> Lead | None:
        """Drop a lead that drives out of range, and refuse one that leaps there."""
        limit = self._settings.max_range
        if lead.gap > limit and not abs(lead.gap - self._last_gap) < _LONGEST_MOVE:
            raise ValueError(f"the gap is {lead.gap:.6g} m, and max_range is {limit:g} m")
        self._last_gap = lead.gap
        return lead if lead.gap <= limit else None

    def _stale(self, track: Track, instant: int) -> str | None:
        stamp = track.newest_stamp
        if stamp is not None and instant - stamp <= self._timeout:
            return None
        age = "none has come" if stamp is None else f"it is {(instant - stamp) / 1e9:.2f} s old"
        return (
            f"the {track.name} state is stale: {age}, and the timeout is {self._settings.timeout} s"
        )

    def _mean_applied(self, start: int, end: int) -> tuple[float | None, bool]:
        """Return the mean applied command over the interval, and whether it can be relied on."""
        items = self.applied.items
        if not items or end - items[-1].stamp > self._timeout + self._settings.period_ns:
            return None, True
        if start == end:
            return items[-1].acceleration, False
        total, until, engaged, reported = 0.0, end, True, False
        for item in reversed(items):
            if item.stamp >= end:
                continue
            since = max(item.stamp, start)
            total += item.acceleration * (until - since)
            engaged = engaged and item.engaged
            reported = reported or item.stamp >= start - self._settings.period_ns // 20
            until = since
            if until == start:
                break
        if until == end:
            return None, False
        return total / (end - until), engaged and reported and until == start
