"""Logs from files of any kind: bags, runs' records and tables."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...files.tables import Table, recorded_table
from ...files.text import user_path
from ...following import ControllerSettings
from ...simulation.traces import timed_speeds
from ..commands import COLUMN, command_index, commands_in, own_unit
from ..storage import is_bag
from .bag_log import log_in_bag
from .series import Log, Series, rising
from .sources import Fields


def read_logs(
    paths: Sequence[str],
    settings: ControllerSettings,
    topics: Mapping[str, str],
    namespace: str | None,
    **options: Any,
) -> list[Log]:
    """Read one car's files. `topics`, by role, `namespace` and the `Fields` are for the bags."""
    given = {name: value for name, value in options.items() if value is not None}
    fields = Fields(**{name: given.pop(name) for name in Fields._fields if name in given})
    unit, bags = given.pop("command_unit", ""), [is_bag(user_path(path)) for path in paths]
    if given and all(bags):
        raise ValueError(f"{paths[0]}: is a bag. Leave the options for tables out")
    if (topics or namespace or any(fields)) and not any(bags):
        raise ValueError(f"{paths[0]}: is not a bag, so it has no topics. Leave those options out")
    logs: list[Log] = []
    for path, is_a_bag in zip(paths, bags, strict=True):
        if is_a_bag:
            log = log_in_bag(user_path(path), settings, topics, namespace, fields, unit)
        else:
            with recorded_table(path, given) as (table, columns):
                log = _log_in_table(table, command_unit=unit, **columns)
            log = log._replace(remarks=tuple(table.remarks))
        for other in logs:  # counted twice, a drive would seem more certain than it is
            if all(map(np.array_equal, log.speed, other.speed)):
                raise ValueError(f"{path}: is the same drive as {other.name}. Give it once")
        logs.append(log._replace(name=path))
    return logs


def read_log(
    path: str,
    settings: ControllerSettings,
    topics: Mapping[str, str],
    namespace: str | None,
    **options: Any,
) -> Log:
    """Read one file, likewise."""
    return read_logs([path], settings, topics, namespace, **options)[0]


def _log_in_table(
    table: Table,
    *,
    command_column: str = "",
    command_unit: str = "",
    engaged_column: str = "",
    column: str = "",
    unit: str = "",
    time_column: str = "",
    time_unit: str = "",
    rate: float = 0.0,
) -> Log:
    if not table.has_header and not command_column and len(table.names) == 3 - bool(rate):
        command_column, time_column = table.names[-2], time_column or "1"
        table.remark(f"has no header; took column {command_column} for the command")
    index = command_index(table, command_column)
    if not column and (own := table.find("ego_velocity")):
        column, unit = "ego_velocity", unit or own_unit(table, own[0], "m/s")
    found = timed_speeds(table, column, unit, time_column, time_unit, rate, taken=[index])
    command, is_engaged = commands_in(table, index, command_unit, engaged_column)
    is_timed = ~np.isnan(found.time)
    if (count := np.count_nonzero(is_timed & ~np.isnan(command))) < 2:
        got = f"got {count} in {table.listed([index])}. Check {COLUMN}"
        raise ValueError(f"{table.path}: expected at least 2 rows with a time and a command, {got}")
    # An empty cell is a row without a command, as where the speed is logged more often.
    pairs = np.column_stack([found.time, np.where(is_engaged, command, np.nan)])
    return Log(
        Series(found.time[found.rows], found.speed[found.rows]),
        rising(pairs[is_timed & ~(np.isnan(command) & is_engaged)]),
        source={"speed": table.names[found.column], "command": table.names[index]},
    )
