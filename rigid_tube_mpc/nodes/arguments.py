"""Parameter files and overrides, put into the form that ROS's strict parser takes."""

from __future__ import annotations

import json
import re
import sys
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from ..files.documents import parse_yaml
from ..files.parameter_file import node_values, read_sections
from ..files.text import user_path

Sections = list[tuple[str, dict[str, Any]]]
_NOTHING = "/no_node:\n  ros__parameters:\n    none: 0\n"


def normalised(arguments: Sequence[str], node: str, folder: Path) -> list[str]:
    """Return the command line with each parameter file replaced by a clean copy in `folder`.

    ROS refuses `[1, 0.5]`, UTF-16 and more, without naming the parameter, and it lets a node's own
    section beat a later `-p`. The copy holds this node's values under `/**`, so later ones win.
    """
    result = list(arguments)
    namespace = _remapped(arguments, node, ("__ns",), "").rstrip("/")
    name = _remapped(arguments, node, ("__node", "__name"), node)
    for index, flag in enumerate(arguments[:-1], 1):
        if flag == "--params-file":
            sections = read_sections(arguments[index])
            ours = _own_sections(sections, namespace, name, node)
            if not ours:
                where = f"{namespace}/{name}"
                print(f"[WARN] {arguments[index]} has no section for {where}", file=sys.stderr)
            values = {key: value for _, part in ours for key, value in part.items()}
            lines = [f"    {json.dumps(key)}: {_value(value)}\n" for key, value in values.items()]
            copy = folder / f"{index}.yaml"
            copy.write_text(
                f"/**:\n  ros__parameters:\n{''.join(lines)}" if lines else _NOTHING, "utf-8"
            )
            result[index] = str(copy)
        elif flag in ("-p", "--param") and ":=[" in arguments[index]:
            key, _, text = arguments[index].partition(":=")
            try:
                result[index] = f"{key}:={_value(parse_yaml(text, key))}"
            except ValueError:
                raise ValueError(f"{key}: expected a list such as [1, 2], got {text:.80}") from None
    return result


def named_files(arguments: Sequence[str], parameter: str) -> list[str]:
    """Return the command line's parameter files, and what any node gets as `parameter`."""
    files = [name for flag, name in pairwise(arguments) if flag == "--params-file"]
    # A pipe can be read only once, and cannot be overwritten.
    sections = [
        part for name in files if user_path(name).is_file() for _, part in read_sections(name)
    ]
    rules = [word.partition(":=") for word in arguments]
    given = [value.strip("'\"") for key, _, value in rules if key.split(":")[-1] == parameter]
    return [*files, *given, *(str(part[parameter]) for part in sections if parameter in part)]


def _remapped(arguments: Sequence[str], node: str, keys: tuple[str, ...], default: str) -> str:
    rules = (argument.partition(":=") for argument in arguments)
    return next((new for old, _, new in rules if old.removeprefix(f"{node}:") in keys), default)


def _own_sections(sections: Sections, namespace: str, name: str, default_name: str) -> Sections:
    """Return the sections that ROS would apply.

    If none of them names the node, it would drive on the defaults. So a section for its name, or
    its default name, then counts in any namespace, as it does for the command line.
    """
    exact = [pattern for pattern, _ in sections if _matches(pattern, f"{namespace}/{name}")]
    if not any(pattern.endswith(f"/{name}") for pattern in exact):
        exact += [f"/{name}", f"/{default_name}", f"/**/{default_name}"]
        if not any(pattern.endswith(f"/{default_name}") for pattern, _ in sections):
            node_values(sections, default_name)  # refuses a misspelt node name
    return [section for section in sections if section[0] in exact]


def _matches(pattern: str, full_name: str) -> bool:
    wildcards = {"*": "/[^/]+", "**": "(/[^/]+)*"}
    parts = [wildcards.get(part, "/" + re.escape(part)) for part in pattern.split("/")[1:]]
    return re.fullmatch("".join(parts), full_name) is not None


def _value(value: Any) -> str:
    """Spell a value for ROS. What it cannot carry goes as text, to be refused by name later."""
    if isinstance(value, list) and value and not any(isinstance(item, bool) for item in value):
        try:
            return f"[{', '.join(_number(float(item)) for item in value)}]"
        except (TypeError, ValueError, OverflowError):
            pass
    if isinstance(value, float):
        return _number(value)
    if isinstance(value, bool) or (isinstance(value, int) and abs(value) < 2**63):
        return json.dumps(value)
    return json.dumps(str(value), ensure_ascii=False)


def _number(value: float) -> str:
    return str(yaml.safe_dump(value)).splitlines()[0]
