"""What the SUMO benchmark measures, and its two targets."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from sumo_road import OURS, Run, drive

from rigid_tube_mpc.arrays import Array
from rigid_tube_mpc.following import ControllerSettings
from rigid_tube_mpc.simulation.configuration import Configuration

_SETTLING_SECONDS = 120.0
_ROLLING = 0.1


class SteadyExcess(NamedTuple):
    """By how much a model's gap exceeds the desired one behind a lead at constant speeds."""

    speed: Array
    excess: Array


class Figures(NamedTuple):
    """One run in SI units. `accelerations` is the RMS at each place, the lead's first.

    own_error: the RMS spacing error against the model's own steady gap.
    """

    error: float
    own_error: float
    least_gap: float
    collisions: int
    accelerations: Array


def steady_excess(model: str, configuration: Configuration) -> SteadyExcess:
    """Measure the gap that `model` settles at, which need not be the gap it was given."""
    settings = configuration.controller
    speeds = np.arange(1.0, 40.0, 0.5)
    steps = round(_SETTLING_SECONDS / settings.period)
    gaps = [drive(model, 1, np.full(steps, speed), configuration).gap[-1, 0] for speed in speeds]
    return SteadyExcess(speeds, gaps - _desired_gaps(speeds, settings))


def accelerations(speed: Array, period: float, steps: int = 1) -> Array:
    """Return the mean acceleration over each `steps` periods, for each column of speeds."""
    return (speed[steps:] - speed[:-steps]) / (steps * period)


def measure(run: Run, settings: ControllerSettings, steady: SteadyExcess | None) -> Figures:
    """Return the figures of a run. Errors and gaps are over all its followers."""
    speed = run.speed[:, 1:]
    error = run.gap - _desired_gaps(speed, settings)
    # A car that starts at rest cannot back up to a longer gap, so that is not held against it.
    has_moved = np.maximum.accumulate(speed > _ROLLING, axis=0)
    own_error = error if steady is None else error - has_moved * np.interp(speed, *steady)
    return Figures(
        float(np.sqrt(np.mean(error**2))),
        float(np.sqrt(np.mean(own_error**2))),
        float(run.gap.min()),
        run.collisions,
        np.sqrt(np.mean(accelerations(run.speed, settings.period) ** 2, axis=0)),
    )


def misses(figures: dict[str, Figures]) -> Iterator[str]:
    """Yield each target that we miss behind one lead, given each model's figures."""
    ours = figures[OURS]
    for model, other in figures.items():
        if model != OURS and not ours.error < other.error:
            yield f"our RMS spacing error is {ours.error:.3f} m, and {model}'s {other.error:.3f} m"
    for place in range(1, len(ours.accelerations)):
        ahead, own = ours.accelerations[place - 1 : place + 1]
        if not own <= ahead:
            yield f"RMS acceleration grows at place {place}, from {ahead:.4f} to {own:.4f} m/s²"
    if ours.collisions:
        yield f"collisions of our cars: {ours.collisions}"


def _desired_gaps(speed: Array, settings: ControllerSettings) -> Array:
    return settings.standstill_gap + settings.time_gap * speed
