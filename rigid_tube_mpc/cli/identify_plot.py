"""The picture of an identification."""

from __future__ import annotations

import numpy as np

from ..files.figures import new_figure, save_figure
from ..following import ControllerSettings
from ..recordings.identification.advice import configured
from ..recordings.identification.evidence import TICK
from ..recordings.identification.response import Car
from ..recordings.identification.result import Identified

_BEFORE, _AFTER = 6.0, 6.0  # s around the hardest braking
_MOST_POINTS = 20_000


def plot_fit(found: Identified, settings: ControllerSettings, path: str) -> None:
    """Draw the speed, and the acceleration against the fit: in all, and at the hardest braking."""
    evidence, taken = found.evidence, configured(settings)
    lag, jerk = max(taken["actuator_lag"], TICK), taken["max_braking_jerk"] or np.inf
    logged, fitted = found.accelerations()
    assumed = found.accelerations(Car(taken["dead_time"], lag, jerk), taken["brake_gain"])[1]
    time, command = evidence.logged - evidence.logged[0], evidence.commands_at(evidence.time)
    is_used = np.append(evidence.is_joined, False)
    hardest = time[np.nanargmin(fitted)]
    near = np.flatnonzero((hardest - _BEFORE < time) & (time < hardest + _AFTER))
    every = np.arange(0, len(time), len(time) // _MOST_POINTS + 1)

    figure = new_figure(12, 8)
    speed, whole, close = panels = figure.subplots(3)
    whole.sharex(speed)
    speed.plot(time[every], evidence.speed[every], color="0.8", label="left out")
    speed.plot(time[every], np.where(is_used, evidence.speed, np.nan)[every], label="used")
    speed.set(ylabel="speed (m/s)")
    for axes, rows in (whole, every), (close, near):
        given = np.where(is_used, command, np.nan)[rows]
        axes.plot(time[rows], given, color="0.2", lw=0.7, drawstyle="steps-post", label="command")
        axes.plot(time[rows], logged[rows], color="0.7", lw=3, label="logged")
        axes.plot(time[rows], fitted[rows], color="C0", lw=1.2, label="fitted")
        axes.set(ylabel="acceleration (m/s²)")
    close.plot(time[near], assumed[near], "--", color="C3", lw=1.2, label="as configured")
    close.set(xlabel="time (s), around the hardest braking")
    for axes in panels:
        axes.grid(alpha=0.3)
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, frameon=False)
    save_figure(figure, path)
