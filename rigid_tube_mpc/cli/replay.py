"""`rigid-tube-mpc replay`: what the controller would have done on a recorded drive, and why."""

from __future__ import annotations

import argparse
import json
import logging
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

from joblib import Parallel, delayed
from tqdm import tqdm

from ..files.text import user_path
from ..files.writing import Draft, check_outputs
from ..following import ControllerSettings, Follower
from ..following.inputs.plan_file import plan_of
from ..recordings import folders_read
from ..recordings.bag import Bag
from ..recordings.exports import McapExport, row_of, write_row
from ..recordings.findings import NOTICEABLE, Findings
from ..recordings.replay import Step, replay, settings_for
from ..recordings.storage import bag_files, is_bag
from ..simulation.configuration import files_of, learned_at_start, load_configuration
from ..simulation.film import Film, FilmedFollower
from .main import BAD_INPUT
from .options import add_bag_options, add_config_option, add_jobs_option, check_jobs, topics_in


class Outputs(NamedTuple):
    """The files to write for one bag."""

    csv: str | None
    plot: str | None
    output: str | None
    animate: str | None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add = parser.add_argument
    add("bags", nargs="+", metavar="BAG", help="a ROS 2 bag (folder, .mcap or .db3)")
    add_config_option(parser)
    add("--csv", metavar="FILE", help="write one row per control step")
    add("--plot", metavar="FILE", help="draw the drive, as PNG, SVG or PDF")
    add("-o", "--output", metavar="FILE", help="write commands, explanations and markers as MCAP")
    add("--animate", metavar="FILE", help="draw the drive from above, as a GIF")
    add("--json", action="store_true", help="print the report as JSON")
    add_jobs_option(parser)
    add_bag_options(parser)


def run(arguments: argparse.Namespace) -> int:
    """Replay each bag, and report. One that cannot be read does not stop the others."""
    check_jobs(arguments.jobs)
    configuration, bags = load_configuration(arguments.config), arguments.bags
    outputs = _outputs(arguments)
    inputs = [file for bag in bags for file in _files_of(bag)]
    named = [name for files in outputs for name in files]
    folders = [folder for bag in bags for folder in folders_read(bag)]
    check_outputs(named, [*inputs, *files_of(arguments.config, configuration)], folders)
    if arguments.plot:
        from ..files.figures import check_format  # Matplotlib is slow to import

        check_format(arguments.plot)
    if arguments.animate:
        from .animation import check_name

        check_name(arguments.animate)
    for remark in configuration.remarks + plan_of(configuration.controller)[1]:
        print(f"note: {remark}", file=sys.stderr)

    shared = configuration.controller, topics_in(arguments), arguments.namespace
    jobs = 1 if len(bags) == 1 else arguments.jobs
    reports = Parallel(jobs)(
        delayed(_attempt)(bag, files, line, *shared)
        for line, (bag, files) in enumerate(zip(bags, outputs, strict=True))
    )
    errors = [report["error"] for report in reports if "error" in report]
    if arguments.json and (len(bags) > 1 or not errors):
        print(json.dumps(reports if len(bags) > 1 else reports[0], indent=2))
    elif texts := [_text(report) for report in reports if "error" not in report]:
        print("\n\n".join(texts))
    for error in errors:
        print(f"rigid-tube-mpc replay: {error}", file=sys.stderr)
    return BAD_INPUT if errors else 0


def _files_of(bag: str) -> list[Path]:
    try:
        return [user_path(bag), *bag_files(user_path(bag))]
    except (ValueError, OSError):  # its replay will say so
        return [user_path(bag)]


def _outputs(arguments: argparse.Namespace) -> list[Outputs]:
    """With several bags, each one's name goes before the suffix, or its number if names repeat."""
    given = Outputs(arguments.csv, arguments.plot, arguments.output, arguments.animate)
    if len(arguments.bags) == 1:
        return [given]
    paths = [user_path(bag).absolute() for bag in arguments.bags]
    names = [path.name if path.is_dir() else path.stem for path in paths]
    if len(set(names)) < len(names):
        names = [f"{number}.{name}" for number, name in enumerate(names, 1)]

    def named(file: str | None, name: str) -> str | None:
        return file and f"{file.removesuffix(Path(file).suffix)}.{name}{Path(file).suffix}"

    return [Outputs(*(named(file, name) for file in given)) for name in names]


def _attempt(
    name: str,
    outputs: Outputs,
    line: int,
    settings: ControllerSettings,
    topics: dict[str, str],
    namespace: str | None,
) -> dict[str, Any]:
    # The report counts what the library would log, and a worker is a process of its own.
    logging.getLogger("rigid_tube_mpc").addHandler(logging.NullHandler())
    try:
        if user_path(name).exists() and not is_bag(user_path(name)):
            raise ValueError(f"{name}: expected a ROS 2 bag: a folder, or an .mcap or .db3 file")
        with Bag(user_path(name), settings, topics, namespace) as bag:
            return {"bag": name, **_replayed(bag, settings, outputs, line)}
    except (ValueError, OSError) as error:
        return {"bag": name, "error": str(error)}


