"""Production ACC cars in the OpenACC recordings (European Commission, Joint Research Centre)."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from sumo_figures import accelerations

from rigid_tube_mpc.arrays import Array
from rigid_tube_mpc.files.tables import read_table

# Gap over speed says little about the setting when the car is nearly at rest.
_MOVING = 5.0


class Pair(NamedTuple):
    """A recorded car and the one directly ahead. `speed` has the car ahead in column 0.

    Empty cells are NaN.
    """

    car: str
    speed: Array
    gap: Array


def read_pairs(path: Path, period: float) -> Iterator[Pair]:
    """Yield each car whose predecessor was recorded too."""
    table = read_table(path)
    if not np.allclose(np.diff(table.numbers("Time")), period, atol=1e-3):
        raise ValueError(f"{path}: expected a row every {period:g} s")
    order = re.search(r"Vehicle_order(.*)", table.title)
    if order is None:
        raise ValueError(f"{path}: expected a row 'Vehicle_order' above the header")
    for ahead, car in enumerate(order[1].split()[1:], 1):
        names = f"Speed{ahead}", f"Speed{ahead + 1}", f"IVS{ahead}"
        if all(name in table.names for name in names):
            columns = np.column_stack([table.numbers(name) for name in names])
            known = np.flatnonzero(~np.isnan(columns[:, :2]).any(axis=1))
            columns = columns[known[0] : known[-1] + 1]
            yield Pair(car, columns[:, :2], columns[:, 2])


def bridged(speed: Array) -> Array:
    """Return the speeds with straight lines across empty cells, for a simulated lead to drive."""
    known = np.flatnonzero(~np.isnan(speed))
    return np.interp(np.arange(len(speed)), known, speed[known])


def acceleration_ratio(speed: Array, period: float, steps: int) -> float:
    """Return column 1's RMS acceleration over column 0's, at the times when both are known."""
    both = accelerations(speed, period, steps)
    ahead, own = np.sqrt(np.mean(both[~np.isnan(both).any(axis=1)] ** 2, axis=0))
    return float(own / ahead)


def median_headway(gap: Array, speed: Array) -> float:
    """Return the median of gap over speed while moving, in seconds."""
    moving = speed > _MOVING
    return float(np.nanmedian(gap[moving] / speed[moving]))
