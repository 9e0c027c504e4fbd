"""The road controller: recorded drives, emergencies, sensors, what learning buys, and step time."""

from __future__ import annotations

import argparse
import gc
import itertools
import logging
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from emergencies import SENSORS
from joblib import Parallel, delayed
from markdown_table import table
from radar import radar_world
from recordings import RECORDINGS

from rigid_tube_mpc.files.tables import read_table
from rigid_tube_mpc.following import ControllerSettings
from rigid_tube_mpc.simulation.configuration import load_configuration
from rigid_tube_mpc.simulation.loop import simulate
from rigid_tube_mpc.simulation.metrics import measure, rms
from rigid_tube_mpc.simulation.record import Columns
from rigid_tube_mpc.simulation.scenarios import CUT_IN, LEAVE, RAMP, Event, Scenario
from rigid_tube_mpc.simulation.traces import read_trace
from rigid_tube_mpc.simulation.world import World

ROAD, WORLD, _ = load_configuration("road")
MOVING_SPEED = 1.0  # m/s
FAST = ROAD.replace(set_speed=40)
TRACES = {file: options for file, *options in sorted(RECORDINGS.values())}


def recorded(data: Path) -> Iterator[tuple[str, World]]:
    """Yield a world for each recorded drive that is there."""
    for name, options in TRACES.items():
        if (data / name).exists():
            yield name, World(WORLD, read_trace(data / name, *options))


def emergencies() -> Iterator[tuple[str, World]]:
    """Yield the shipped emergencies, and a braking lead after two calm minutes."""
    for name in ("stopped_car", "sudden_stop", "slow_cut_in", "cut_in"):
        yield name, World(WORLD.replace(lead=name))
    for rate in (1, 3, 6, 8):
        scenario = Scenario(130 + 30 / rate, 30, events=(Event(RAMP, 120, 0, rate),))
        yield f"brakes at {rate} m/s² from 30 m/s", World(WORLD, scenario)


def approaches() -> Iterator[tuple[str, World]]:
    """Yield runs in which a calm lead leaves the lane and reveals a slower car."""
    for speed, gap in ((0, 120), (0, 80), (10, 60)):
        events = Event(LEAVE, 30), Event(CUT_IN, 30, speed, gap=gap)
        name = f"at 20 m/s, a car at {speed} m/s is revealed {gap} m ahead"
        yield name, World(WORLD, Scenario(60, 20, events=events))


def degraded(run: Columns) -> int:
    """Return the number of degraded steps."""
    return int(np.sum(run["status"] == "degraded"))


def drives(arguments: argparse.Namespace) -> None:
    """Follow each recorded drive, and the I-24 radar's own lead."""

    def row(name: str, world: World) -> list[object]:
        m = measure(run := simulate(FAST, world), FAST)
        ratio = m["rms_acceleration"] / m["rms_lead_acceleration"]
        shares = (m["status_share"]["degraded"], m["escape_rate"], m["epsilon"])
        figures = m["least_gap"], m["rms_spacing_error"], ratio, run["command"].min()
        return [name, *figures, *(f"{share:.1%}" for share in shares)]

    rows = [row(*case) for case in recorded(arguments.data)]
    if (path := arguments.data / "i24_radar_cruise.csv").exists():
        radar = map(read_table(path).numbers, ("SpaceGap", "RelativeVelocity"))
        world = radar_world(WORLD, read_trace(path, *TRACES[path.name]), *radar)
        rows.append(row("the I-24 radar's lead, target changes included", world))
    head = ["Lead", "Least gap (m)", "RMS spacing error (m)", "RMS acceleration / lead's"]
    table("Drives", [*head, "Least command (m/s²)", "Degraded", "Escape rate", "ε"], rows)


def scripted(arguments: argparse.Namespace) -> None:
    """Run each emergency with the true model."""
    runs = ((name, simulate(ROAD, world)) for name, world in emergencies())
    rows = (
        (
            name,
            run["gap"].min(),
            run["command"].min(),
            f"{measure(run, ROAD)['envelope_share']:.0%}",
            degraded(run),
            sum(run["status"] == "capped"),
        )
        for name, run in runs
    )
    head = ["Lead", "Least gap (m)", "Least command (m/s²)", "ISO envelope"]
    head += ["Degraded steps", "Capped steps"]
    table("Emergencies", head, rows)


