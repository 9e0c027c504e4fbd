"""Numbers and times, as spreadsheets of any country spell them."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable
from datetime import date

DAY = 86_400.0
_MISSING = {"", "-", "--", "–", "—", "na", "n/a", "#n/a", "<na>", "nan", "-nan", "null", "none"}
_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-"})
_SPACED_GROUPS = re.compile(r"(?<=\d)[ '\u2019](?=\d{3}(?!\d))")
_SPELLINGS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
_CLOCK = re.compile(
    r"(?:(?:(?P<iso>\d{4}[-/.]\d\d?[-/.]\d\d?)"
    r"|(?P<local>(?:\d\d?[-/. ]+(?:\d\d?|[a-z]{3,9})|[a-z]{3,9} \d\d?)[-/., ]+\d{2,4}))"
    r"(?:T|,?\s+))?"
    r"(?:(?P<hours>\d{1,4}):)?(?P<minutes>\d{1,4}):(?P<seconds>[0-5]\d(?:[.,]\d+)?)"
    r"\s*(?P<half>[AP]M)?\s*(?:Z|UTC|(?P<sign>[+-])(?P<zone>\d\d):?(?P<zone_minutes>\d\d)?)?",
    re.IGNORECASE,
)


def is_missing(cell: str) -> bool:
    """Whether `cell` is empty, or a usual word for no value."""
    return cell.lower() in _MISSING


def is_value(cell: str) -> bool:
    """Whether `cell` is a number or a time."""
    return bool(spellings(cell)) or is_clock(cell) or cell.lower().lstrip("+-") == "inf"


def is_text(cell: str) -> bool:
    """Whether `cell` holds something other than a value."""
    return not is_missing(cell) and not is_value(cell)


def is_clock(cell: str) -> bool:
    """Whether `cell` is a time of day, with or without a date."""
    return _CLOCK.fullmatch(cell) is not None


def spellings(cell: str) -> dict[str, float]:
    """Return the number in `cell` under each decimal mark that makes it one."""
    plain = _SPACED_GROUPS.sub("", unicodedata.normalize("NFKC", cell).translate(_SIGNS))
    return {
        mark: float(plain.replace("," if mark == "." else ".", "").replace(",", "."))
        for mark, spelling in _SPELLINGS.items()
        if spelling.fullmatch(plain)
    }


def decimal_marks(numbers: Iterable[dict[str, float]]) -> set[str]:
    """Return the marks that these `spellings` prove: 1,5 proves the comma, and 1,500 nothing."""
    return {mark for number in numbers if len(number) == 1 for mark in number}


def number_from(cell: str, marks: set[str]) -> float:
    """Return the number in `cell`, or NaN if it is missing. `marks` are its neighbours'."""
    if is_missing(cell):
        return math.nan
    readings = spellings(cell)
    if len(set(readings.values())) > 1:
        if len(marks) == 1:
            readings = {mark: readings[mark] for mark in marks}
        elif not marks and "." in cell:
            readings = {".": readings["."]}
        else:
            raise ValueError(
                f"{cell!r} could be {min(readings.values(), key=abs):g} or "
                f"{max(readings.values(), key=abs):g}. "
                "Save the numbers with a decimal point and no thousands separator"
            )
    number = next(iter(readings.values()), math.nan)
    if not math.isfinite(number):
        raise ValueError(f"expected a finite number, got {cell!r:.40}. Correct or empty the cell")
    return number


def clock_from(cell: str) -> tuple[float, str | None]:
    """Return the seconds since midnight, or since 1970 for an ISO date, and any other date.

    Other dates stay text, because 01/02/2024 does not say which is the month.
    """
    match = _CLOCK.fullmatch(cell)
    if match is None:
        raise ValueError(f"expected a time such as 12:30:05.1, got {cell!r:.40}. Correct the cell")
    if match["hours"] is None and (match["iso"] or match["local"] or match["half"]):
        raise ValueError(f"{cell!r} has no seconds. Save the times with their seconds")
    hours = int(match["hours"] or 0)
    if match["half"]:
        hours = hours % 12 + (12 if match["half"].upper() == "PM" else 0)
    minutes = hours * 60 + int(match["minutes"])
    if match["sign"]:
        ahead = int(match["zone"]) * 60 + int(match["zone_minutes"] or 0)
        minutes -= ahead if match["sign"] == "+" else -ahead
    seconds = minutes * 60 + float(match["seconds"].replace(",", "."))
    if match["iso"]:
        try:
            day = date(*(int(part) for part in re.split("[-/.]", match["iso"])))
        except ValueError:
            raise ValueError(f"{cell!r} is not a date. Correct the cell") from None
        seconds += (day - date(1970, 1, 1)).days * DAY
    return seconds, match["local"]
