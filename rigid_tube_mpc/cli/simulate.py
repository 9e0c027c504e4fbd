"""`rigid-tube-mpc simulate`: the closed loop without ROS."""

from __future__ import annotations

import argparse
import json
import sys
from pathlib import Path

from ..files.learned_file import load_learned
from ..files.text import user_path
from ..following import Follower
from ..simulation.configuration import Configuration, load_configuration
from ..simulation.loop import closed_loop
from ..simulation.metrics import measure, summary
from ..simulation.record import to_columns, write_csv
from ..simulation.sensors import PRESETS
from ..simulation.world import World

# Each option's parameter.
_OVERRIDES = {
    "lead": "lead",
    "column": "lead_column",
    "unit": "lead_unit",
    "time_column": "lead_time_column",
    "gap": "initial_gap",
    "speed": "initial_speed",
    "sensor": "sensor",
    "seed": "seed",
    "steps": "steps",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add = parser.add_argument
    add("--config", default="car_following", metavar="FILE", help="or: car_following, road")
    add("--lead", metavar="FILE", help="a speed trace, a scenario, or a shipped scenario's name")
    add("--column", metavar="NAME", help="the trace's speed column")
    add("--unit", type=str.lower, choices=("m/s", "km/h", "mph"), help="the trace's unit")
    add("--time-column", metavar="NAME", help="the trace's time column")
    add("--gap", type=float, metavar="M", help="the gap at the start")
    add("--speed", type=float, metavar="M/S", help="the ego's speed at the start")
    add("--set-speed", type=float, metavar="M/S", help="the cruise speed")
    add("--sensor", choices=tuple(PRESETS), help="what watches the lead")
    add("--seed", type=int, metavar="N", help="seed of the disturbances and the noise")
    add("--steps", type=int, metavar="N", help="the number of control steps")
    add("--csv", metavar="FILE", help="write one row per control step")
    add("--plot", metavar="FILE", help="draw the run, as PNG, SVG or PDF")
    add("--json", action="store_true", help="print the metrics as JSON")


def run(arguments: argparse.Namespace) -> int:
    """Simulate, and report."""
    controller, simulator, remarks = _configure(arguments)
    _refuse_to_overwrite_inputs(arguments)
    world, follower = World(simulator), Follower(controller)
    if controller.load_on_start and user_path(controller.learned_set_file).exists():
        follower.mpc.restore(load_learned(controller.learned_set_file, controller))
    for remark in remarks + world.remarks:
        print(f"note: {remark}", file=sys.stderr)

    record = to_columns(closed_loop(follower, world))
    # Step times stay out of the files, so that equal runs give equal bytes.
    if arguments.csv:
        write_csv(arguments.csv, {name: record[name] for name in record if name != "step_time"})
    if arguments.plot:
        from .run_plot import plot_run

        plot_run(record, controller, arguments.plot)
    if arguments.json:
        print(json.dumps(measure(record, controller), indent=2))
    else:
        print(summary(record, controller))
    return 0


def _configure(arguments: argparse.Namespace) -> Configuration:
    controller, simulator, remarks = load_configuration(arguments.config)
    if arguments.lead:
        simulator = simulator.replace(
            lead=arguments.lead, initial_gap=-1, initial_speed=-1, steps=0
        )
    for option, name in _OVERRIDES.items():
        value = getattr(arguments, option)
        try:
            if option in ("gap", "speed") and value is not None and value < 0:
                raise ValueError(f"{name}: expected at least 0, got {value}")
            if value is not None:
                simulator = simulator.replace(**{name: value})
        except ValueError as error:
            raise ValueError(str(error).replace(name, f"--{option}", 1)) from None
    if arguments.set_speed is not None:
        try:
            controller = controller.replace(set_speed=arguments.set_speed)
        except ValueError as error:
            raise ValueError(f"--set-speed: {error}") from None
    return Configuration(controller, simulator, remarks)


def _refuse_to_overwrite_inputs(arguments: argparse.Namespace) -> None:
    inputs = {Path(name).resolve() for name in (arguments.config, arguments.lead) if name}
    for name in (arguments.csv, arguments.plot):
        if name and Path(name).exists() and Path(name).resolve() in inputs:
            raise ValueError(f"{name}: is an input of this run, and would be overwritten")
