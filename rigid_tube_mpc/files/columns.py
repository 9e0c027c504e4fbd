"""Which columns of a table hold the time and the speed, and in what units."""

from __future__ import annotations

import re

import numpy as np

from ..arrays import Array
from .tables import Table
from .units import SPEED_OPTIONS, TIME_UNITS, speed_units, time_units, title_units, words

UNIT_OPTION = "--unit (parameter lead_unit)"
_TIME = re.compile(r"\b(t|(date)?time(stamp)?|stamp|elapsed|secs?|seconds|millis|zeit|temps)\b")
_NOT_TIME = re.compile(r"\b(gap|headway|collision|step|solve|delta|zone)\b")
_SPEED = re.compile(r"speed|velocity|geschwindigkeit|vitesse|\b(v|vel|spd)\d*\b")
_NOT_SPEED = re.compile(
    r"relative|\b(rel|diff|difference|delta|error|closing|rate|limit|set|lateral|vertical"
    r"|angular|wind|engine|rpm)\b"
)


def time_index(table: Table, name: str | None) -> int:
    """Return the column `name`, or else the one that evidently holds the time."""
    if name:
        return table.index(name)
    if not table.has_header and len(table.names) == 2:
        return 0
    labels = [words(table.label(index)) for index in range(len(table.names))]
    found = table.find("time") or [
        index
        for index, label in enumerate(labels)
        if _TIME.search(label) and not _NOT_TIME.search(label) and not speed_units(label)
    ]
    if not found and (table.holds_clock(0) or labels[0].strip("()[]") in TIME_UNITS):
        found = [0]
    return _the_one(table, found, "time", "--time-column (parameter lead_time_column)")


def speed_index(table: Table, name: str | None, time: int) -> int:
    """Return the column `name`, or else the one that evidently holds a vehicle's speed."""
    if name:
        if table.index(name) == time:
            raise ValueError(f"{table.path}: column {name!r} is the time. Name the speed's column")
        return table.index(name)
    if not table.has_header and len(table.names) == 2:
        return 1 - time
    labels = [words(table.label(index)) for index in range(len(table.names))]
    found = [
        index
        for index, label in enumerate(labels)
        if (_SPEED.search(label) or speed_units(label))
        and not _NOT_SPEED.search(label)
        and index != time
    ]
    return _the_one(table, found, "speed", "--column (parameter lead_column)")


def seconds_in(table: Table, index: int) -> Array:
    """Return a time column in seconds, with NaN for its empty cells."""
    if table.holds_clock(index):
        return table.clock_seconds(index)
    stated = time_units(table.label(index))
    values = table.numbers(index)
    return np.asarray(values * TIME_UNITS[stated[0]]) if stated else values


def stated_speed_unit(table: Table, index: int, option: str | None) -> tuple[str | None, bool]:
    """Return the unit that the header, the title or `option` states, and if only the title does."""
    label = table.label(index)
    chosen = None
    if option:
        chosen = next(iter(speed_units(option)), None)
        if chosen not in SPEED_OPTIONS:
            raise ValueError(
                f"{UNIT_OPTION}: expected one of {', '.join(SPEED_OPTIONS)}, got {option!r}"
            )
    in_header = speed_units(label) or (["m/s"] if re.search(r"\bms\b", words(label)) else [])
    if not in_header and re.search(r"[(\[].*(/|%|rpm).*[)\]]", label, re.IGNORECASE):
        raise ValueError(
            f"{table.path}: column {label!r} is not in a known unit of speed. "
            f"Convert it to one of {', '.join(SPEED_OPTIONS)}"
        )
    stated = in_header or title_units(table.title)
    place = f"the header {label!r}" if in_header else "the title"
    if chosen and stated and chosen not in stated:
        raise ValueError(
            f"{table.path}: {place} says {' and '.join(stated)}, but {UNIT_OPTION} says {chosen}. "
            "Leave the option out, or correct the file"
        )
    if not chosen and len(stated) > 1:
        raise ValueError(
            f"{table.path}: {place} says both {' and '.join(stated)}. Choose with {UNIT_OPTION}"
        )
    return chosen or next(iter(stated), None), bool(stated) and not (chosen or in_header)


def _the_one(table: Table, found: list[int], what: str, option: str) -> int:
    if len(found) == 1:
        return found[0]
    problem = "several columns could be" if found else "no column is named like"
    raise ValueError(
        f"{table.path}: {problem} the {what}: {table.listed(found or None)}. Choose with {option}"
    )
