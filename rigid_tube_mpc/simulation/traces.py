"""A lead vehicle's recorded speed. docs/traces.md says which files are read."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Array
from ..files.columns import UNIT_OPTION, seconds_in, speed_index, stated_speed_unit, time_index
from ..files.tables import Table, read_table
from ..files.units import SPEED_UNITS, time_units

Rows = NDArray[np.intp]

# Above these, a number without a unit is more likely in another unit than in m/s or seconds.
MAX_ASSUMED_SPEED, MAX_ASSUMED_STEP = 70.0, 60.0
# Below this it is more likely a spreadsheet's date, which counts days.
MIN_ASSUMED_STEP = 9e-4
MAX_SPEED, MAX_SENSOR_OFFSET = 150.0, 0.5
# A dropout is long if it exceeds both: in seconds, and in the file's own steps.
MAX_DROPOUT, MAX_DROPOUT_STEPS = 2.0, 5.0


class Trace(NamedTuple):
    """Speeds (m/s, not negative) at times (s, rising from 0), and what was assumed or bridged."""

    time: Array
    speed: Array
    remarks: list[str]


def read_trace(
    path: str | Path,
    column: str | None = None,
    unit: str | None = None,
    time_column: str | None = None,
) -> Trace:
    """Read a speed trace, or raise a `ValueError` that gives the file, the line and the fix."""
    table = read_table(path)
    clock = time_index(table, time_column)
    index = speed_index(table, column, clock)
    remarks = list(table.remarks)
    if not table.has_header and not column:
        remarks.append(f"{path}: has no header; took column {index + 1} for the speed")
    time, speed = seconds_in(table, clock), _speeds(table, index, unit, remarks)

    rows = _distinct_rows(table, clock, time, speed, remarks)
    if len(rows) < 2:
        raise ValueError(
            f"{path}: expected at least 2 rows with a time and a speed in "
            f"{table.listed([clock, index])}, got {len(rows)}"
        )
    # Seconds since 1970 are exact only to a fraction of a microsecond.
    time = np.round(time[rows] - time[rows[0]], 6)
    _check_steps(table, clock, rows, np.diff(time), remarks)
    return Trace(time, speed[rows], remarks)


def _speeds(table: Table, index: int, option: str | None, remarks: list[str]) -> Array:
    unit, from_title = stated_speed_unit(table, index, option)
    values, name = table.numbers(index), table.names[index]
    if unit is None:
        if (values > MAX_ASSUMED_SPEED).any():
            row = int(np.nanargmax(values))
            problem = f"no unit is stated, and {values[row]:.4g} is too fast for m/s"
            raise table.error(row, index, f"{problem}. Give m/s, km/h or mph with {UNIT_OPTION}")
        remarks.append(
            f"{table.path}: column {name!r} states no unit; took m/s. "
            f"If that is wrong, use {UNIT_OPTION}"
        )
    elif from_title:
        remarks.append(f"{table.path}: took the unit {unit} from the title")
    speed = values * SPEED_UNITS[unit or "m/s"]
    absurd = np.flatnonzero((speed < -MAX_SENSOR_OFFSET) | (speed > MAX_SPEED))
    if len(absurd):
        problem = f"expected a speed of 0 to {MAX_SPEED:g} m/s, got {speed[absurd[0]]:.4g} m/s"
        raise table.error(absurd[0], index, f"{problem}. Check the column, or empty the cell")
    if (speed < 0).any():
        remarks.append(f"{table.path}: took speeds down to {np.nanmin(speed):.2g} m/s for 0")
    return np.asarray(np.maximum(speed, 0.0) + 0.0)


def _distinct_rows(table: Table, clock: int, time: Array, speed: Array, remarks: list[str]) -> Rows:
    """Return the rows that have both values, without those that repeat the one before."""
    rows = np.flatnonzero(~np.isnan(time) & ~np.isnan(speed))
    if not len(rows):
        return rows
    steps = np.diff(np.round(time[rows] - time[rows[0]], 6))
    wrong = np.flatnonzero((steps < 0) | ((steps == 0) & (np.diff(speed[rows]) != 0)))
    if len(wrong):
        before, row = rows[wrong[0]], rows[wrong[0] + 1]
        cells = table.texts(clock)
        problem = (
            f"time runs backwards, from {cells[before]} to {cells[row]}. Sort or split the file"
            if steps[wrong[0]] < 0
            else f"two speeds at the time {cells[row]}. Save more digits, or remove one row"
        )
        raise table.error(row, clock, problem)
    outer = len(time) - (rows[-1] - rows[0] + 1)
    for count, kind in (
        (outer, "without a time or a speed at the start or the end"),
        (np.count_nonzero(steps == 0), "that repeat the one before"),
    ):
        if count:
            remarks.append(f"{table.path}: left out rows {kind}: {count}")
    return np.asarray(rows[np.append(True, steps > 0)])


def _check_steps(table: Table, clock: int, rows: Rows, steps: Array, remarks: list[str]) -> None:
    usual = float(np.sort(steps)[(len(steps) - 1) // 2])
    if table.holds_clock(clock):
        if table.texts(clock)[rows[0]].count(":") == 1:
            remarks.append(f"{table.path}: took the times for minutes:seconds")
    elif not time_units(table.label(clock)):
        fix = "Put the unit in the header, as in 'time (ms)' or 'time (s)'"
        if usual < MIN_ASSUMED_STEP:
            fix = f"If these are dates, format them as times with seconds. Else: {fix}"
        if not MIN_ASSUMED_STEP <= usual <= MAX_ASSUMED_STEP:
            problem = f"no unit is stated, and steps of {usual:g} are unlikely in seconds"
            raise table.error(rows[1], clock, f"{problem}. {fix}")
        if usual > MAX_DROPOUT:
            remarks.append(f"{table.path}: took the time steps of {usual:g} for seconds. {fix}")

    long = np.flatnonzero(steps > max(MAX_DROPOUT, MAX_DROPOUT_STEPS * usual))
    if len(long):
        before, after = (table.lines[row] for row in rows[long[0] : long[0] + 2])
        raise ValueError(
            f"{table.path}, line {after}: a dropout of {steps[long[0]]:g} s since line {before}, "
            f"where the usual step is {usual:g} s. Cut the file there, or fill in the speeds"
        )
    short = np.flatnonzero(steps > 1.75 * usual)
    if len(short):
        longest = int(steps.argmax())
        remarks.append(
            f"{table.path}: bridged dropouts with straight lines: {len(short)}, the longest "
            f"{steps[longest]:g} s, before line {table.lines[rows[longest + 1]]}"
        )
