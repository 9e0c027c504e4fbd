"""Options that several commands share."""

from __future__ import annotations

import argparse
from typing import Any


class _Joined(argparse.Action):
    def __call__(self, parser: Any, given: Any, value: Any, option_string: Any = None) -> None:
        setattr(given, self.dest, ";".join(filter(None, [getattr(given, self.dest), value])))


def add_config_option(parser: argparse.ArgumentParser) -> None:
    """Declare the argument of `load_configuration`."""
    parser.add_argument(
        "--config",
        default="car_following",
        metavar="FILE",
        help="a parameter file, or a shipped one, such as road (default: car_following)",
    )


def add_bag_options(parser: argparse.ArgumentParser) -> None:
    """Declare how a bag's topics are chosen."""
    from ..recordings import ROLES  # slow to import, and not every command reads bags

    bag = parser.add_argument_group("bags", "Needed only if the usual names are absent or repeated")
    bag.add_argument("--namespace", metavar="NAME", help="use only the topics in this namespace")
    for role, meaning in ROLES.items():
        bag.add_argument(f"--{role}-topic", metavar="TOPIC", help=f"the topic of {meaning}")


def topics_in(arguments: argparse.Namespace) -> dict[str, str]:
    """Return the topics that those options name, by role."""
    given = {name: topic for name, topic in vars(arguments).items() if name.endswith("_topic")}
    return {name.removesuffix("_topic"): topic for name, topic in given.items() if topic}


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
