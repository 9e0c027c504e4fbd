"""`rigid-tube-mpc learn`: a learned-set file from recorded data."""

from __future__ import annotations

import argparse
import json
import sys
from typing import Any

from ..files.learned_file import check_replaceable, save_learned
from ..files.writing import check_outputs
from ..following import ControllerSettings
from ..following.tube.models import bounds_of, describe_bounds
from ..learning import Learner
from ..recordings import files_read, folders_read, read_samples
from ..sets import Polytope
from ..simulation.configuration import files_of, load_configuration
from .options import add_bag_options, add_config_option, add_log_options, log_options_in, topics_in

DEFAULT_OUTPUT = "learned_set.json"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    parser.add_argument(
        "input",
        metavar="INPUT",
        help="a table of disturbances or of a drive, or a ROS 2 bag (folder, .mcap or .db3)",
    )
    add_config_option(parser)
    parser.add_argument(
        "-o",
        "--output",
        "--out",
        metavar="FILE",
        help=f"where to save; by default the config's learned_set_file, or {DEFAULT_OUTPUT}",
    )
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    add_log_options(parser)
    add_bag_options(parser)


def run(arguments: argparse.Namespace) -> int:
    """Learn from all samples of the input, save the set, and report on it."""
    configuration = load_configuration(arguments.config)
    settings = configuration.controller
    output = arguments.output or settings.learned_set_file or DEFAULT_OUTPUT
    # Before a replay that may take minutes. The set itself is not read, but replaced.
    named = set(files_of(arguments.config, configuration)) - {settings.learned_set_file}
    check_outputs([output], [*files_read(arguments.input), *named], folders_read(arguments.input))
    check_replaceable(output, settings)
    table, topics = log_options_in(arguments), topics_in(arguments)
    samples = read_samples(arguments.input, settings, topics, arguments.namespace, **table)
    if not len(samples.rows):
        raise ValueError(
            ". ".join([f"{arguments.input}: holds no usable sample", *samples.remarks])
        )
    for remark in configuration.remarks + samples.remarks:
        print(remark, file=sys.stderr)

    prior = Polytope.box(settings.prior_lower, settings.prior_upper)
    learner = Learner(prior, settings.required_samples, shape=settings.shape)
    learner.learn(samples.rows)
    save_learned(output, learner, settings)
    fitted = learner.fitter.fit(learner.memory.maxima())
    result = {"output": output, **_figures(learner, settings), "fitted_alpha": fitted.alpha}
    print(json.dumps(result, indent=2) if arguments.json else _report(result, settings))
    return 0


def _figures(learner: Learner, settings: ControllerSettings) -> dict[str, Any]:
    needed, (lower, upper) = settings.samples_for_epsilon, bounds_of(learner.fit)
    return {
        "samples": learner.samples,
        "alpha": learner.fit.alpha,
        "offset": learner.fit.offset.tolist(),
        "lower": lower.tolist(),
        "upper": upper.tolist(),
        "epsilon": learner.risk_bound(settings.gamma),
        "gamma": settings.gamma,
        "outside_prior": learner.outside_prior,
        "samples_needed": needed,
        "samples_wanted": max(needed - learner.samples, 0),
    }


def _report(result: dict[str, Any], settings: ControllerSettings) -> str:
    wanted = result["samples_wanted"] or "no"
    rows = {
        "Samples": result["samples"],
        "Outside the prior": result["outside_prior"],
        "alpha": f"{result['alpha']:.6g}",
        "Offset": ", ".join(f"{value:.6g}" for value in result["offset"]),
        "Bounds": describe_bounds(result["lower"], result["upper"], settings.model),
        "epsilon": f"{result['epsilon']:.4g}, with confidence {1 - settings.gamma:.15g}",
        "The bound wants"
        if settings.shape == "facets"
        else "Theorem 1 wants": f"{wanted} more samples: epsilon {settings.epsilon:g} "
        f"takes {result['samples_needed']}",
        "Saved to": result["output"],
    }
    lines = [f"{name:<19}{value}" for name, value in rows.items()]
    if result["samples"] < settings.required_samples:
        lines.append(
            f"The prior stays in force until there are {settings.required_samples} samples. "
            f"Those so far would give alpha {result['fitted_alpha']:.6g}."
        )
    if result["outside_prior"]:
        lines.append("The set is capped by the prior. Widen it to cover the samples outside.")
    return "\n".join(lines)
