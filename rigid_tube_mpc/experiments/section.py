"""What an experiment hands back."""

from __future__ import annotations

import csv
import io
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from matplotlib.figure import Figure

Row = Mapping[str, Any]


class Section(NamedTuple):
    """One experiment's results.

    name: the stem of its files.
    tables: the CSV files, by the ending of their names.
    blocks: its part of the page, as paragraphs and tables in Markdown.
    """

    name: str
    title: str
    tables: Mapping[str, Sequence[Row]]
    figure: Figure | None
    blocks: Sequence[str]


def as_csv(rows: Sequence[Row]) -> str:
    """Return `rows` with a header, at full precision. `None` is an empty cell."""
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def as_markdown(rows: Sequence[Row], columns: Mapping[str, str]) -> str:
    """Return a table. `columns` gives each heading a format string over a row's values."""
    lines = [list(columns), ["---"] * len(columns)]
    for row in rows:
        known = {key: value for key, value in row.items() if value is not None}
        lines.append([_cell(template, known) for template in columns.values()])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _cell(template: str, values: Row) -> str:
    try:
        return template.format_map(values)
    except KeyError:
        return "–"
