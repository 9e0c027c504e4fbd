"""Figures and their files. No pyplot, so no display and no global state."""

import io
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Polygon
from numpy.typing import ArrayLike

from .writing import write_atomically


def new_figure(width: float, height: float) -> Figure:
    """Return an empty figure of the given size in inches."""
    return Figure(figsize=(width, height), dpi=130, layout="constrained")


def check_format(path: Path | str) -> None:
    """Refuse a name that `save_figure` would refuse, before there is a run to lose."""
    figure = Figure(figsize=(0.1, 0.1))
    figure.text(0, 0, "α")
    _rendered(figure, path)


def save_figure(figure: Figure, path: Path | str) -> None:
    """Write the figure in the format that the suffix names, making its folders."""
    write_atomically(path, [_rendered(figure, path)])


def _rendered(figure: Figure, path: Path | str) -> bytes:
    kind, content = Path(path).suffix[1:].lower(), io.BytesIO()
    if kind not in figure.canvas.get_supported_filetypes():
        raise ValueError(f"cannot write the plot {path}: end its name in .png, .pdf or .svg")
    try:
        figure.savefig(content, format=kind)
    except (OSError, RuntimeError) as error:  # .pgf without TeX
        raise ValueError(f"cannot write the plot {path}: {error}") from error
    return content.getvalue()


def draw_polygon(axes: Axes, vertices: ArrayLike, **style: Any) -> Polygon:
    """Draw a convex polygon from its vertices, in any order; `style` goes to the patch."""
    points = np.asarray(vertices, dtype=float).reshape(-1, 2)
    if len(points):
        spokes = points - points.mean(axis=0)
        points = points[np.argsort(np.arctan2(spokes[:, 1], spokes[:, 0]))]
    patch = Polygon(points, closed=len(points) > 0, **style)
    axes.add_patch(patch)
    axes.autoscale_view()
    return patch
