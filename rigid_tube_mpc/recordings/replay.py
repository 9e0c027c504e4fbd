"""Disturbance samples from recorded states and commands, by the controller's own rules."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..following import Applied, Command, ControllerSettings, Follower, Reading
from ..following.health import Fault
from .timeline import Event, Message, alongside, passes, stretches

_PERIOD_TOLERANCE = 0.02
_INPUT_FAULTS = (Fault.STALE, Fault.INVALID, Fault.BAD_STAMP, Fault.FLOOD, Fault.INTERNAL)
_time = attrgetter("time")


class Samples(NamedTuple):
    """Disturbances, one per row, and what was left out."""

    rows: Array
    remarks: list[str]


class Recording(NamedTuple):
    """Each input's messages in the order of recording.

    commands: the controller's own, which give the control instants. If none, `applied` does.
    """

    ego: list[Message]
    lead: list[Message]
    applied: list[Message]
    commands: list[Message]


def check_period(path: str | Path, instants: Array, settings: ControllerSettings) -> None:
    """Refuse a run whose control `instants`, in seconds, are not one period apart."""
    steps = np.diff(instants[~np.isnan(instants)])
    steps = np.sort(steps[steps > 0])
    usual = steps[(len(steps) - 1) // 2] if len(steps) else settings.period
    if abs(usual / settings.period - 1) > _PERIOD_TOLERANCE:
        raise ValueError(
            f"{path}: the run's period is {usual:.4g} s, and the configuration's is "
            f"{settings.period:g} s. Give the run's own configuration with --config"
        )


def replay(path: str | Path, recording: Recording, settings: ControllerSettings) -> Samples:
    """Return what a follower learns from `recording`. No span of time counts twice."""
    topics = [passes(messages) for messages in (recording.ego, recording.lead, recording.commands)]
    period = settings.period_ns
    # In a longer pause the follower would take its own commands for the ones that acted.
    longest_pause = period + round(settings.timeout * 1e9) // 2
    rows: list[Array] = []
    covered: list[range] = []
    faults: Counter[Fault] = Counter()
    examples: dict[Fault, str] = {}
    repeated = 0
    for one_pass in passes(recording.applied):
        ego, lead, commands = (alongside(topic, one_pass) for topic in topics)
        spans = []
        for applied in stretches(one_pass, longest_pause):
            start, end = applied[0].time, applied[-1].time + period
            first = next((e.time for e in _between(commands, start, end) if e.item), start)
            states = (_between(events, first - period + 1, end + period) for events in (ego, lead))
            follower, learned = Follower(settings), []
            for step in _steps(follower, [*states, applied], first):
                if step.disturbance is None or step.stamp > end:
                    continue
                if any(step.stamp in span for span in covered):
                    repeated += 1
                else:
                    rows.append(step.disturbance)
                    learned.append(step.stamp)
            spans += [range(learned[0] - period + 1, learned[-1] + period)] if learned else []
            faults += follower.health.counts
            examples.update(follower.health.take_news())
        covered += spans
    remarks = [
        f"{path}: learned nothing around faults of kind {fault.value}: {faults[fault]}, "
        f"the last being '{examples[fault]}'"
        for fault in _INPUT_FAULTS
        if faults[fault]
    ]
    if repeated:
        remarks.append(f"{path}: time jumps back; left out the steps that repeat it: {repeated}")
    return Samples(np.array(rows).reshape(-1, settings.dimension), remarks)


def _between(events: list[Event], start: int, end: int) -> list[Event]:
    return events[bisect_left(events, start, key=_time) : bisect_right(events, end, key=_time)]


def _steps(follower: Follower, inputs: list[list[Event]], first: int) -> Iterator[Command]:
    """Play the ego's, the lead's and the applied events, with a first control step at `first`."""
    streams = follower.inputs.ego, follower.inputs.lead, follower.inputs.applied
    receivers = follower.receive_ego, follower.receive_lead
    merged = [(event, source) for source, events in enumerate(inputs) for event in events]
    merged.sort(key=lambda entry: entry[0].time)
    follower.inputs.schedule.last = first - follower.settings.period_ns
    for now, simultaneous in groupby(merged, key=lambda entry: entry[0].time):
        # The node's timer runs a step that has waited in vain for a state.
        if follower.inputs.schedule.is_waiting(now - 1) and (step := follower.poll(now - 1)):
            yield step
        for event, source in simultaneous:
            if isinstance(event.item, Reading):
                receivers[source](event.item, now)
            elif isinstance(event.item, Applied):
                if now == first:  # as in the run, the first step comes before its own command
                    follower.poll(now, stop_waiting=True)
                follower.receive_applied(event.item, now)
            else:
                streams[source].refuse("the stamp is zero or out of order", Fault.BAD_STAMP)
        if now >= first and (step := follower.poll(now)):
            yield step
