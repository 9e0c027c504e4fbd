"""What the plot of a run shows: one panel for each quantity, in the user's names and units."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Array, as_array
from .run import Run

Names = str | Iterable[str | None] | None

_SYMBOLS = {"states": "x", "outputs": "y", "tracked": "tracked", "inputs": "u"}


@dataclass
class Panel:
    """One quantity against time.

    limits, tube: the lower and the upper row.
    beside: other lines, by their name in the legend.
    is_held: whether a value lasts until the next step, as an input does.
    """

    name: str | None
    values: Array
    limits: Array
    tube: Array | None = None
    is_held: bool = False
    beside: dict[str, Array] = field(default_factory=dict)


def panels_of(
    run: Run, names: Mapping[str, Names], operating_point: tuple[ArrayLike, ArrayLike] | None
) -> list[Panel]:
    """Return the panels for `run`, from the top. A quantity whose name is `None` gets none."""
    signals, n = run.signals, run.states.shape[1]
    offsets = signals.rows @ _point(run, operating_point)
    labels = {kind: _names(kind, names[kind], getattr(run, kind).shape[1]) for kind in _SYMBOLS}
    # An output that is just a state shares its panel, under the first name that the user gave.
    shown: dict[tuple[float, ...], Panel] = {}
    chosen: dict[tuple[float, ...], str | None] = {}
    for kind in _SYMBOLS:
        part = signals.parts[kind]
        for i, (row, offset) in enumerate(zip(signals.rows[part], offsets[part], strict=True)):
            if (key := tuple(row)) not in shown:
                limits, tube = (np.array(pair[kind])[:, :, i] for pair in (run.limits, run.tube))
                curves = getattr(run, kind)[:, i] + offset, limits + offset, tube + offset
                shown[key] = Panel(labels[kind][i], *curves, is_held=not row[:n].any())
            panel = shown[key]
            if names[kind] is not None:
                panel.name = chosen[key] = chosen.get(key) or labels[kind][i]
            if kind == "tracked":
                panel.beside["reference"] = run.references[:, i] + offset
                panel.beside["target"] = run.targets[:, i] + offset
            if kind == "states" and run.estimates.size:
                panel.beside["estimate"] = run.estimates[:, i] + offset
    panels = [panel for panel in shown.values() if panel.name is not None]
    panels += [*_changes(run, labels["inputs"]), *_mixed(run)]
    if not panels:
        raise ValueError("states: expected at least one name that is not None, got none")
    return panels


def _changes(run: Run, names: list[str | None]) -> Iterable[Panel]:
    for i, name in enumerate(names):
        limits = np.array(run.limits["changes"])[:, :, i]
        if name is not None and np.isfinite(limits).any():
            yield Panel(f"change of\n{name}", run.changes[:, i], limits, is_held=True)


def _mixed(run: Run) -> Iterable[Panel]:
    """Yield one panel for all the constraints that no other panel can show."""
    if len(rows := np.flatnonzero(run.signals.is_mixed)):
        limits = np.tile([[-np.inf], [1.0]], len(run))
        yield Panel("other limits\n(most usage)", run.usage[:, rows].max(axis=1), limits)


def _names(kind: str, given: Names, count: int) -> list[str | None]:
    if given is None:
        return [f"{_SYMBOLS[kind]}[{i}]" for i in range(count)]
    several = (given,) if isinstance(given, str) or not isinstance(given, Iterable) else given
    names: list[str | None] = list(several)
    if len(names) != count or not all(name is None or isinstance(name, str) for name in names):
        raise ValueError(f"{kind}: expected {count} names, each a text or None, got {given!r:.80}")
    return names


def _point(run: Run, point: tuple[ArrayLike, ArrayLike] | None) -> Array:
    n, m = run.states.shape[1], run.inputs.shape[1]
    try:
        x, u = (np.zeros(n), np.zeros(m)) if point is None else point
    except (TypeError, ValueError):
        raise ValueError(f"operating_point: expected a pair (x, u), got {point!r:.80}") from None
    return np.append(
        as_array("operating_point[0]", x, (n,)), as_array("operating_point[1]", u, (m,))
    )
