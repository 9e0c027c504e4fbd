"""Which sections of a parameter file are a node's. The nodes and the command line both ask here."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

from .parameter_file import Section, nearest

_WILDCARDS = {"*": "/[^/]+", "**": "(/[^/]+)*"}
_MISSPELT = 0.9


class Selection(NamedTuple):
    """One node's part of a file.

    shared: the names that only sections for every node give, and that may be another node's.
    remarks: what may not be as it was meant.
    alarms: sections that seem to be meant for this node, and do not reach it.
    """

    values: dict[str, Any]
    shared: set[str]
    remarks: list[str]
    alarms: list[str]


def select(sections: list[Section], full_name: str, default_name: str) -> Selection:
    """Return what ROS would give the node `full_name`, such as /car/tube_controller.

    If no such section names the node, it would drive on the defaults. So one without a namespace,
    for its name or its default name, then counts too.
    """
    name = full_name.rpartition("/")[2]
    patterns = {one.pattern for one in sections if _matches(one.pattern, full_name)}
    lent = set()
    if not any(pattern.endswith(f"/{name}") for pattern in patterns):
        lent = {f"/{name}", f"/{default_name}", f"/**/{default_name}"}
    chosen = [one for one in sections if one.pattern in patterns | lent]
    named = [one for one in chosen if one.node not in _WILDCARDS]
    values = {key: value for one in chosen for key, value in one.values.items()}

    others = [one for one in sections if one not in chosen]
    if not named:
        strays = [one for one in others if nearest(one.node, [name, default_name], _MISSPELT)]
    elif all(one.pattern.startswith("/**/") for one in named):
        strays = [one for one in others if one.node == name]
    else:
        strays = []  # it has a section of its very own, so the others are other cars'
    remarks = [
        f"the section {one.pattern} is used for {full_name}, though ROS would not apply it"
        for one in named
        if one.pattern in lent
    ]
    remarks += [
        f"{key} is given twice under {one.pattern}, and the last value counts"
        for one in chosen
        for key in one.overruled
    ]
    remarks += [
        f"{key}: ROS reads {text} as the octal number {int(text, 8)}, and so do we. "
        f"For {int(text)}, leave out the leading zero"
        for one in chosen
        for key, text in one.octal
        if values[key] == one.values[key]
    ]
    alarms = [
        f"the section {one.pattern} is IGNORED, because this node is {full_name}. "
        f"Call the section {full_name} or /**/{name} if it is meant for this node"
        for one in strays
    ]
    return Selection(
        values, set(values).difference(*(one.values for one in named)), remarks, alarms
    )


def full_names(sections: list[Section], name: str) -> list[str]:
    """Return where a file expects nodes called `name` to be, for a caller that has no namespace."""
    named = [one.pattern for one in sections if one.node == name]
    every = [
        f"{one.pattern.rpartition('/')[0]}/{name}" for one in sections if one.node in _WILDCARDS
    ]
    for patterns in ([one for one in named if "*" not in one], named, every):
        found = [one.replace("/**", "").replace("*", "any") for one in patterns]
        # What holds everywhere says nothing of where the node is.
        if found := [one for one in found if one != f"/{name}" or one in named]:
            return found
    return [f"/{name}"]


def _matches(pattern: str, full_name: str) -> bool:
    parts = [_WILDCARDS.get(part, "/" + re.escape(part)) for part in pattern.split("/")[1:]]
    return re.fullmatch("".join(parts), full_name) is not None
