"""Tables of numbers in text files, as loggers and spreadsheets save them."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..arrays import Array
from .cells import DAY, clock_from, decimal_marks, is_clock, is_missing, number_from, spellings
from .table_layout import Layout, find_layout, is_comment, split_rows
from .text import MAX_TABLE_BYTES, read_text
from .units import is_unit

_LISTED_NAMES = 25


def read_table(path: str | Path) -> Table:
    """Open a table. `read_table(path).numbers("Speed1")` is one of its columns."""
    lines = read_text(path, MAX_TABLE_BYTES).split("\n")
    layout = find_layout(lines)
    if layout is None:
        raise ValueError(
            f"{path}: expected a table with rows of numbers, found none. "
            "Cells must hold bare numbers, with any unit in the header"
        )
    return Table(path, lines, layout)


class Table:
    """Columns by name, in any letter case, or by index. Cells are converted only when asked for.

    names: the header's cells; "1", "2", … if there is no header. title: the text above it.
    lines: the file's line of each row. remarks: what was left out.
    """

    def __init__(self, path: str | Path, lines: list[str], layout: Layout) -> None:
        self.path, self._text, self._layout = path, lines, layout
        self.has_header = bool(layout.names)
        self.names = layout.names or [str(index + 1) for index in range(layout.width)]
        self.title = layout.title
        self.remarks: list[str] = []
        self.lines: list[int] = []
        self._cells: dict[int, list[str]] = {}
        self._load(range(min(layout.width, 4)))
        footer = next(split_rows(lines, layout.separator, layout.stop, len(lines)), None)
        if footer is not None:
            text = " ".join(footer.cells).strip()
            self.remarks.append(
                f"{path}, line {footer.line}: took {text!r:.40} and all below it for a footer"
            )

    def label(self, index: int) -> str:
        """Return a column's name, with its cell of the units row if there is one."""
        units = self._layout.units
        unit = units[index].strip("()[]") if index < len(units) else ""
        return f"{self.names[index]} ({unit})" if unit else self.names[index]

    def find(self, name: str) -> list[int]:
        """Return the columns that `name` can mean. It may leave out a unit."""
        for form in (str.strip, _key, _key_without_unit):
            wanted = name.strip() if form is str.strip else _key(name)
            found = [i for i in range(len(self.names)) if wanted and form(self.names[i]) == wanted]
            if found:
                return found
        return [i for i in range(len(self.names)) if _key(self.label(i)) == _key(name) != ""]

    def index(self, column: str | int) -> int:
        """Return the index of the one column that has this name, or this position from "1"."""
        if isinstance(column, int):
            return column
        found = self.find(column)
        if len(found) > 1:
            raise ValueError(
                f"{self.path}: columns {' and '.join(str(i + 1) for i in found)} are all named "
                f"{column!r}. Rename them"
            )
        if found:
            return found[0]
        if column.isdecimal() and 1 <= int(column) <= len(self.names):
            return int(column) - 1
        raise ValueError(f"{self.path}: has no column {column!r}. It has {self.listed()}")

    def listed(self, indices: Sequence[int] | None = None) -> str:
        """Return the names of some columns, or of all, for a message."""
        names = self.names if indices is None else [self.names[index] for index in indices]
        shown = [f"{name!r:.40}" for name in names if name]
        return ", ".join(shown[:_LISTED_NAMES]) + (", …" if len(shown) > _LISTED_NAMES else "")

    def texts(self, column: str | int) -> list[str]:
        """Return a column's cells as they are written."""
        index = self.index(column)
        if index not in self._cells:
            self._load([index])
        return self._cells[index]

    def numbers(self, column: str | int) -> Array:
        """Return a column's numbers, with NaN for its empty cells."""
        cells = self.texts(column)
        plain = _plain_numbers(cells) if "," not in self._layout.marks else None
        if plain is not None:
            return plain
        marks = decimal_marks(map(spellings, cells)) or self._layout.marks
        values = np.empty(len(cells))
        for row, cell in enumerate(cells):
            try:
                values[row] = number_from(cell, marks)
            except ValueError as error:
                raise self.error(row, column, str(error)) from None
        return values

    def holds_clock(self, column: str | int) -> bool:
        """Whether a column holds times of day, and not plain numbers."""
        return is_clock(next((cell for cell in self.texts(column) if not is_missing(cell)), ""))

    def clock_seconds(self, column: str | int) -> Array:
        """Return a column of clock or ISO times in seconds, counted on through midnight."""
        values = np.full(len(self.lines), np.nan)
        days, before, day_before = 0, None, None
        for row, cell in enumerate(self.texts(column)):
            if is_missing(cell):
                continue
            try:
                seconds, day = clock_from(cell)
                if before is not None and DAY > before > seconds + DAY - 3600:
                    days += 1
                elif before is not None and day != day_before:
                    raise ValueError(f"the date jumps to {day}. Cut the file there")
            except ValueError as error:
                raise self.error(row, column, str(error)) from None
            values[row], before, day_before = seconds + days * DAY, seconds, day
        return values

    def error(self, row: int, column: str | int, problem: str) -> ValueError:
        """Return the error for one cell."""
        name = self.names[self.index(column)]
        return ValueError(f"{self.path}, line {self.lines[row]}, column {name!r:.40}: {problem}")

    def _load(self, indices: Sequence[int]) -> None:
        """Split the rows again for each request: all cells of a wide log would fill the memory."""
        layout = self._layout
        columns: dict[int, list[str]] = {index: [] for index in indices}
        self.lines = []
        for row in split_rows(self._text, layout.separator, layout.start, layout.stop):
            cells = row.cells
            if cells == layout.names or (cells[0].startswith("#") and is_comment(row)):
                continue
            if any(cells[layout.width :]):
                raise ValueError(
                    f"{self.path}, line {row.line}: expected {layout.width} cells, got "
                    f"{len(cells)}. Name every column, and quote cells that hold the separator"
                )
            self.lines.append(row.line)
            for index, column in columns.items():
                column.append(cells[index] if index < len(cells) else "")
        self._cells.update(columns)


def _key(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())


def _key_without_unit(name: str) -> str:
    parts = re.fullmatch(r"(.+?)[\s_,]*([(\[].*[)\]])|(.+)[\s_,]([^\s_,]+)", name)
    if parts is None or not is_unit(parts[2] or parts[4]):
        return _key(name)
    return _key(parts[1] or parts[3])


def _plain_numbers(cells: list[str]) -> Array | None:
    """Convert the usual case at once, or return `None`."""
    try:
        values = np.array([float(cell) if cell else math.nan for cell in cells])
    except ValueError:
        return None
    return None if np.isinf(values).any() or "_" in "".join(cells) else values
