"""The follower's inputs, aligned to the control instants."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from ..health import Fault, Health
from ..settings import ControllerSettings
from .plan import Plan, SoundPlan, checked
from .readings import Applied, Reading
from .schedule import Schedule
from .stream import Stream

_MEASURING_NS = 200_000_000
_KEPT_PLANS = 8


class Snapshot(NamedTuple):
    """What has come in for one control instant.

    elapsed: nanoseconds since the last snapshot; 0 for the first since the inputs were cleared.
    ego, lead: the readings that are new since then, oldest first.
    applied: the mean command that really acted since then, if a source says so.
    last_applied: the latest such command.
    doubt: why nothing may be learned from this step, if there is a reason.
    plans: those that have come since then, or for each bad one what was wrong with it.
    """

    instant: int
    elapsed: int
    ego: list[Reading]
    lead: list[Reading]
    applied: float | None
    last_applied: float | None
    engaged: bool
    doubt: str
    plans: Sequence[SoundPlan | str] = ()


class Inputs:
    """Collects `ego`, `lead` and `applied` messages, and takes a snapshot when a step is due."""

    def __init__(self, settings: ControllerSettings, health: Health) -> None:
        self._settings, self._health = settings, health
        self.ego = Stream[Reading]("ego", settings, health)
        self.lead = Stream[Reading]("lead", settings, health)
        self.applied = Stream[Applied]("applied_command", settings, health)
        self.schedule = Schedule(self.ego, self.lead, settings)
        self._streams = self.ego, self.lead, self.applied
        self._timeout = round(settings.timeout * 1e9)
        self._now, self._period = 0, settings.period_ns
        self.plans: deque[SoundPlan | str] = deque(maxlen=_KEPT_PLANS)

    def tick(self, now: int) -> None:
        """Note the time. If it has gone back, all stamps so far belong to another run."""
        if now < self._now - self._period // 10:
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
            stream.clear()
        self.schedule.last = self.schedule.expected_since = None

    def offer_plan(self, plan: Plan) -> None:
        """Keep a plan for the next step."""
        try:
            self.plans.append(checked(plan, self._settings.stop_at_plan_end))
        except ValueError as error:
            self.plans.append(str(error))

    def missing(self) -> list[str]:
        """Return the names of the vehicles of which nothing usable has been heard."""
        return [stream.name for stream in (self.ego, self.lead) if not stream.items]

    def measured_acceleration(self) -> float:
        """Return the mean over the ego's latest speeds."""
        states = self.ego.items
        if len(states) < 2:
            return 0.0
        last = states[-1]
        older = (one for one in reversed(states) if last.stamp - one.stamp >= _MEASURING_NS)
        first = next(older, states[0])
        return (last.velocity - first.velocity) * 1e9 / (last.stamp - first.stamp)

    def snapshot(self, now: int, stop_waiting: bool = False) -> Snapshot | None:
        """Return the inputs of the step that is due at `now`, if one is."""
        self.tick(now)
        for stream in self._streams:
            if stream.parked:
                stream.reconsider(now)
        last = self.schedule.last
        instant = self.schedule.take(now, stop_waiting)
        if instant is None:
            return None

        elapsed = instant - (last or instant)
        self._detect_floods(elapsed)
        applied, is_known = self._mean_applied(instant - elapsed, instant)
        latest = self.applied.items[-1] if self.applied.items else None
        engaged = latest is None or latest.engaged
        doubt = "" if is_known else "the applied command is not known for the whole period"
        for stream in self._streams:
            if stream.end_period(now):
                doubt = f"a message on {stream.name} was faulty"
        if 2 * elapsed >= 3 * self._period:
            self._health.report(
                Fault.MISSED,
                f"steps were missed: {elapsed / 1e9:.2f} s passed between two commands, "
                f"and the period is {self._settings.period:g} s",
            )
        until = instant + self.schedule.jitter
        plans = tuple(self.plans)
        self.plans.clear()
        return Snapshot(
            instant,
            elapsed,
            self.ego.take(until),
            self.lead.take(until),
            applied,
            latest.acceleration if latest and (applied is not None or not engaged) else None,
            engaged,
            doubt if engaged else "the controller is disengaged",
            plans,
        )

    def _detect_floods(self, elapsed: int) -> None:
        limit = self._settings.max_input_rate
        most = limit * elapsed / 1e9 + 10 if elapsed else math.inf
        for stream in self._streams:
            if stream.received > most:
                rate = stream.received * 1e9 / elapsed
                problem = f"a flood of {rate:.0f} messages a second; max_input_rate is {limit:g}"
                stream.refuse(problem, Fault.FLOOD)

    def _mean_applied(self, start: int, end: int) -> tuple[float | None, bool]:
        """Return the mean applied command over the interval, and whether it can be relied on."""
        items = self.applied.items
        if not items or end - items[-1].stamp > self._timeout + self._period:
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
            reported = reported or item.stamp >= start - self._period // 20
            until = since
            if until == start:
                break
        if until == end:
            return None, False
        return total / (end - until), engaged and reported and until == start
