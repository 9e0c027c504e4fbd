"""Finding the separator, the header and the data among the lines of a table."""

from __future__ import annotations

import csv
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from itertools import chain, islice, pairwise
from typing import NamedTuple

from .cells import decimal_marks, is_like_number, is_text, is_value
from .units import is_unit

Line = tuple[int, str]
_SAMPLE_ROWS = 200
_MAX_LINES_IN_A_CELL = 10
_BLANKS = " "
SEPARATORS = "\t;|, "  # commas and blanks also occur inside cells, so they come last
_CELL_ERROR = re.compile(r"#([A-Z/0]+[!?]|N/A|#+)$")
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t| ])"(?:[^"]|"")*$')
_WORD = re.compile(r'"[^"]*"|\S+(?: [(\[][^)\]]*[)\]])?')
# The EPA's schedules: "Test Time, secs Target Speed, mph".
_NAMES_IN_ONE_CELL = re.compile(r"([^,]+),\s*(\S+)\s+([^,]+),\s*(\S+)")
_SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|average|mean|median|min|max|count)\b", re.I)
_NO_NAME = re.compile(r"(grand |sub)?(totals?|sum|average|mean):?", re.I)  # as Max may be one


class Row(NamedTuple):
    """The trimmed cells of the `text` that starts on `line`, counted from 1."""

    line: int
    cells: list[str]
    text: str

    def has_hash(self) -> bool:
        """Whether this starts like a comment. A spreadsheet's #N/A or #REF! does not."""
        return self.cells[0][:1] == "#" and not _CELL_ERROR.match(self.cells[0])


class Layout:
    """Where things are in a table, whose cells lie between one of the `separators`.

    names, units: the cells of the header and of a row of units, if any. above: the title's rows.
    rows: yields all that is below. mark, marks: the decimal mark given, and those that show.
    """

    def __init__(self, text: Iterable[str], separators: str, mark: str, refusal: str) -> None:
        lines = ((number, line) for number, line in enumerate(text, 1) if line.strip())
        head = list(islice(lines, 5 * _SAMPLE_ROWS))
        if hint := head and re.fullmatch(r'(?i) *"?sep=(.)"?[,;\t ]*', head[0][1]):
            separators, head = hint[1], head[1:]
        elif mark == "," and not any('"' in line for _, line in head):
            separators = separators.replace(",", "")
        rows = _rows(chain(head, lines), _separator(head, separators))
        sample = list(islice(rows, _SAMPLE_ROWS))
        self.numeric = _numeric_columns(sample)
        data = [_is_data(row, self.numeric) and not row.has_hash() for row in sample]
        if not any(data):  # the rows may be named #1, #2 and so on
            data = [_is_data(row, self.numeric) and not self.is_comment(row) for row in sample]
        if not any(data):
            raise ValueError(refusal)
        data.append(True)
        # A title may look like one row of data, but hardly like two.
        first = next((i for i in range(len(sample)) if data[i] and data[i + 1]), data.index(True))
        self.names, self.units, header, below = _header(sample[:first], max(self.numeric) + 1)
        if self.names:
            # Nor is a lone row a title, if it lies between the header and a repeat of that.
            earliest = [row.cells for row in sample].index(sample[header].cells)
            header, below = earliest, below - header + earliest
        else:
            # A first row with a faulty cell must not pass for a title, and so vanish.
            alike = (i for i in range(first) if len(sample[i].cells) == len(sample[first].cells))
            header = below = next((i for i in alike if any(map(is_value, sample[i].cells))), first)
        self.above = sample[:header]
        self.width = len(self.names) or max(len(row.cells) for row in sample[first : first + 2])
        self.marks = decimal_marks(cell for row in sample[first:] for cell in row.cells)
        self.mark, self.rows = mark, chain(sample[below:], rows)

    def fills_columns(self, row: Row) -> bool:
        """Whether a row has values where the data has them, whatever its first cell is."""
        values = sum(is_value(cell) for i, cell in enumerate(row.cells) if i and i in self.numeric)
        return values >= (1 if len(row.cells) > max(self.numeric, default=0) else 2)

    def is_comment(self, row: Row) -> bool:
        """Whether this is a comment or a row that is commented out, and not one named #2 gate."""
        if not row.has_hash():
            return False
        name = row.cells[0].lstrip("#")
        if re.match(r'\s*"?#+ ', row.text) or not self.fills_columns(row):
            return True
        return 0 in self.numeric and (is_value(name) or not name[:1].isdigit())

    def may_be_data(self, row: Row) -> bool:
        """Whether a row of a title or a footer has numbers side by side, and is no sure total."""
        column, label = _label(row)
        if _NO_NAME.fullmatch(label) or (_SUMMARY.match(label) and column in self.numeric):
            return False
        # It may have been typed with another separator.
        splits = [row.cells] if _filled(row.cells) > 1 else (_split(label, s) for s in SEPARATORS)
        pairs = (pair for cells in splits for pair in pairwise(cells))
        return not self.is_comment(row) and any(all(map(is_like_number, pair)) for pair in pairs)

    def footer_start(self, rows: list[Row]) -> int:
        """Return the index of the row after the data: notes and totals may follow it."""
        for index in reversed(range(1, len(rows))):
            column, label = _label(rows[index])
            is_word = _is_name(label) and not is_like_number(label)
            is_note = (is_word and column in self.numeric) or _SUMMARY.match(label)
            if any(map(is_value, rows[index].cells)) and not is_note:
                return index + 1
        return 1


