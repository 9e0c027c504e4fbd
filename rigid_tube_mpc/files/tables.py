"""Tables of numbers in text files and workbooks, as loggers and spreadsheets save them."""

from __future__ import annotations

import math
import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import filterfalse, islice, zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array
from .cells import CLOCK, decimal_marks, is_missing, is_same, number_from
from .table_layout import SEPARATORS, Layout, Row
from .text import MAX_TABLE_BYTES, option, read_lines, without_parameters
from .units import is_unit
from .workbook import sheet_lines

_BATCH_ROWS = 1000  # and so the longest footer


def read_table(path: str | Path, where: str = "", sheet: str = "", decimal: str = "") -> Table:
    """Open a table. `read_table(path).numbers("Speed1")` is one of its columns."""
    layout, remarks = _opened(path, sheet, decimal)
    return Table(path, layout, where, remarks)


@contextmanager
def recorded_table(
    path: str | Path, options: Mapping[str, Any]
) -> Iterator[tuple[Table, dict[str, Any]]]:
    """Open a table, and pass on the `options` that are not `read_table`'s.

    It is not the simulator's lead, so its remarks and refusals name no parameter.
    """
    others = dict(options)
    layout = [others.pop(name, "") for name in ("where", "sheet", "decimal")]
    try:
        yield (table := read_table(path, *layout)), others
    except ValueError as error:
        raise ValueError(without_parameters(str(error))) from None
    table.remarks[:] = map(without_parameters, table.remarks)


def read_every_row(path: str | Path, most: int) -> Table:
    """Open a table of at most so many rows, of which none may be lost to a title or a footer."""
    layout, remarks = _opened(path, "", "")
    table = Table(path, layout, "", remarks, most)
    for row in filter(layout.may_be_data, [*layout.above * (not table.has_header), *table.footer]):
        raise ValueError(
            f"{path}, line {row.line}: {row.text.strip()!r:.60} could be a row or a note. Correct "
            "the row, give it another name, or start the line with '# '"
        )
    return table


def _opened(path: str | Path, sheet: str, decimal: str) -> tuple[Layout, list[str]]:
    remarks: list[str] = []
    refusal = f"{path}: expected rows of bare numbers, with any unit in the header, found none"
    lines, separators = read_lines(path, MAX_TABLE_BYTES), SEPARATORS
    if Path(path).suffix.lower() in (".xlsx", ".xlsm"):
        lines, separators = sheet_lines(path, sheet, remarks), "\t"
        refusal += f". If they are on another sheet, use {option('sheet')}"
    return Layout(lines, separators, decimal, refusal), remarks


