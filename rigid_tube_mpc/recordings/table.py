"""Disturbance samples from a table: its w columns, or else a replay of the drive in it."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Array
from ..files.columns import seconds_in
from ..files.tables import Table, recorded_table
from ..following import ControllerSettings
from .drive_table import drive_in, gap_columns, is_bare
from .replay import check_period
from .samples import Samples, samples_in
from .table_replay import table_replay


def samples_in_table(path: str, settings: ControllerSettings, **options: Any) -> Samples:
    """Return the samples in a table. `options` are those of `read_table` and `drive_in`."""
    with recorded_table(path, options) as (table, options):
        is_drive = any(options.values()) or is_bare(table, 0.0)
        if not is_drive and (columns := _disturbance_columns(table, settings)):
            if table.find("time") and table.find("gap"):
                time = seconds_in(table, table.index("time"), "", "a corrected header")
                check_period(path, time, settings)
            return Samples(_disturbances(table, columns), table.remarks)
        if not is_drive and not gap_columns(table):
            raise ValueError(
                f"{path}: expected the columns w1 to w{settings.dimension}, or those of a drive, "
                f"whose gap --gap-column names. It has {table.listed()}"
            )
        parts, settings = table_replay(table, drive := drive_in(table, **options), settings)
        if not drive.commands:
            table.remark("has no commands; took the measured acceleration for what acted")
    samples = samples_in(parts, settings)
    return Samples(samples.rows, table.remarks + samples.remarks)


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
