"""What identification takes from a bag, a run's record or a table: commands and speeds."""

from __future__ import annotations

import math
import re
from array import array
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...adapters.wiring import Refusal
from ...arrays import Array
from ...files.columns import is_time, the_one, unit_size
from ...files.tables import Table, read_table
from ...files.text import user_path
from ...files.units import ACCELERATION, SPEED, find_units, words
from ...following import Applied, ControllerSettings, Reading, Status
from ...simulation.traces import timed_speeds
from ..bag import Bag
from ..storage import is_bag
from ..table import disengaged_rows

ROLES = "ego", "command", "applied", "mode"
MAX_COMMAND = 15.0  # m/s²: no tyre gives more
_LONGEST_LATENCY = 2.0  # s: a stamp that is further from its arrival is wrong
_COMMAND = re.compile(
    r"command|\b(cmd|u)\b|demand|request"
    r"|(target|desired|ref\w*|set\w*) acc|acc\w* (target|des|ref|set)"
)
_NOT_COMMAND = re.compile(r"steer|angle|lateral|yaw|gear|speed|velocity|\bvel\b|stamp|status")
_COLUMN, _UNIT = "--command-column", "--command-unit"


class Series(NamedTuple):
    """Values at rising times, in seconds."""

    time: Array
    value: Array


class Log(NamedTuple):
    """Each command holds until the next one, and is NaN while it does not act.

    upstream: our own commands, if `command` is what a limiter or a gate made of them.
    source: the topics or the columns, by what they gave.
    """

    speed: Series
    command: Series
    upstream: Series | None = None
    source: Mapping[str, str] = {}
    remarks: tuple[str, ...] = ()


def read_log(
    path: str,
    settings: ControllerSettings,
    topics: Mapping[str, str],
    namespace: str | None,
    **table_options: Any,
) -> Log:
    """Read a file of any kind. `topics`, by role, and `namespace` are for bags."""
    given = {name: value for name, value in table_options.items() if value is not None}
    if is_bag(user_path(path)):
        if given:
            raise ValueError(f"{path}: is a bag. Leave the options for tables out")
        return _from_bag(user_path(path), settings, topics, namespace)
    if topics or namespace:
        raise ValueError(f"{path}: is not a bag, so it has no topics. Leave those options out")
    try:
        log = _from_table(path, **given)
    except ValueError as error:
        raise ValueError(_without_parameters(str(error))) from None
    return log._replace(remarks=tuple(map(_without_parameters, log.remarks)))


def _without_parameters(message: str) -> str:
    """Leave out the simulator's parameters, which are only for a table that is its lead."""
    return re.sub(r" \(parameter lead_\w+\)", "", message)


def _from_bag(
    path: Path, settings: ControllerSettings, topics: Mapping[str, str], namespace: str | None
) -> Log:
    pairs = {role: array("d") for role in ("ego", "command", "applied")}
    is_obeyed, refused, cause = True, 0, ""
    with Bag(path, settings, topics, namespace, needs_input=True, roles=ROLES) as bag:
        for now, role, item in bag.recording().events:
            if isinstance(item, Refusal):
                refused, cause = refused + 1, item.cause
            elif isinstance(item, Reading | Applied):
                is_timely = abs(now - item.stamp) / 1e9 <= _LONGEST_LATENCY + settings.timeout
                if problem := item.problem(settings.max_speed) if is_timely else "a bad stamp":
                    refused, cause = refused + 1, problem
                else:
                    value = item.velocity if isinstance(item, Reading) else item.acceleration
                    pairs[role].extend((item.stamp / 1e9, value))
            elif role == "command":
                acts = item.status is not Status.DISENGAGED
                pairs[role].extend((item.stamp / 1e9, item.acceleration if acts else math.nan))
            elif role == "mode":
                is_obeyed = item
            elif role == "applied":  # the gate's, which counts from its arrival
                pairs[role].extend((now / 1e9, item if is_obeyed else math.nan))
    remarks = [f"{path}: left out {refused} messages, the last for this: {cause}"] * bool(refused)
    acted = "applied" if "applied" in bag.topics else "command"
    for role in "ego", acted:
        if len(pairs[role]) < 4:
            raise ValueError(". ".join([f"{path}: has too little on {bag.topics[role]}", *remarks]))
    series = {role: _rising(np.reshape(found, (-1, 2))) for role, found in pairs.items()}
    if repeated := len(pairs["ego"]) // 2 - len(series["ego"].time):
        remarks.append(f"{path}: left out speeds whose time repeats or jumps back: {repeated}")
    has_both = acted == "applied" and len(series["command"].time) > 1
    source = {"speed": bag.topics["ego"], "command": bag.topics[acted]}
    upstream = series["command"] if has_both else None
    return Log(series["ego"], series[acted], upstream, source, tuple(remarks))


