"""Configurations for `assess`, and its report."""

import contextlib
import io
import json
from pathlib import Path

import yaml

from rigid_tube_mpc.assessment.subject import subject_of
from rigid_tube_mpc.cli.main import main
from rigid_tube_mpc.simulation.configuration import load_configuration

SHIPPED = "road", "radar", "traffic", "town", "autoware", "carla", "f1tenth"
VAN = {
    **{"dead_time": 0.25, "actuator_lag": 0.45, "brake_gain": 0.8, "max_braking_jerk": 4.0},
    **{"vehicle_dead_time": 0.25, "vehicle_lag": 0.45, "vehicle_brake_gain": 0.8},
    **{"vehicle_max_braking_jerk": 4.0, "time_gap": 4.0, "lead_braking": 8.0},
}


def written(path, **values):
    """Write a road configuration, and return its name."""
    document = {"/**": {"ros__parameters": {"model": "time_gap", **values}}}
    Path(path).write_text(yaml.safe_dump(document))
    return str(path)


def subject(config="road", **simulator):
    given = load_configuration(config)
    return subject_of(given._replace(simulator=given.simulator.replace(**simulator)))


def as_json(*words):
    """Return a command's exit code and its report."""
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        code = main([*map(str, words), "--json"])
    return code, json.loads(printed.getvalue())


def assessed(config, folder, *more, runs=1, jobs=1):
    words = "--config", config, "--output", folder, "--runs", runs, "--jobs", jobs, *more
    code, report = as_json("assess", *words)
    assert code == {"pass": 0, "fail": 1}[report["verdict"]]
    assert bool(report["failures"]) == (report["verdict"] == "fail")
    return report


def broken(report):
    """Return the numbers of the rules that are broken, from 1."""
    return [number for number, rule in enumerate(report["rules"], 1) if not rule["kept"]]
