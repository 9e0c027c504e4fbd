"""Units of speed and time, as headers and titles spell them."""

from __future__ import annotations

import re
import unicodedata

SPEED_OPTIONS = ("m/s", "km/h", "mph")
SPEED_UNITS = {
    "m/s": 1.0,
    "km/h": 1 / 3.6,
    "mph": 0.44704,
    "knots": 1852 / 3600,
    "ft/s": 0.3048,
    "cm/s": 0.01,
    "mm/s": 0.001,
}
TIME_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}

_PER = r"(?: ?/ ?| per | )"
_SECOND, _HOUR = r"s(?:ec(?:ond)?)?", r"h(?:r|our)?"
_SPEEDS = {
    "m/s": rf"(?:m|met(?:er|re)s?){_PER}{_SECOND}|mps|ms ?-1",
    "km/h": rf"(?:km|kilomet(?:er|re)s?){_PER}{_HOUR}|kmh|kph|kmph",
    "mph": rf"(?:mi|miles?){_PER}{_HOUR}|mph",
    "knots": "knots?|kts?|kn",
    "ft/s": rf"(?:ft|feet){_PER}{_SECOND}|fps",
    "cm/s": rf"cm{_PER}{_SECOND}",
    "mm/s": rf"mm{_PER}{_SECOND}",
}
_TIMES = {
    "s": "s|secs?|seconds?",
    "ms": "ms|msecs?|millis|millisec(?:ond)?s?",
    "us": "[uμ]s|[uμ]secs?|micros|microsec(?:ond)?s?",
    "ns": "ns|nsecs?|nanos|nanosec(?:ond)?s?",
    "min": "mins?|minutes?",
    "h": "h|hrs?|hours?",
}
_OTHERS = r"m|km|ft|mi|deg|rad|g|rpm|utc|(?:hh?:)?mm:ss\S*|\S{1,3}/\S{1,4}"
_GLUED = re.compile(r"(cyc|speed|velocity|time)(mps|mph|km?ph|kmh|m?s|m?secs?)\b")
_ANY = re.compile("|".join([*_SPEEDS.values(), *_TIMES.values(), _OTHERS]))


def words(text: str) -> str:
    """Return `text` in lower case, with blanks between the words of cycMps or lead_speed."""
    text = unicodedata.normalize("NFKC", text).replace("\u2212", "-")
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|[_.·]", " ", text).lower()
    return " ".join(_GLUED.sub(r"\1 \2", text).split())


def is_unit(cell: str) -> bool:
    """Whether `cell` is a unit and nothing else."""
    return bool(re.fullmatch(r"\[.*\]|\(.*\)", cell) or _ANY.fullmatch(words(cell)))


def speed_units(text: str) -> list[str]:
    """Return the speed units that `text` states. m/s² is none."""
    return [
        unit
        for unit, spelling in _SPEEDS.items()
        if re.search(rf"(?<![a-z/])(?:{spelling})(?![a-z\d/^]| ?-2)", words(text))
    ]


def title_units(title: str) -> list[str]:
    """Return the usual speed units that a title states. '65 mph test' states none."""
    lines = (re.sub(r"\b\d+ ?(?=[a-z])", "x", words(line)) for line in title.split("\n"))
    return [unit for unit in speed_units(" | ".join(lines)) if unit in SPEED_OPTIONS]


def time_units(text: str) -> list[str]:
    """Return the time units that `text` states."""
    return [
        unit
        for unit, spelling in _TIMES.items()
        if re.search(rf"(?<![^\W\d])(?<![/:])(?:{spelling})(?![a-z/:])", words(text))
    ]
