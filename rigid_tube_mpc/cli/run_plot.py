"""The picture of a run."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..files.figures import draw_polygon, new_figure, save_figure
from ..following import ControllerSettings, Status
from ..following.models import design_for
from ..following.parameters import CONSTANT_GAP
from ..learning import SetFitter
from ..simulation.record import Columns, vector

_TUBES_DRAWN = 60
_LEGEND: dict[str, Any] = {"ncols": 4, "frameon": False, "fontsize": 9, "borderaxespad": 0}
_STATUS_COLOURS = {
    Status.DEGRADED: "tab:red",
    Status.CRUISE: "tab:green",
    Status.HOLD: "tab:gray",
    Status.TRANSITION: "tab:olive",
    Status.CAPPED: "tab:purple",
    Status.FALLBACK: "black",
    Status.PREDICTED: "tab:cyan",
}


def plot_run(run: Columns, settings: ControllerSettings, path: str | Path) -> None:
    """Draw the gap, the speeds, the command, α, the learned set and the tube."""
    figure = new_figure(12, 8)
    panels = (_gap, _speeds, _command, _alpha, _learned_set, _tube)
    for panel, axes in zip(panels, figure.subplots(3, 2).flat, strict=True):
        panel(axes, run, settings)
        axes.grid(alpha=0.3)
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), **_LEGEND)
    save_figure(figure, path)


def _gap(axes: Axes, run: Columns, settings: ControllerSettings) -> None:
    time, desired = run["time"], run["gap"] + run["spacing_error"]
    axes.plot(time, run["gap"], label="gap")
    axes.plot(time, desired, ":", color="black", label="desired")
    axes.plot(time, desired - settings.gap_tolerance, "r--", linewidth=0.8, label="constraint")
    if settings.model == CONSTANT_GAP:
        axes.plot(time, desired + settings.gap_tolerance, "r--", linewidth=0.8)
    axes.set(xlabel="time (s)", ylabel="gap (m)")


def _speeds(axes: Axes, run: Columns, settings: ControllerSettings) -> None:
    axes.plot(run["time"], run["ego_velocity"], label="ego")
    axes.plot(run["time"], run["lead_velocity"], linewidth=1, label="lead")
    axes.set(xlabel="time (s)", ylabel="speed (m/s)")


def _command(axes: Axes, run: Columns, settings: ControllerSettings) -> None:
    axes.step(run["time"], run["command"], where="post", linewidth=1, label="command")
    for status, colour in _STATUS_COLOURS.items():
        steps = run["status"] == status.label
        if steps.any():
            points = run["time"][steps], run["command"][steps]
            axes.plot(*points, ".", markersize=4, color=colour, label=status.label)
    for limit in (settings.min_acceleration, settings.max_acceleration):
        axes.axhline(limit, color="red", linestyle="--", linewidth=0.8)
    axes.set(xlabel="time (s)", ylabel="command (m/s²)")


def _alpha(axes: Axes, run: Columns, settings: ControllerSettings) -> None:
    axes.step(run["time"], run["alpha"], where="post", label="α, the learned set's size")
    axes.step(run["time"], run["epsilon"], where="post", label="ε, the risk bound")
    axes.set(xlabel="time (s)", ylim=(-0.05, 1.05))


def _learned_set(axes: Axes, run: Columns, settings: ControllerSettings) -> None:
    prior = design_for(settings).prior
    plane = np.eye(2, prior.dimension)
    outline = prior.image(plane).vertices
    draw_polygon(axes, outline, facecolor="0.93", edgecolor="0.4", label="prior W")
    last = np.flatnonzero(~np.isnan(run["alpha"]))[-1]
    learned = run["alpha"][last] * outline + plane @ vector(run, "offset")[last]
    draw_polygon(
        axes, learned, facecolor="lightblue", edgecolor="tab:blue", label="learned Ŵ, last"
    )
    axes.plot(run["w1"], run["w2"], "k.", markersize=2, label="samples of the run")
    if settings.model == CONSTANT_GAP:
        axes.set(xlabel="w₁ (m)", ylabel="w₂ (m/s)")
    else:
        axes.set(xlabel="lead acceleration (m/s²)", ylabel="spacing drift (m/s)")


def _tube(axes: Axes, run: Columns, settings: ControllerSettings) -> None:
    design = design_for(settings)
    fitter, plane = SetFitter(design.prior), np.eye(2, design.system.states)
    outline = design.S.image(plane).vertices
    nominal, offset = vector(run, "nominal"), vector(run, "offset")
    solved = np.flatnonzero(run["status"] == Status.OPTIMAL.label)
    solved = solved[~np.isnan(nominal[solved, 0])]
    for count, step in enumerate(solved[:: len(solved) // _TUBES_DRAWN + 1]):
        centre = (
            nominal[step] + design.tube_for(fitter.make(run["alpha"][step], offset[step])).centre
        )
        section = run["alpha"][step] * outline + plane @ centre
        label = None if count else "tube"
        draw_polygon(
            axes, section, facecolor="lightblue", edgecolor="tab:blue", alpha=0.4, label=label
        )
    closing = run["ego_velocity"] - run["lead_velocity"]
    # The path is broken where the lead changes.
    closing[1:][np.diff(run["lead_id"]) != 0] = np.nan
    axes.plot(run["spacing_error"], closing, "k.-", markersize=2, linewidth=0.6, label="state")
    axes.set(xlabel="spacing error (m; positive is too close)", ylabel="closing speed (m/s)")