def _label(row: Row) -> tuple[int, str]:
    return next(entry for entry in enumerate(row.cells) if entry[1])


def _rows(lines: Iterator[Line], separator: str) -> Iterator[Row]:
    ahead: deque[Line] = deque()
    while line := ahead.popleft() if ahead else next(lines, None):
        number, text = line
        if text.count('"') % 2 and _OPEN_QUOTE.search(text):
            # A cell may hold line breaks, but a stray quote must not swallow the file.
            ahead.extend(islice(lines, _MAX_LINES_IN_A_CELL - len(ahead)))
            count = next((i for i, (_, more) in enumerate(ahead, 1) if more.count('"') % 2), 0)
            if count and _are_alike(_split(text, separator), _split(ahead[0][1], separator)):
                count = 0  # two rows with ditto marks
            text = " ".join([text, *(ahead.popleft()[1] for _ in range(count))])
        if any(cells := _split(text, separator)):
            yield Row(number, cells, text)


def _are_alike(cells: list[str], others: list[str]) -> bool:
    return sum(is_value(a) and is_value(b) for a, b in zip(cells, others, strict=False)) >= 2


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


def _separator(lines: list[Line], separators: str) -> str:
    rows, misfit = {}, {}
    for separator in separators:
        split = [row.cells for row in islice(_rows(iter(lines), separator), _SAMPLE_ROWS)]
        rows[separator] = sum(sum(map(is_value, cells[:12])) >= 2 for cells in split)
        texts = (cell for cells in split for cell in cells[:12] if is_text(cell))
        garbled = sum(any(map(str.isdigit, cell)) for cell in texts)
        misfit[separator] = garbled, sum(len(cells) == 1 for cells in split)
    likely = [s for s, count in rows.items() if count > max(rows.values()) / 2]
    if likely[:2] == [",", _BLANKS] or not likely:
        return min(likely or misfit, key=misfit.__getitem__)
    return likely[0]


def _numeric_columns(rows: list[Row]) -> set[int]:
    """Return the columns in which values outnumber text, in the rows that start like data."""
    votes: Counter[int] = Counter()
    starting = [row for row in rows if is_value(row.cells[0]) and _filled(row.cells) > 1]
    for row in starting or rows:
        for index, cell in enumerate(row.cells):
            votes[index] += 2 * is_value(cell) - is_text(cell)
    least = max([0, *votes.values()]) / 10
    return {index for index, count in votes.items() if count > least}


def _filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def _is_data(row: Row, numeric: set[int]) -> bool:
    cells = [cell for index, cell in enumerate(row.cells) if index in numeric]
    enough = sum(map(is_value, cells)) >= max(min(len(numeric), 2), 1)
    return enough and not any(map(is_text, cells))


def _header(above: list[Row], width: int) -> tuple[list[str], list[str], int, int]:
    """Return the names, the units, the header's index, and that of the first row below both."""
    units: list[str] = []
    below = len(above)
    for index in reversed(range(len(above))):
        _, cells, text = above[index]
        values = sum(map(is_value, cells))
        # A row of data may have more text than numbers, as in "0,no fix,searching".
        is_below = index and _filled(above[index - 1].cells) >= len(cells)
        if values >= sum(map(_is_name, cells)) or (values and (is_below or is_value(cells[0]))):
            continue
        names = _names(cells, text, width)
        if len(names) < width and (index or _filled(names) < 2):
            continue
        if not units and all(is_unit(cell) for cell in names if _is_name(cell)):
            units, below = names, index + 1
        elif _filled(names) >= min(width, 2):
            return names, units, index, below if units else index + 1
    return units, [], below - 1, below


def _is_name(cell: str) -> bool:
    return is_text(cell) and any(map(str.isalpha, cell)) and not _CELL_ERROR.match(cell)


def _names(cells: list[str], line: str, width: int) -> list[str]:
    joined = _NAMES_IN_ONE_CELL.fullmatch(line.strip(' \t,;|"'))
    if joined and width == 2 and is_unit(joined[2]) and is_unit(joined[4]):
        return [f"{joined[1]}, {joined[2]}", f"{joined[3]}, {joined[4]}"]
    aligned = re.split(r"\s{2,}", line.strip())
    if len(aligned) == width < len(cells) and " ".join(cells) == re.sub(" +", " ", line.strip()):
        cells = aligned
    if cells[0] == "#" and len(cells) > width:
        return cells[1:]
    return [cells[0].lstrip("#%").strip(), *cells[1:]]