def _rising(pairs: Array) -> Series:
    time, value = pairs.T
    is_new = time > np.maximum.accumulate(np.append(-np.inf, time))[:-1]
    return Series(time[is_new], np.where(np.isfinite(value), value, np.nan)[is_new])


def _from_table(
    path: str,
    *,
    command_column: str = "",
    command_unit: str = "",
    column: str = "",
    unit: str = "",
    time_column: str = "",
    time_unit: str = "",
    rate: float = 0.0,
    **table_options: str,
) -> Log:
    table = read_table(path, **table_options)
    index = table.index(command_column) if command_column else _command_index(table, bool(rate))
    if not table.has_header and not command_column:
        table.remark(f"has no header; took column {index + 1} for the command")
        time_column = time_column or "1"
    if not column and (own := table.find("ego_velocity")):
        column, is_record = "ego_velocity", table.labels[own[0]] == "ego_velocity"
        unit = unit or "m/s" * is_record
        command_unit = command_unit or "m/s^2" * (is_record and table.labels[index] in _RECORDED)
    found = timed_speeds(table, column, unit, time_column, time_unit, rate, taken=[index])
    command = _commands(table, index, command_unit)
    is_given = ~np.isnan(found.time) & ~np.isnan(command)
    if (count := np.count_nonzero(is_given)) < 2:
        got = f"got {count} in {table.listed([index])}. Check {_COLUMN}"
        raise ValueError(f"{path}: expected at least 2 rows with a time and a command, {got}")
    command[disengaged_rows(table, _RECORDED.get(table.names[index], "status"))] = np.nan
    return Log(
        Series(found.time[found.rows], found.speed[found.rows]),
        _rising(np.column_stack([found.time, command])[is_given]),
        source={"speed": table.names[found.column], "command": table.names[index]},
        remarks=tuple(table.remarks),
    )


# Our own records' commands, with their statuses. In a replay's, only the recorded ones acted.
_RECORDED = {"recorded_command": "recorded_status", "command": "status"}


def _command_index(table: Table, has_rate: bool) -> int:
    if not table.has_header and len(table.names) == 3 - has_rate:
        return len(table.names) - 2
    found = next(filter(None, map(table.find, _RECORDED)), None) or [
        index
        for index, label in enumerate(map(words, table.labels))
        if _COMMAND.search(label)
        and not (_NOT_COMMAND.search(label) or is_time(label) or find_units(label, SPEED)[0])
    ]
    return the_one(table, found, "commanded acceleration", _COLUMN)


def _commands(table: Table, index: int, unit: str) -> Array:
    size = unit_size(table, index, ACCELERATION, unit, _UNIT)
    if size is None:
        table.remark(f"{table.names[index]!r} states no unit; took m/s^2. If not, use {_UNIT}")
    command = table.numbers(index) * float(size or 1.0)
    for row in np.flatnonzero(np.abs(command) > MAX_COMMAND)[:1]:
        problem = f"expected a command within {MAX_COMMAND:g} m/s^2, got {command[row]:.4g}"
        raise table.error(row, index, problem, f". If it is in another unit, use {_UNIT}")
    return command
