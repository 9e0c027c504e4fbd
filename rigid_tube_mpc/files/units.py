"""Units of speed, time, length and acceleration, as headers, titles and options spell them."""

from __future__ import annotations

import re
import unicodedata
from fractions import Fraction

# Each unit's size in SI units, and its spellings.
Units = dict[str, tuple[float, str]]
_S, _H = (rf"(?: ?/ ?| per | )(?:{time})(?:\^?-1)?" for time in ("s|sec|second", "h|hr|hour"))
SPEED: Units = {
    "m/s": (1.0, rf"(?:m|met(?:er|re)s?){_S}|mps|ms ?-1"),
    "km/h": (1 / 3.6, rf"(?:km|kilomet(?:er|re)s?){_H}|kmh|kph|kmph"),
    "mph": (0.44704, rf"(?:mi|miles?){_H}|mph"),
    "knots": (1852 / 3600, "knots?|kts?|kn"),
    "ft/s": (0.3048, rf"(?:ft|feet){_S}|fps"),
    "cm/s": (0.01, rf"cm{_S}"),
    "mm/s": (0.001, rf"mm{_S}"),
}
TIME: Units = {
    "s": (1.0, "s|secs?|seconds?"),
    "ms": (1e-3, "ms|msecs?|millis|millisec(?:ond)?s?"),
    "us": (1e-6, "[uμ]s|[uμ]secs?|micros|microsec(?:ond)?s?"),
    "ns": (1e-9, "ns|nsecs?|nanos|nanosec(?:ond)?s?"),
    "min": (60.0, "mins?|minutes?"),
    "h": (3600.0, "h|hrs?|hours?"),
}
LENGTH: Units = {
    "m": (1.0, "m|met(?:er|re)s?"),
    "cm": (0.01, "cm"),
    "mm": (0.001, "mm"),
    "km": (1000.0, "km"),
    "ft": (0.3048, "ft|feet"),
}
_S2 = r"(?:(?: ?/ ?| per | )(?:s|sec|second)(?: ?\^? ?-?2|\*\*2|/s| squared)|/ss|ps2|ps\^2|pss)"
ACCELERATION: Units = {
    "m/s^2": (1.0, rf"(?:m|met(?:er|re)s?){_S2}|ms ?\^?-?2|mss"),
    "g": (9.80665, "g"),
    "ft/s^2": (0.3048, rf"(?:ft|feet|f){_S2}"),
}
_OTHERS = r"m|km|ft|mi|deg|rad|g|rpm|utc|(?:hh?:)?mm:ss\S*|\S{1,3}/\S{1,4}"
_GLUED = re.compile(r"(cyc|speed|velocity|time)(mps|mph|km?ph|kmh|m?s|m?secs?)\b")
_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]?")
_FACTOR = re.compile(r"(1/[1-9]\d{0,9}|0[.,]0{0,9}[1-9]\d*|[1-9]\d{0,9}(?:\.\d+)?|) ?(.*)")
# Signs of a factor or of a unit that we lack, in a text whose known units are replaced by §.
_SCALED = r"[*×] ?\d|\bx ?10|§ ?[x/] ?\d|\b0[.,]\d+ ?§|tenths|hundredths|thousandths"
_UNKNOWN = re.compile(
    rf"{_SCALED}|[*×%^]|\d§|\b10+ ?[x§]|§( ?\d\d+$|.*(?<!\d)10+\b)|\b0[.,]\d|\de-?\d"
    r"|\b(centi|deci|kilo|scaled|rpm|days|weeks|ticks|frames|[dcp]s|(kph|kmh|mph|mps)\d+)\b"
    r"|\b([kcdm]?m|ft|mi|in|yd|kph|kmh|mph|m?s)( ?/| per )"
)
_HARMLESS = re.compile(
    r"\b(in|of|the|since|from|start|midnight|1970|epoch|unix|utc|local|elapsed|relative|gps|gnss"
    r"|obd|can|wheel|lead|leader|ego|car|vehicle|measured|actual|target|filtered|smoothed)\b|[§,: ]"
)


def words(text: str) -> str:
    """Return `text` in lower case, with blanks between the words of cycMps or lead_speed."""
    text = unicodedata.normalize("NFKC", text).replace("\u2212", "-")
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|[_·]|(?<!\d)\.|\.(?!\d)", " ", text).lower()
    return " ".join(_GLUED.sub(r"\1 \2", text).split())


def size_of(text: str, units: Units) -> float | None:
    """Return the size of "km/h" or "0.1 km/h", or `None` if `text` is anything else."""
    factor, name = _FACTOR.findall(words(re.sub(r"^\s*\.", "0.", text)))[0]
    sizes = (size for size, spelling in units.values() if re.fullmatch(spelling, name))
    return next((size * Fraction(factor.replace(",", ".") or 1) for size in sizes), None)


def is_unit(cell: str) -> bool:
    """Whether `cell` is a unit and nothing else."""
    known = size_of(cell, SPEED | TIME | LENGTH | ACCELERATION) or re.fullmatch(
        _OTHERS, words(cell)
    )
    return bool(known or _BRACKETS.fullmatch(cell))


def find_units(text: str, units: Units) -> tuple[dict[str, float], str]:
    """Return the units that `text` names, and its words with § in their place. m/s² is none."""
    found, rest = dict[str, float](), words(text)
    for name, (size, spelling) in units.items():
        rest, count = re.subn(rf"(?<![^\W\d])(?<!/)(?:{spelling})(?![a-z\d/:^]| ?-2)", "§", rest)
        found |= {name: size} if count else {}
    return found, rest


def header_units(label: str, units: Units) -> dict[str, float] | None:
    """Return the units that a column's label states, or `None` if a part is not understood."""
    label = re.sub(r"\bms\b(?! ?-1)", "m/s", words(label)) if units is SPEED else label
    bracketed = [part for group in _BRACKETS.findall(label) for part in re.split("[,;] ", group)]
    stated, doubtful = dict[str, float](), False
    for place, part in enumerate([_BRACKETS.sub(" ", label), *bracketed]):
        size, (found, rest) = size_of(part, units), find_units(part, units)
        strange = bool(place and _HARMLESS.sub("", rest))
        if not size and (_UNKNOWN.search(rest) or (found and strange)):
            return None
        stated |= {part.strip(): size} if size else found
        doubtful |= strange
    return None if doubtful and not stated else stated


def title_units(title: str) -> dict[str, float] | None:
    """Return the usual speed units that a title states, likewise. '65 mph test' states none."""
    usual = {name: SPEED[name] for name in ("m/s", "km/h", "mph")}
    lines = [line for line in title.split("\n") if find_units(line, usual)[0]]
    if any(re.search(_SCALED, find_units(line, usual)[1]) for line in lines):
        return None
    return find_units(re.sub(r"\b\d+ ?(?=[a-z])", "x", words(" | ".join(lines))), usual)[0]
