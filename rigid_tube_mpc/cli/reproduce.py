"""`rigid-tube-mpc reproduce`: the paper's experiments, as figures, CSV files and one page."""

from __future__ import annotations

import argparse
from pathlib import Path

from ..experiments import EXPERIMENTS
from ..experiments.page import FILES, PAGE, render_page, write_files
from ..experiments.runner import Runner
from ..experiments.study import Study
from ..files.text import user_path
from ..files.writing import check_outputs, write_atomically


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    parser.add_argument(
        "--output",
        type=Path,
        default=Path("output/reproduce"),
        metavar="DIR",
        help="folder for the results (default: %(default)s)",
    )
    parser.add_argument("--quick", action="store_true", help="fewer and shorter runs")
    parser.add_argument(
        "--jobs", type=int, default=-1, metavar="N", help="workers (default: -1, one per core)"
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="default: %(default)s")


def run(arguments: argparse.Namespace) -> int:
    """Run every experiment, and print where the page is."""
    if arguments.jobs < 1 and arguments.jobs != -1:
        raise ValueError(
            f"--jobs: expected at least 1, or -1 for one per core, got {arguments.jobs}"
        )
    if arguments.seed < 0:
        raise ValueError(f"--seed: expected at least 0, got {arguments.seed}")
    folder = user_path(arguments.output)
    check_outputs(folder / name for name in FILES)
    # An interrupted run leaves no page of older results.
    write_atomically(folder / PAGE, "This run of `rigid-tube-mpc reproduce` has not finished.\n")

    study = Study(arguments.seed, arguments.quick)
    runner = Runner(study, arguments.jobs)
    sections = []
    for experiment in EXPERIMENTS:
        sections.append(experiment(study, runner))
        write_files(sections[-1], folder)
    write_atomically(folder / PAGE, render_page(study, sections))
    print(f"Our results beside the paper's: {folder / PAGE}")
    return 0
