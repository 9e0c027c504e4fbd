"""`rigid-tube-mpc identify`: a car's dead time, lag and brakes, from a log."""

from __future__ import annotations

import argparse
import json
import math
import sys
from typing import Any

import numpy as np

from ..files.parameter_edits import edited
from ..files.parameter_file import locate, shipped_folder
from ..files.units import ACCELERATION
from ..files.writing import check_outputs, write_atomically
from ..following import ControllerSettings
from ..following.parameters import TIME_GAP
from ..recordings import files_read, folders_read
from ..recordings.identification.advice import changes, configured, unsafe
from ..recordings.identification.log import ROLES, read_log
from ..recordings.identification.result import MANOEUVRES, NO_LIMITER, Identified, identify
from ..simulation.configuration import files_of, load_configuration
from .options import (
    add_bag_options,
    add_config_option,
    add_speed_options,
    add_table_options,
    topics_in,
)

_TABLE_OPTIONS = (
    *("command_column", "command_unit", "column", "unit", "time_column", "time_unit", "rate"),
    *("where", "sheet", "decimal"),
)
_UNITS = {"dead_time": " s", "actuator_lag": " s", "brake_gain": "", "max_braking_jerk": " m/s^3"}
_POOR_FIT = 0.8  # of the acceleration's variance
_USUAL_DRIVE_GAINS = 0.8, 1.25


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add = parser.add_argument
    add(
        "log", metavar="LOG", help="a ROS 2 bag, a run's CSV, or a table of time, command and speed"
    )
    add_config_option(parser, default="road")
    add("-o", "--output", metavar="FILE", help="write the configuration with the car's values")
    add("--plot", metavar="FILE", help="draw the fit against the log, as PNG, SVG or PDF")
    add("--json", action="store_true", help="print the report as JSON")
    table = parser.add_argument_group("tables", "Needed only for what the file leaves open")
    add = table.add_argument
    add("--command-column", metavar="NAME", help="the command's column, by name or number")
    add("--command-unit", metavar="UNIT", help=f"its unit: {', '.join(ACCELERATION)}")
    add_speed_options(table)
    add_table_options(table)
    add_bag_options(parser, ROLES)


def run(arguments: argparse.Namespace) -> int:
    """Identify the car, compare it with the configuration, and report."""
    configuration = load_configuration(arguments.config)
    settings, path = configuration.controller, arguments.log
    if arguments.output and settings.model != TIME_GAP:
        raise ValueError(
            f"--output: the model {settings.model} has no dead time, lag or brakes to set. "
            "Use a road configuration, as with --config road"
        )
    if arguments.rate is not None and not 0 < arguments.rate < math.inf:
        raise ValueError(f"--rate: expected more than 0, got {arguments.rate}")
    outputs = [arguments.output, arguments.plot]
    inputs = [*files_read(path), *files_of(arguments.config, configuration)]
    check_outputs(outputs, inputs, folders_read(path))
    if arguments.plot:
        from ..files.figures import check_format  # Matplotlib is slow to import

        check_format(arguments.plot)
    table = {name: getattr(arguments, name) for name in _TABLE_OPTIONS}
    log = read_log(path, settings, topics_in(arguments), arguments.namespace, **table)
    for remark in (*configuration.remarks, *log.remarks):
        print(f"note: {remark}", file=sys.stderr)
    try:
        found = identify(log, settings.speed_scale)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None

    if arguments.plot:
        from .identify_plot import plot_fit

        plot_fit(found, settings, arguments.plot)
    if arguments.output:
        file = locate(arguments.config, shipped_folder())
        write_atomically(arguments.output, edited(file, changes(found, settings)))
    report = _report(found, settings) | {"source": log.source, "files": list(filter(None, outputs))}
    print(json.dumps(report, indent=2) if arguments.json else _text(report))
    return 0


