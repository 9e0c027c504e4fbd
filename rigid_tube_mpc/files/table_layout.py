"""Finding the separator, the header and the data among the lines of a table."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from .cells import decimal_marks, is_text, is_value, spellings
from .units import is_unit

_SAMPLE_ROWS = 200
_MAX_LINES_IN_A_CELL = 10
_BLANKS = " "
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t| ])"(?:[^"]|"")*$')
_WORD = re.compile(r'"[^"]*"|\S+(?: [(\[][^)\]]*[)\]])?')
# The EPA's schedules: "Test Time, secs Target Speed, mph".
_NAMES_IN_ONE_CELL = re.compile(r"([^,]+),\s*(\S+)\s+([^,]+),\s*(\S+)")
_SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|average|mean|median|min|max|count)\b", re.I)


class Row(NamedTuple):
    """The trimmed cells that start on `line`, counted from 1."""

    line: int
    cells: list[str]


class Layout(NamedTuple):
    """Where things are in a table.

    names: the header's cells, or none. units: the cells of a row of units below it, or none.
    title: the text above the header. start, stop: the data is `lines[start:stop]`.
    marks: the decimal marks that the first rows prove.
    """

    separator: str
    names: list[str]
    units: list[str]
    title: str
    start: int
    stop: int
    width: int
    marks: set[str]


def split_rows(lines: list[str], separator: str, start: int, stop: int) -> Iterator[Row]:
    """Yield the rows of `lines[start:stop]` that are not blank."""
    index = start
    while index < stop:
        first, text = index, lines[index]
        index += 1
        if text.count('"') % 2 and _OPEN_QUOTE.search(text):
            # A cell may hold line breaks, but a stray quote must not swallow the file.
            ahead = range(index, min(index + _MAX_LINES_IN_A_CELL, stop))
            last = next((i for i in ahead if lines[i].count('"') % 2), first)
            text, index = " ".join(lines[first : last + 1]), last + 1
        cells = _split(text, separator)
        if any(cells):
            yield Row(first + 1, cells)


def is_comment(row: Row) -> bool:
    """Whether `row` is a comment. A spreadsheet's #N/A or #REF! is not."""
    return re.match(r"#(?![A-Z/0]+[!?]$|N/A$|#+$)", row.cells[0]) is not None


def find_layout(lines: list[str]) -> Layout | None:
    """Return the layout of a table, or `None` if the lines hold no rows of numbers."""
    hint = re.fullmatch(r'"?sep=(.)"?[,;\t]*', lines[0].strip(" "), re.IGNORECASE)
    top = 1 if hint else 0
    separator = hint[1] if hint else _separator(lines)
    sample = _sample(lines, separator, top)
    numeric = _numeric_columns(sample)
    data = [_is_data(row, numeric) for row in sample] + [True]
    if not any(data[:-1]):
        return None
    # A title may look like one row of data, but hardly like two.
    pairs = (i for i in range(len(sample)) if data[i] and data[i + 1])
    first = next(pairs, data.index(True))
    width = max(numeric) + 1
    names, units, header, below = _header(sample[:first], width, lines)
    body = [row for row in sample[below:] if not is_comment(row)]
    if not names:
        # A first row with a faulty cell must not pass for a title, and so vanish.
        header = next(
            i for i, row in enumerate(sample) if i >= first or _is_like(row, sample[first])
        )
        body = sample[header:]
    start = body[0].line - 1
    return Layout(
        separator,
        names,
        units,
        "\n".join(" ".join(row.cells) for row in sample[:header]),
        start,
        _footer_start(lines, separator, start, numeric),
        len(names) or max(len(row.cells) for row in sample[first : first + 2]),
        decimal_marks(spellings(cell) for row in sample[first:] for cell in row.cells),
    )


def _split(text: str, separator: str) -> list[str]:
    if separator == _BLANKS:
        return [word.strip('"') for word in _WORD.findall(text)]
    if '"' not in text and "'" not in text:
        return [cell.strip() for cell in text.split(separator)]
    try:
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [text]
    # Spreadsheets mark a number that is kept as text with ="1.5" or '1.5.
    return [cell.strip().removeprefix('="').strip("\"'").strip() for cell in cells]