def _through(sensor: str, path: Path) -> list[float]:
    logging.disable(logging.WARNING)
    world = World(WORLD.replace(sensor=sensor), read_trace(path, *TRACES[path.name]))
    m = measure(run := simulate(FAST, world), FAST)
    following = np.isin(run["status"], ["optimal", "degraded", "predicted", "gathering"])
    return [
        m["least_gap"],
        rms(run["spacing_error"][following]),
        m["rms_acceleration"] / m["rms_lead_acceleration"],
        m["rms_jerk"],
        100 * m["outside_prior"] / m["run_samples"],
        100 * m["escape_rate"],
    ]


def sensors(arguments: argparse.Namespace) -> None:
    """Follow the recorded drives through each sensor, and give each figure's range."""
    paths = [arguments.data / name for name in TRACES if (arguments.data / name).exists()]
    rows = []
    for sensor in SENSORS if paths else ():
        figures = np.array(Parallel(n_jobs=-1)(delayed(_through)(sensor, path) for path in paths))
        spans = zip(figures.min(axis=0), figures.max(axis=0), strict=True)
        rows.append((sensor, *(f"{low:.2f} to {high:.2f}" for low, high in spans)))
    head = ["Sensor", "Least gap (m)", "RMS spacing error while following (m)"]
    head += [
        "RMS acceleration / lead's",
        "RMS jerk (m/s³)",
        "Outside the prior (%)",
        "Escape rate (%)",
    ]
    table("Sensors", head, rows)


def _moving_steps(settings: ControllerSettings, sensor: str, path: Path) -> np.ndarray:
    logging.disable(logging.WARNING)
    world = World(WORLD.replace(sensor=sensor), read_trace(path, *TRACES[path.name]))
    run = simulate(settings, world)
    extra, moving = -run["spacing_error"], run["ego_velocity"] > MOVING_SPEED
    return np.array([extra, run["status"] == "optimal", extra < -settings.gap_tolerance])[:, moving]


def learning(arguments: argparse.Namespace) -> None:
    """Follow all recorded drives with learning and with the prior alone, and pool their steps."""
    paths = [arguments.data / name for name in TRACES if (arguments.data / name).exists()]
    rows = []
    for tolerance, sensor in itertools.product((3.0, 0.1), SENSORS if paths else ()):
        cells = []
        for learns in (True, False):
            settings = FAST.replace(gap_tolerance=tolerance, learning=learns)
            runs = Parallel(n_jobs=-1)(delayed(_moving_steps)(settings, sensor, p) for p in paths)
            extra, optimal, close = np.hstack(runs)
            margin = round(float(np.median(extra)), 1) + 0.0
            cells.append([f"{margin:.1f}", f"{optimal.mean():.0%}", f"{close.sum():.0f}"])
        pairs = map(" / ".join, zip(*cells, strict=True))
        rows.append([sensor, f"{tolerance:g}", *pairs, len(extra)])
    head = ["Sensor", "`gap_tolerance` (m)", "Median margin (m)", "`OPTIMAL` steps"]
    table("Learning / the prior alone", [*head, "Steps too close", "Steps"], rows)


def timing(arguments: argparse.Namespace) -> None:
    """Time whole steps of the follower, as shares of the period."""
    cases = (*recorded(arguments.data), *approaches(), *emergencies())
    # A full collection would walk the rows that this script piles up, inside some step.
    gc.disable()
    runs = [simulate(FAST, world) for _, world in cases]
    # The defaults are seldom degraded, so add infeasible QPs, and a tube that leaves no room.
    for settings in (FAST.replace(min_acceleration=-4.5), FAST.replace(learning=False)):
        runs += [simulate(settings, world) for _, world in (*approaches(), *emergencies())]
    shares = np.concatenate([run["step_time"] for run in runs]) / ROAD.period
    statuses = np.concatenate([run["status"] for run in runs])
    kinds = {"all": shares, "degraded or capped": shares[np.isin(statuses, ["degraded", "capped"])]}
    rows = (
        (kind, len(steps), *(f"{q:.2%}" for q in np.quantile(steps, [0.5, 0.999, 1])))
        for kind, steps in kinds.items()
    )
    table("Step time / period", ["Steps", "Count", "Median", "99.9th percentile", "Maximum"], rows)


def main() -> None:
    """Run the chosen parts."""
    parts = {part.__name__: part for part in (drives, scripted, sensors, learning, timing)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--data", type=Path, default=Path("../shared/data/traces"))
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    if not arguments.data.is_dir():
        print(f"{arguments.data} is absent, so the recorded drives are left out")
    for name in arguments.parts:
        parts[name](arguments)


if __name__ == "__main__":
    main()