class Table:
    """Columns by name, in any letter case, or by index. Cells are converted only when asked for.

    names: the header's cells; "1", "2", … if there is no header. title: the text above it.
    labels: the names, with their cells of the units row. lines: the file's line of each row.
    where: conditions, joined by ";". `id=2` picks rows, and `gps!=lost` empties the others.
    footer: the rows that were left out below the data.
    """

    def __init__(
        self,
        path: str | Path,
        layout: Layout,
        where: str,
        remarks: list[str],
        most_rows: float = math.inf,
    ) -> None:
        self.path, self._layout, self.remarks = path, layout, remarks
        self.has_header, self._most_rows = bool(layout.names), most_rows
        self.title = "\n".join(" ".join(row.cells) for row in layout.above)
        self.names = layout.names or [str(index + 1) for index in range(layout.width)]
        units = zip_longest(self.names, (unit.strip("()[]") for unit in layout.units))
        self.labels = [f"{n} ({unit})" if unit else n for n, unit in units][: len(self.names)]
        self.lines: list[int] = []
        # A string for each column of each batch: one for each cell takes ten times the memory.
        self._batches: list[list[str]] = []
        rows = self._without_comments()
        last = list(islice(rows, _BATCH_ROWS))
        while len(batch := list(islice(rows, _BATCH_ROWS))) == _BATCH_ROWS:
            self._store(last, where)
            last = batch
        end = layout.footer_start(last := last + batch)
        self._store(last[:end], where)
        self.footer = last[end:]
        for line, _, text in self.footer[:1]:
            self.remark(f"took {text.strip()!r:.40} and all below it for a footer", line)
        if where and not self.lines:
            raise ValueError(f"{path}: has no row with {where}. Check {option('where')}")
        if not self.has_header:
            self._drop_empty_margins()

    def find(self, name: str) -> list[int]:
        """Return the columns that `name` can mean. It may leave out a unit."""
        forms = (map(_key, self.names), map(_without_unit, self.names), map(_key, self.labels))
        found = [[i for i, other in enumerate(self.names) if other == name.strip() != ""]]
        found += [[i for i, key in enumerate(form) if key == _key(name) != ""] for form in forms]
        return next(filter(None, found), [])

    def index(self, column: str | int) -> int:
        """Return the index of the one column that has this name, or this position from "1"."""
        found = [column] if isinstance(column, int) else self.find(column)
        if len(found) > 1:
            places = " and ".join(str(index + 1) for index in found)
            raise ValueError(f"{self.path}: columns {places} are all {column!r}. Give one's number")
        if not found and not (str(column).isdecimal() and 1 <= int(column) <= len(self.names)):
            raise ValueError(f"{self.path}: has no column {column!r}. It has {self.listed()}")
        return found[0] if found else int(column) - 1

    def listed(self, indices: Sequence[int] = ()) -> str:
        """Return the names of some columns, or of all, for a message."""
        names = filter(None, [self.names[index] for index in indices] or self.names)
        return textwrap.shorten(", ".join(f"{name!r:.40}" for name in names), 500)

    def texts(self, column: str | int) -> list[str]:
        """Return a column's cells as they are written."""
        index = self.index(column)
        return [cell for batch in self._batches for cell in batch[index].split("\n")]

    def numbers(self, column: str | int, fix: str = "") -> Array:
        """Return a column's numbers, with NaN for its empty cells. `fix` ends a refusal."""
        cells = self.texts(column)
        if "," not in (self._layout.mark or self._layout.marks) and "_" not in "".join(cells):
            with suppress(ValueError):  # the usual case, at once
                plain = np.fromiter((float(cell or math.nan) for cell in cells), float)
                if not np.isinf(plain).any():
                    return plain
        marks = set(self._layout.mark) or decimal_marks(cells) or self._layout.marks
        return self.collect(column, (number_from(cell, marks) for cell in cells), fix)

    def holds_clock(self, column: str | int) -> bool:
        """Whether a column holds times of day, and not plain numbers."""
        return bool(CLOCK.fullmatch(next(filterfalse(is_missing, self.texts(column)), "")))

    def remark(self, text: str, line: int = 0) -> None:
        """Note what was assumed or left out."""
        self.remarks.append(f"{self.path}{f', line {line}' if line else ''}: {text}")

    def error(self, row: int, column: str | int, problem: str, more: str = "") -> ValueError:
        """Return the error for one cell. If `problem` names no option, one is to leave it out."""
        name, cell = self.names[self.index(column)], self.texts(column)[row]
        if "(parameter " not in problem:
            problem += f". Correct it, or skip it with {option('where', f'{name}!={cell:.80}')}"
        return ValueError(f"{self.path}, line {self.lines[row]}, column {name!r}: {problem}{more}")

    def collect(self, column: str | int, values: Iterator[float], fix: str) -> Array:
        """Return the values made from a column's cells, or refuse the cell at which that fails."""
        result = np.empty(len(self.lines))
        for row in range(len(result)):
            try:
                result[row] = next(values)
            except ValueError as error:
                raise self.error(row, column, str(error), fix) from None
        return result

    def _without_comments(self) -> Iterator[Row]:
        """Yield the rows, and remark on those whose # could have been meant the other way."""
        layout, left_out, named = self._layout, list[int](), list[int]()
        for row in layout.rows:
            if not row.has_hash():
                yield row
            elif not layout.is_comment(row):
                named.append(row.line)
                yield row
            elif layout.fills_columns(row):
                left_out.append(row.line)
        if left_out:
            self.remark(f"left out rows that are commented out: {len(left_out)}", left_out[0])
        if named:
            advice = "To leave one out, start it with '# '"
            self.remark(f"read rows whose name starts with #: {len(named)}. {advice}", named[0])

    def _drop_empty_margins(self) -> None:
        """Separators at the start or the end of every row make no column."""
        columns = enumerate(zip(*self._batches, strict=False))
        filled = [i for i, parts in columns if any(part.strip("\n") for part in parts)]
        if filled:
            kept = slice(filled[0], filled[-1] + 1)
            self.names, self.labels = self.names[kept], self.labels[kept]
            self._batches = [batch[kept] for batch in self._batches]

    def _store(self, rows: list[Row], where: str) -> None:
        rows = [row for row in rows if row.cells != self._layout.names]
        for name, sign, value in (text.partition("=") for text in where.split(";") if text):
            if not sign:
                raise ValueError(f"{option('where')}: expected COLUMN=VALUE, got {name!r}")
            at = self.index(name.removesuffix("!").strip())
            hits = [(row, is_same("".join(row.cells[at : at + 1]), value.strip())) for row in rows]
            emptied = (row._replace(cells=[]) if hit else row for row, hit in hits)
            rows = list(emptied) if name.endswith("!") else [row for row, hit in hits if hit]
        for line, cells, _ in (row for row in rows if any(row.cells[len(self.names) :])):
            got = f"line {line}: expected {len(self.names)} cells, got {len(cells)}"
            raise ValueError(f"{self.path}, {got}. Name every column, or put text in quotes")
        if rows:
            self.lines += (row.line for row in rows)
            columns = zip_longest(self.names, *(row.cells for row in rows), fillvalue="")
            self._batches.append(["\n".join(cells[1:]) for cells in columns])
        if len(self.lines) > self._most_rows:
            raise ValueError(f"{self.path}: expected at most {self._most_rows:,} rows, got more")


def _key(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())


def _without_unit(name: str) -> str:
    parts = re.fullmatch(r"(.+?)[\s_,]*([(\[].*[)\]])|(.+)[\s_,]([^\s_,]+)", name)
    return _key(parts[1] or parts[3] if parts and is_unit(parts[2] or parts[4]) else name)
