"""Disturbance samples from a table: its w columns, or else a replay of the run in it."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator

import numpy as np

from ..arrays import Array
from ..files.columns import seconds_in, unit_size
from ..files.tables import Table, read_table
from ..files.units import SPEED
from ..following import ControllerSettings, Reading, Status
from .replay import Recording, check_period
from .samples import Samples, samples_in
from .timeline import Clock, Event, Recorded, in_order

RUN_COLUMNS = ("time", "gap", "ego_velocity", "lead_velocity", "ego_acceleration", "command")
_LONGEST_RUN = 1e9
_BY_HAND = "a corrected header"


def samples_in_table(path: str, settings: ControllerSettings, **options: str) -> Samples:
    """Return the samples in a CSV of disturbances or of a run. `options` are `read_table`'s."""
    table = read_table(path, **options)
    lacking = [name for name in RUN_COLUMNS if not table.find(name)]
    columns = _disturbance_columns(table, settings)
    if not columns and lacking:
        raise ValueError(
            f"{path}: expected the columns w1 to w{settings.dimension}, or those of a run, of "
            f"which it lacks {', '.join(lacking)}. It has {table.listed()}"
        )
    if table.find("time") and table.find("gap"):
        check_period(path, _seconds(table), settings)
    if columns:
        return Samples(_disturbances(table, columns), table.remarks)
    # The table holds gaps and speeds, whatever kind of message they once came from.
    along_lane = settings.replace(ego_input="state", lead_input="state")
    events = in_order(_events(table, settings), Clock())
    samples = samples_in(Recording(path, ("ego", "lead", "command"), events), along_lane)
    return Samples(samples.rows, table.remarks + samples.remarks)


def disengaged_rows(table: Table, column: str = "status") -> list[bool]:
    """Return whether each row's status, if it has one, says that its command did not act."""
    statuses = table.texts(column) if table.find(column) else [""] * len(table.lines)
    disengaged = re.compile(f"{Status.DISENGAGED.label}|{Status.DISENGAGED.value}", re.IGNORECASE)
    return [bool(disengaged.fullmatch(status)) for status in statuses]


def _disturbance_columns(table: Table, settings: ControllerSettings) -> list[str]:
    wanted = [f"w{index + 1}" for index in range(settings.dimension)]
    if table.has_header:
        found = [name for name in (f"w{index}" for index in range(10)) if table.find(name)]
    else:
        found = [name for name in table.names if any(table.texts(name))]
        wanted = table.names[: settings.dimension] if len(found) == len(wanted) else wanted
    if found and found != wanted:
        raise ValueError(
            f"{table.path}: expected the {settings.dimension} columns w1 to w{settings.dimension} "
            f"of model {settings.model}, got {', '.join(found) if table.has_header else len(found)}"
            ". Check --config"
        )
    return found


def _disturbances(table: Table, columns: list[str]) -> Array:
    values = np.column_stack([table.numbers(name) for name in columns])
    empty = np.isnan(values)
    partial = np.argwhere(empty & ~empty.all(axis=1, keepdims=True))
    if len(partial):
        row, column = partial[0].tolist()
        raise table.error(row, columns[column], "a part of the sample is missing. Remove the row")
    return np.asarray(values[~empty.any(axis=1)])


def _events(table: Table, settings: ControllerSettings) -> Iterator[Event]:
    rows = len(table.lines)
    ids = np.nan_to_num(table.numbers("lead_id")) if table.find("lead_id") else np.zeros(rows)
    is_disengaged = disengaged_rows(table)
    columns = (
        table.numbers("gap"),
        _speeds(table, "ego_velocity"),
        _speeds(table, "lead_velocity"),
        table.numbers("ego_acceleration"),
        table.numbers("command"),
    )
    for row, stamp in enumerate(_stamps(table, settings)):
        gap, ego_speed, lead_speed, acceleration, command = (c.item(row) for c in columns)
        lead = Reading(stamp, gap, lead_speed, id=int(ids[row]))
        if math.isnan(gap) and math.isnan(lead_speed):
            lead = Reading(stamp, absent=True)
        status = Status.DISENGAGED if is_disengaged[row] else None
        yield Event(stamp, "ego", Reading(stamp, 0.0, ego_speed, acceleration))
        yield Event(stamp, "lead", lead)
        yield Event(stamp, "command", Recorded(stamp, command, status))


def _speeds(table: Table, name: str) -> Array:
    return table.numbers(name) * (unit_size(table, table.index(name), SPEED, "", _BY_HAND) or 1.0)


def _seconds(table: Table) -> Array:
    return seconds_in(table, table.index("time"), "", _BY_HAND)


def _stamps(table: Table, settings: ControllerSettings) -> list[int]:
    """Return each row's stamp, rid of rounding, or 0, which no step learns from."""
    seconds = _seconds(table)
    seconds = seconds - next((value for value in seconds if not math.isnan(value)), 0.0)
    steps = seconds / settings.period
    steps = np.where(abs(steps - steps.round()) < 0.02, steps.round(), steps)
    origin = round(_LONGEST_RUN * 1e9)
    return [
        origin + round(step * settings.period_ns) if abs(time) < _LONGEST_RUN else 0
        for step, time in zip(steps.tolist(), seconds.tolist(), strict=True)
    ]
