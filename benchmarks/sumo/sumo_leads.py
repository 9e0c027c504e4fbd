"""The leads of the SUMO benchmark, each as one speed for each step."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from recordings import RECORDINGS

from rigid_tube_mpc.arrays import Array
from rigid_tube_mpc.files.parameter_file import shipped_folder
from rigid_tube_mpc.simulation.leads import ScenarioLead
from rigid_tube_mpc.simulation.scenarios import RAMP, read_scenario
from rigid_tube_mpc.simulation.traces import read_trace


def recorded_leads(folder: Path, period: float) -> Iterator[tuple[str, Array]]:
    """Yield the traces that `folder` has, and say which it lacks."""
    for name, (file, column, unit) in RECORDINGS.items():
        if (folder / file).is_file():
            trace = read_trace(folder / file, column, unit)
            yield name, np.interp(_times(trace.time[-1], period), trace.time, trace.speed)
        else:
            print(f"Skipped {name}: there is no {folder / file}")


def scripted_leads(period: float) -> Iterator[tuple[str, Array]]:
    """Yield the shipped scenarios that have one lead throughout and start in steady following.

    In the others the spacing error is mostly the start's or the cut-in's, not the follower's.
    """
    for path in sorted((shipped_folder() / "scenarios").glob("*.yaml")):
        scenario = read_scenario(path)
        steady = scenario.gap is None and scenario.ego_speed is None
        if steady and all(event.action == RAMP for event in scenario.events):
            lead, speeds = ScenarioLead(scenario), []
            for time in _times(scenario.duration, period):
                lead.advance(time, 0.0)
                speeds.append(max(lead.velocity, 0.0))
            yield path.stem, np.array(speeds)


def _times(duration: float, period: float) -> Array:
    return np.arange(int(duration / period + 1e-4) + 1) * period