def _report(found: Identified, settings: ControllerSettings) -> dict[str, Any]:
    names, known = [*MANOEUVRES, "delay", "drive_gain", "saturation"], found.known
    logged, fitted = found.accelerations()
    error = float(np.sqrt(np.nanmean((logged - fitted) ** 2)))
    return {
        **{name: round(known[name].value, 4) if name in known else None for name in names},
        "uncertainty": {name: round(known[name].uncertainty, 4) for name in names if name in known},
        "unknown": found.unknown,
        "least_braking_jerk": found.least_jerk,
        "hardest_command": round(found.hardest_command, 4),
        "configured": configured(settings),
        "unsafe": unsafe(found, settings),
        "seconds": round(found.evidence.seconds, 2),
        "glitch_seconds": round(found.evidence.glitches, 2),
        "error": round(error, 4),
        "explained": round(1 - error**2 / float(np.nanvar(logged)), 4),
    }


def _text(report: dict[str, Any]) -> str:
    rows = {
        "Read": ", ".join(f"the {what} from {name}" for what, name in report["source"].items()),
        "Fit": f"{report['seconds']:.0f} s of driving. It explains {report['explained']:.0%} of "
        f"the acceleration, and misses by {report['error']:.2f} m/s^2 rms",
        **{
            name: f"{_value(report, name, unit):<28} configured: {report['configured'][name]:g}"
            for name, unit in _UNITS.items()
        },
        "Hardest command": f"{report['hardest_command']:.1f} m/s^2. Harder braking is not shown",
    }
    if report["files"]:
        rows["Wrote"] = ", ".join(report["files"])
    findings = [
        *_verdict(report),
        *(f"UNSAFE: {name} {problem}." for name, problem in report["unsafe"].items()),
        *(f"To show {name}: {manoeuvre}." for name, manoeuvre in report["unknown"].items()),
        *_cautions(report),
    ]
    return "\n".join([*(f"{name:<18}{value}" for name, value in rows.items()), "", *findings])


def _verdict(report: dict[str, Any]) -> list[str]:
    """Clear only what was found."""
    unknown, lines = report["unknown"], []
    shown = ", ".join(name for name in MANOEUVRES if name not in unknown)
    if shown and not report["unsafe"]:
        lines.append(
            f"The log shows only {shown}: not configured on the unsafe side."
            if unknown
            else "The log shows nothing that is configured on the unsafe side."
        )
    if unchecked := [name for name in unknown if name not in report["unsafe"]]:
        lines.append(f"NOT CHECKED: {', '.join(unchecked)}. The car may be worse than configured.")
    return lines


def _value(report: dict[str, Any], name: str, unit: str) -> str:
    value, least = report[name], report["least_braking_jerk"]
    if name == "max_braking_jerk" and value == 0:
        return f"no limit below {NO_LIMITER:g}{unit}"
    if name == "max_braking_jerk" and value is None and least:
        return f"unknown, but over {least:g}{unit}"
    if value is None:
        return "unknown"
    return f"{value:.3f} +- {report['uncertainty'][name]:.3f}{unit}"


def _cautions(report: dict[str, Any]) -> list[str]:
    cautions, drive = [], report["drive_gain"]
    if report["delay"] is not None and report["unknown"].keys() & {"dead_time", "actuator_lag"}:
        cautions.append(f"Together, the dead time and the lag are {_value(report, 'delay', ' s')}.")
    if drive is not None and not _USUAL_DRIVE_GAINS[0] <= drive <= _USUAL_DRIVE_GAINS[1]:
        cautions.append(f"The drive gives {drive:.0%} of a positive command; 100% is assumed.")
    if report["glitch_seconds"]:
        cautions.append(
            f"Left out {report['glitch_seconds']:.0f} s around changes of speed that no command "
            "could have made."
        )
    if report["explained"] < _POOR_FIT:
        cautions.append(
            "The fit is poor: the speed is noisy, or the car is another kind. See --plot."
        )
    return cautions
