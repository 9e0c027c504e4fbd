"""The disturbance samples that a replay gives."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..following import ControllerSettings, Follower, Status
from ..following.health import Fault
from .replay import Recording, Step, settings_for
from .table_replay import replay_parts

_INPUT_FAULTS = (Fault.STALE, Fault.INVALID, Fault.BAD_STAMP, Fault.FLOOD, Fault.INTERNAL)


class Samples(NamedTuple):
    """Disturbances, one per row, and what was left out."""

    rows: Array
    remarks: list[str]


def samples_in(parts: Sequence[Recording], settings: ControllerSettings) -> Samples:
    """Return what a follower learns where the input is known. No span of time counts twice.

    Of a recording without any command, the measured acceleration is the input.
    """
    recording = parts[0]
    has_commands = "command" in recording.roles or "applied" in recording.roles
    rows: list[Array] = []
    spans: list[range] = []  # one for each pass of the time, which may jump back
    faults: Counter[Fault] = Counter()
    examples: dict[Fault, str] = {}
    repeated, period = 0, settings.period_ns

    def take(step: Step) -> None:
        nonlocal repeated
        faults.update(step.faults.keys())
        examples.update(step.faults)
        stamp, sample = step.command.stamp, step.command.disturbance
        was_disengaged = step.recorded and step.recorded.status is Status.DISENGAGED
        if sample is None or (has_commands and not step.knows_input) or was_disengaged:
            return
        if any(stamp in span for span in spans):
            repeated += 1
            return
        rows.append(sample)
        is_later = spans and stamp >= spans[-1].stop
        spans.append(
            range(spans.pop().start if is_later else stamp - period // 2, stamp + period // 2)
        )

    replay_parts(parts, lambda: Follower(settings_for(recording, settings)), take)
    remarks = [
        f"{recording.name}: learned nothing around faults of kind {fault.value}: "
        f"{faults[fault]} steps, the last being '{examples[fault]}'"
        for fault in _INPUT_FAULTS
        if faults[fault]
    ]
    if repeated:
        remarks.append(
            f"{recording.name}: time jumps back; left out the steps that repeat it: {repeated}"
        )
    return Samples(np.array(rows).reshape(-1, settings.dimension), remarks)
