"""Options that several commands share."""

from __future__ import annotations

import argparse
from collections.abc import Collection
from typing import Any

from ..files.units import SPEED, TIME


class _Joined(argparse.Action):
    def __call__(self, parser: Any, given: Any, value: Any, option_string: Any = None) -> None:
        setattr(given, self.dest, ";".join(filter(None, [getattr(given, self.dest), value])))


def add_config_option(parser: argparse.ArgumentParser, default: str = "car_following") -> None:
    """Declare the argument of `load_configuration`."""
    parser.add_argument(
        "--config",
        default=default,
        metavar="FILE",
        help=f"a parameter file, or a shipped one, such as road (default: {default})",
    )


def add_jobs_option(parser: argparse.ArgumentParser) -> None:
    """Declare the number of worker processes."""
    parser.add_argument(
        "--jobs", type=int, default=-1, metavar="N", help="workers (default: -1, one per core)"
    )


def check_jobs(jobs: int) -> None:
    """Refuse a number of workers that makes no sense."""
    if jobs < 1 and jobs != -1:
        raise ValueError(f"--jobs: expected at least 1, or -1 for one per core, got {jobs}")


def add_bag_options(parser: argparse.ArgumentParser, roles: Collection[str] = ()) -> None:
    """Declare how a bag's topics are chosen: all, or those of some `roles`."""
    from ..recordings import ROLES  # slow to import, and not every command reads bags

    bag = parser.add_argument_group("bags", "Needed only if the usual names are absent or repeated")
    bag.add_argument("--namespace", metavar="NAME", help="use only the topics in this namespace")
    for role in roles or ROLES:
        bag.add_argument(f"--{role}-topic", metavar="TOPIC", help=f"the topic of {ROLES[role]}")


def topics_in(arguments: argparse.Namespace) -> dict[str, str]:
    """Return the topics that those options name, by role."""
    given = {name: topic for name, topic in vars(arguments).items() if name.endswith("_topic")}
    return {name.removesuffix("_topic"): topic for name, topic in given.items() if topic}


def add_speed_options(group: argparse._ArgumentGroup) -> None:
    """Declare how a table's time and speed are found."""
    add = group.add_argument
    add("--column", metavar="NAME", help="the speed's column, by name or number")
    add("--unit", metavar="UNIT", help=f"its unit: {', '.join(SPEED)}, or as in '0.1 km/h'")
    add("--time-column", metavar="NAME", help="the time's column; 1+2 adds nanoseconds to seconds")
    add("--time-unit", metavar="UNIT", help=f"its unit: {', '.join(TIME)}, or as in '0.1 s'")
    add("--rate", type=float, metavar="HZ", help="rows are evenly spaced: ignore any time column")


def add_table_options(group: argparse._ArgumentGroup) -> None:
    """Declare the arguments of `read_table`."""
    add = group.add_argument
    add(
        "--where",
        action=_Joined,
        metavar="COLUMN=VALUE",
        help="use only these rows; with != take them for empty. May be repeated",
    )
    add("--sheet", metavar="NAME", help="the sheet of an .xlsx workbook (default: the first)")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, . or ,")
