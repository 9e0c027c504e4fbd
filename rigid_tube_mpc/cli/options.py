"""Options that several commands share."""

from __future__ import annotations

import argparse
import math
from collections.abc import Collection
from typing import Any

from ..files.units import ACCELERATION, LENGTH, SPEED, TIME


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


def add_bag_options(
    parser: argparse.ArgumentParser, roles: Collection[str] = ()
) -> argparse._ArgumentGroup:
    """Declare how a bag's topics are chosen: all, or those of some `roles`."""
    # Slow to import, and not every command reads bags.
    from ..recordings.topics import ROLES, option_for

    bag = parser.add_argument_group("bags", "Needed only if the usual names are absent or repeated")
    bag.add_argument("--namespace", metavar="NAME", help="use only the topics in this namespace")
    for role in roles or ROLES:
        bag.add_argument(option_for(role), metavar="TOPIC", help=f"the topic of {ROLES[role]}")
    return bag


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


def add_log_options(parser: argparse.ArgumentParser, has_lead: bool = True) -> None:
    """Declare how the columns of a recorded drive are found. `log_options_in` returns them."""
    group = parser.add_argument_group("tables", "Needed only for what the file leaves open")
    add = group.add_argument
    add_speed_options(group)
    if has_lead:
        add("--gap-column", metavar="NAME", help="the column of the gap, bumper to bumper")
        add("--gap-unit", metavar="UNIT", help=f"its unit: {', '.join(LENGTH)}")
        add("--lead-column", metavar="NAME", help="the column of the lead's speed")
        add("--relative-column", metavar="NAME", help="or that of the lead's speed less our own")
        add("--lead-unit", metavar="UNIT", help="the unit of either")
    add("--command-column", metavar="NAME", help="the command's column, by name or number")
    add("--command-unit", metavar="UNIT", help=f"its unit: {', '.join(ACCELERATION)}")
    add(
        "--engaged-column",
        metavar="NAME[=VALUE]",
        help="the column that is true, or has this value, while the commands act; or NAME!=VALUE",
    )
    add_table_options(group)


def log_options_in(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return those of these options that were given, by keyword."""
    if arguments.rate is not None and not 0 < arguments.rate < math.inf:
        raise ValueError(f"--rate: expected more than 0, got {arguments.rate}")
    return {
        name: value
        for name, value in vars(arguments).items()
        if value and name.endswith(("column", "unit", "rate", "where", "sheet", "decimal"))
    }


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
