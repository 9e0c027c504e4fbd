"""Numbers and times, as spreadsheets of any country spell them."""

from __future__ import annotations

import functools
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator
from datetime import date

from .text import option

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
# 4O, l.5, 12m or a lone O. P95 is rather a name.
_MISTYPED = re.compile(r"(?=.*\d)[+-]?[\d.,OoIl]+ ?[a-zA-Z]?[\d.,]*|[OoIl]")
CLOCK = re.compile(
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
    return bool(spellings(cell) or CLOCK.fullmatch(cell)) or cell.lower().lstrip("+-") == "inf"


def is_like_number(cell: str) -> bool:
    """Whether `cell` is a number, or one with a slip of the finger."""
    return bool(spellings(cell) or (len(cell) < 40 and _MISTYPED.fullmatch(cell)))


def is_text(cell: str) -> bool:
    """Whether `cell` holds something other than a value."""
    return not is_missing(cell) and not is_value(cell)


@functools.lru_cache(maxsize=4096)
def spellings(cell: str) -> dict[str, float]:
    """Return the number in `cell` under each decimal mark that makes it one."""
    plain = _SPACED_GROUPS.sub("", unicodedata.normalize("NFKC", cell).translate(_SIGNS))
    return {
        mark: float(plain.replace("," if mark == "." else ".", "").replace(",", "."))
        for mark, spelling in _SPELLINGS.items()
        if spelling.fullmatch(plain)
    }


def is_same(cell: str, other: str) -> bool:
    """Whether two cells are the same text or the same number, as 2 and 2.0 are."""
    return cell == other or not spellings(cell).items().isdisjoint(spellings(other).items())


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """Return the marks that these cells prove: 1,5 proves the comma, and 1,500 nothing."""
    return {mark for number in map(spellings, cells) if len(number) == 1 for mark in number}


def number_from(cell: str, marks: set[str]) -> float:
    """Return the number in `cell`, or NaN if it is missing. `marks` are its neighbours'."""
    if is_missing(cell):
        return math.nan
    if len(set((readings := spellings(cell)).values())) > 1:
        if len(marks) != 1 and (marks or "." not in cell):
            small, large = sorted(readings.values(), key=abs)
            raise ValueError(f"{cell!r} could be {small:g} or {large:g}. Use {option('decimal')}")
        return readings[next(iter(marks), ".")]
    if not math.isfinite(number := next(iter(readings.values()), math.nan)):
        raise ValueError(f"expected a finite number, got {cell!r:.40}")
    return number


def clock_seconds(cells: Iterable[str]) -> Iterator[float]:
    """Yield times of day in seconds, counted on through midnight, and NaN for missing ones."""
    days, before, day_before = 0, math.nan, None
    for cell in cells:
        if not (missing := is_missing(cell)):
            seconds, day = _clock_from(cell)
            if DAY > before > seconds + DAY - 3600:
                days += 1
            elif day != day_before and not math.isnan(before):
                raise ValueError(f"the date jumps to {day}")
            before, day_before = seconds, day
        yield math.nan if missing else before + days * DAY


def _clock_from(cell: str) -> tuple[float, str | None]:
    """Return the seconds, and any date but an ISO one as text: 01/02/2024 has no sure month."""
    match = CLOCK.fullmatch(cell)
    if not match or (not match["hours"] and (match["iso"] or match["local"] or match["half"])):
        raise ValueError(f"expected a time with seconds, such as 12:30:05.1, got {cell!r:.40}")
    hours = int(match["hours"] or 0)
    if match["half"]:
        hours = hours % 12 + (12 if match["half"].upper() == "PM" else 0)
    ahead = int(match["zone"] or 0) * 60 + int(match["zone_minutes"] or 0)
    minutes = hours * 60 + int(match["minutes"]) + (ahead if match["sign"] == "-" else -ahead)
    day = date(*map(int, re.split("[-/.]", match["iso"] or "1970-1-1"))) - date(1970, 1, 1)
    seconds = minutes * 60 + float(match["seconds"].replace(",", "."))
    return seconds + day.total_seconds(), match["local"]