def _replayed(
    bag: Bag, settings: ControllerSettings, outputs: Outputs, line: int
) -> dict[str, Any]:
    findings, recording, film = Findings(), bag.recording(), Film()
    wanted, settings = settings, settings_for(recording, settings)
    if outputs.plot:
        from .replay_plot import ReplayPlot

    def new_follower() -> Follower:
        follower = FilmedFollower(settings, film) if outputs.animate else Follower(settings)
        if learned := learned_at_start(settings):
            follower.mpc.restore(learned)
        return follower

    def take(step: Step) -> None:
        findings.add(step)
        row = row_of(step, findings.start) if table or plot else {}
        if table:
            write_row(table, row)
        if plot:
            plot.add(row)
        if export:
            export.add(step)

    with ExitStack() as stack:
        # Nothing is replaced until the whole bag has been read.
        table, mcap = (
            stack.enter_context(Draft(name)) if name else None
            for name in (outputs.csv, outputs.output)
        )
        export, plot = mcap and McapExport(mcap), ReplayPlot() if outputs.plot else None
        events = stack.enter_context(_progress(recording.events, bag, line))
        replay(recording._replace(events=events), new_follower, take)
        if not findings.steps:
            raise ValueError(f"{bag.path}: gives no control step. Do its states have stamps?")
        if export:
            export.finish()
        for draft in filter(None, (table, mcap)):
            draft.keep()
        if plot and outputs.plot:
            plot.save(findings, settings, outputs.plot)
    if outputs.animate:
        from .animation import save_animation

        save_animation(film, settings, outputs.animate)
    return {
        "topics": bag.topics,
        "clock": bag.clock.source,
        "acted": next((role for role in ("applied", "command") if role in bag.topics), "measured"),
        "lacks_plan": settings.plan_input != wanted.plan_input,
        "steps": findings.steps,
        "duration": round(findings.steps * settings.period, 9),
        "start": findings.start / 1e9,
        "statuses": dict(findings.statuses.most_common()),
        "sources": dict(findings.sources.most_common()),
        "compared_steps": findings.compared,
        "differing_steps": findings.differing,
        "largest_difference": findings.largest_difference if findings.compared else None,
        "events": [findings.described(event) for event in findings.events],
        "files": list(filter(None, outputs)),
    }


def _progress(events: Any, bag: Bag, line: int) -> Any:
    """Show a bar on a terminal. A log gets one only for a long replay, and seldom."""
    watched = sys.stderr.isatty()
    return tqdm(
        events,
        desc=bag.path.name,
        total=bag.count,
        unit=" messages",
        position=line if watched else 0,
        delay=1 if watched else 10,
        mininterval=0.2 if watched else 10,
        leave=not watched,
    )


def _text(report: dict[str, Any]) -> str:
    def shares(counts: dict[str, int]) -> str:
        return ", ".join(f"{name} {count / report['steps']:.1%}" for name, count in counts.items())

    topics = report["topics"]
    rows = {
        "Bag": report["bag"],
        "Topics": ", ".join(topics.values()),
        "Steps": f"{report['steps']} in {report['duration']:.1f} s, "
        f"from {report['start']:.3f} s on {report['clock']}",
        "What acted": topics.get(report["acted"], "the measured acceleration: someone else drove"),
        "Decided by": shares(report["sources"]),
        "Statuses": shares(report["statuses"]),
    }
    if report["lacks_plan"]:
        rows["Plan"] = "none was found, so this is a drive without one. Name it with --plan-topic"
    if report["compared_steps"]:
        rows["Differences"] = (
            f"{report['differing_steps']} of {report['compared_steps']} recorded commands, in "
            f"status or by over {NOTICEABLE} m/s^2. The largest is "
            f"{report['largest_difference']:.3g} m/s^2"
        )
    if report["files"]:
        rows["Wrote"] = ", ".join(report["files"])
    lines = [f"{name:<13}{value}" for name, value in rows.items()]
    lines += (
        ["", *map(_line, report["events"])]
        if report["events"]
        else ["", "No firm braking, hold or fault."]
    )
    return "\n".join(lines)


def _line(event: dict[str, Any]) -> str:
    span = f"{event['time']:.1f} to {event['end']:.1f} s"
    words = f"{event['command']:+.2f} m/s^2, {event['status']}, by {event['explanation']}"
    return f"{span:>20}  {event['kind']:<19} {words}" + f"; {event['detail']}" * bool(
        event["detail"]
    )
