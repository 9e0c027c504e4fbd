"""Colours, labels and the one kind of plot that several experiments share."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from .study import Study

# Okabe and Ito's palette, which colour-blind readers can tell apart.
PRIOR, TRUE, BEST, LEARNED, AUTHORS = "#CC79A7", "#009E73", "#0072B2", "#D55E00", "black"
STATE_LABELS = {"xlabel": "spacing error $x_1$ (m)", "ylabel": "closing speed $x_2$ (m/s)"}
BEST_LABEL = r"$\hat{W}_\mathrm{opt}$"


def draw_area_band(
    axes: Axes, study: Study, x: ArrayLike, mean: ArrayLike, deviation: ArrayLike
) -> None:
    """Draw the mean area of Ŵ with its standard deviation, under the area of Ŵ_opt."""
    middle, spread = np.asarray(mean), np.asarray(deviation)
    axes.axhline(study.area(study.best_set.alpha), color=BEST, linestyle="--", label=BEST_LABEL)
    axes.plot(x, middle, color=LEARNED, label="ours, mean ± s.d.")
    axes.fill_between(x, middle - spread, middle + spread, color=LEARNED, alpha=0.2, linewidth=0)
    axes.set_ylabel(r"area of $\hat{W}$ (m²/s)")
    axes.set_ylim(bottom=0)
    axes.grid(alpha=0.3)