def _sample(lines: list[str], separator: str, start: int = 0) -> list[Row]:
    return list(islice(split_rows(lines, separator, start, len(lines)), _SAMPLE_ROWS))


def _separator(lines: list[str]) -> str:
    """Commas and blanks also occur inside cells, so the other separators go first."""
    rows, misfit = {}, {}
    for separator in ("\t", ";", "|", ",", _BLANKS):
        split = [row.cells for row in _sample(lines, separator)]
        rows[separator] = sum(sum(map(is_value, cells[:12])) >= 2 for cells in split)
        garbled = sum(
            is_text(cell) and any(map(str.isdigit, cell)) for cells in split for cell in cells[:12]
        )
        misfit[separator] = garbled, sum(len(cells) == 1 for cells in split)
    likely = [s for s, count in rows.items() if count > max(rows.values()) / 2]
    if likely[:2] == [",", _BLANKS] or not likely:
        return min(likely or misfit, key=misfit.__getitem__)
    return likely[0]


def _numeric_columns(rows: list[Row]) -> set[int]:
    """Return the columns in which values outnumber text, in the rows that start like data."""
    votes: Counter[int] = Counter()
    for row in [row for row in rows if _starts(row)] or rows:
        for index, cell in enumerate(row.cells):
            votes[index] += 2 * is_value(cell) - is_text(cell)
    most = max(votes.values(), default=0)
    return {index for index, count in votes.items() if count > max(most / 10, 0)}


def _starts(row: Row) -> bool:
    return is_value(row.cells[0]) and sum(map(bool, row.cells)) > 1


def _is_like(row: Row, data: Row) -> bool:
    return len(row.cells) == len(data.cells) and any(map(is_value, row.cells))


def _is_data(row: Row, numeric: set[int]) -> bool:
    cells = [cell for index, cell in enumerate(row.cells) if index in numeric]
    enough = sum(map(is_value, cells)) >= max(min(len(numeric), 2), 1)
    return enough and not any(map(is_text, cells)) and not is_comment(row)


def _header(
    above: list[Row], width: int, lines: list[str]
) -> tuple[list[str], list[str], int, int]:
    """Return the names, the units, the header's index, and that of the first row below both."""
    units: list[str] = []
    below = len(above)
    for index in reversed(range(len(above))):
        line, cells = above[index]
        if sum(map(is_value, cells)) >= sum(_is_name(cell) for cell in cells):
            continue
        names = _names(cells, lines[line - 1], width)
        if len(names) < width and (index or sum(map(bool, names)) < 2):
            continue
        if not units and all(is_unit(cell) for cell in names if _is_name(cell)):
            units, below = names, index + 1
        elif sum(map(bool, names)) >= min(width, 2):
            return names, units, index, below if units else index + 1
    return units, [], below - 1, below


def _is_name(cell: str) -> bool:
    return is_text(cell) and any(map(str.isalpha, cell))


def _names(cells: list[str], line: str, width: int) -> list[str]:
    joined = _NAMES_IN_ONE_CELL.fullmatch(line.strip(' \t,;|"'))
    if joined and width == 2 and is_unit(joined[2]) and is_unit(joined[4]):
        return [f"{joined[1]}, {joined[2]}", f"{joined[3]}, {joined[4]}"]
    aligned = re.split(r"\s{2,}", line.strip())
    if len(aligned) == width < len(cells) and " ".join(cells).split() == line.split():
        cells = aligned
    if cells[0] == "#" and len(cells) > width:
        return cells[1:]
    return [cells[0].lstrip("#%").strip(), *cells[1:]]


def _footer_start(lines: list[str], separator: str, start: int, numeric: set[int]) -> int:
    """Return the index of the line after the data: notes and totals may follow it."""
    stop = len(lines)
    for index in reversed(range(start + 1, len(lines))):
        cells = _split(lines[index], separator)
        filled = [(column, cell) for column, cell in enumerate(cells) if cell]
        if filled and any(map(is_value, cells)):
            column, label = filled[0]
            if not (_is_name(label) and column in numeric) and not _SUMMARY.match(label):
                break
        stop = index
    return stop
