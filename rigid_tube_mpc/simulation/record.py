"""The record of a run: one row per control step, and its CSV file."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..files.writing import write_atomically
from ..following import Status
from ..following.telemetry import Telemetry

Columns = dict[str, np.ndarray]
_COUNTS = ("lead_id", "samples", "escapes", "outside_prior")


class Truth(NamedTuple):
    """The simulated vehicles at one instant. Without a lead, its values are NaN."""

    time: float
    gap: float
    ego_velocity: float
    lead_velocity: float
    ego_acceleration: float
    spacing_error: float
    lead_id: int


class Row(NamedTuple):
    """One control step. What a controller did not send is `None`."""

    truth: Truth
    command: float
    status: Status | None
    tube: Telemetry | None


def to_columns(rows: Iterable[Row]) -> Columns:
    """Return the run as named columns, with NaN for what is missing."""
    truths, commands, statuses, tubes = zip(*rows, strict=True)
    true = dict(zip(Truth._fields, np.array(truths).T, strict=True))
    columns: Columns = {name: true.pop(name) for name in Truth._fields[:5]}
    columns["command"] = np.array(commands)
    columns["status"] = np.array([status.label if status else "none" for status in statuses])

    def scalar(field: str) -> np.ndarray:
        return np.array([getattr(tube, field) if tube else math.nan for tube in tubes], dtype=float)

    columns |= {"alpha": scalar("alpha"), **true, "epsilon": scalar("risk_bound")}
    columns |= {name: scalar(name) for name in _COUNTS[1:]}
    width = max((len(tube.offset) for tube in tubes if tube), default=0)
    vectors = {
        "w": [tube.last_disturbance if tube and tube.learned_this_step else () for tube in tubes],
        "offset": [tube.offset if tube else () for tube in tubes],
        "nominal": [tube.nominal_state if tube else () for tube in tubes],
    }
    for prefix, values in vectors.items():
        table = np.array([value if len(value) else [math.nan] * width for value in values])
        columns |= {f"{prefix}{index + 1}": table[:, index] for index in range(width)}
    columns["step_time"] = scalar("solve_time")
    return columns


def vector(columns: Columns, prefix: str) -> np.ndarray:
    """Return the columns prefix1, prefix2, … side by side."""
    names = [name for name in columns if name.removeprefix(prefix).isdigit()]
    return np.column_stack([columns[name] for name in names])


def write_csv(path: str | Path, columns: Mapping[str, np.ndarray]) -> None:
    """Write the columns at full precision, leaving the cells of missing values empty."""

    def cell(name: str, value: Any) -> Any:
        if isinstance(value, str):
            return value
        return "" if math.isnan(value) else int(value) if name in _COUNTS else value

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    for values in zip(*(column.tolist() for column in columns.values()), strict=True):
        writer.writerow(map(cell, columns, values))
    write_atomically(path, text.getvalue())


def read_csv(path: str | Path) -> Columns:
    """Read back what `write_csv` wrote."""
    with Path(path).open(encoding="utf-8", newline="") as file:
        names, *rows = csv.reader(file)
    return {
        name: np.array(cells if name == "status" else [float(cell or "nan") for cell in cells])
        for name, cells in zip(names, zip(*rows, strict=True), strict=True)
    }
