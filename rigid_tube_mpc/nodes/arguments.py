"""Parameter files and overrides, put into the form that ROS's strict parser takes."""

from __future__ import annotations

import json
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml

from ..following.parameter_file import node_values, read_sections

_NOTHING = "/no_node:\n  ros__parameters:\n    none: 0\n"


def normalised(arguments: Sequence[str], node: str, folder: Path) -> list[str]:
    """Return the command line with each parameter file replaced by a clean copy in `folder`.

    ROS refuses `[1, 0.5]`, UTF-16 and more, without naming the parameter, and it lets a node's own
    section beat a later `-p`. The copy holds this node's values under `/**`, so later ones win.
    """
    result = list(arguments)
    namespace = _remapped(arguments, "__ns", "").rstrip("/")
    names = {node, _remapped(arguments, "__node", _remapped(arguments, "__name", node))}
    for index, flag in enumerate(arguments[:-1], 1):
        if flag == "--params-file":
            sections = read_sections(arguments[index])
            ours = [part for part in sections if _matches(part[0], namespace, names)]
            node_values(
                [part for part in sections if part not in ours], node
            )  # refuses a misspelt node name
            if not ours:
                where = f"{namespace}/{node}"
                print(f"[WARN] {arguments[index]} has no section for {where}", file=sys.stderr)
            values = {name: value for _, part in ours for name, value in part.items()}
            lines = [f"    {json.dumps(name)}: {_value(value)}\n" for name, value in values.items()]
            copy = folder / f"{index}.yaml"
            copy.write_text(
                f"/**:\n  ros__parameters:\n{''.join(lines)}" if lines else _NOTHING, "utf-8"
            )
            result[index] = str(copy)
        elif flag in ("-p", "--param") and ":=[" in arguments[index]:
            name, _, text = arguments[index].partition(":=")
            try:
                result[index] = f"{name}:={_value(yaml.safe_load(text))}"
            except yaml.YAMLError:
                raise ValueError(f"{name}: expected a list such as [1, 2], got {text}") from None
    return result


def _remapped(arguments: Sequence[str], key: str, default: str) -> str:
    rules = (argument.partition(":=") for argument in arguments)
    return next((value for name, _, value in rules if name.split(":")[-1] == key), default)


def _matches(pattern: str, namespace: str, names: set[str]) -> bool:
    """Apply ROS's wildcards. A bare name matches in any namespace, as for the command line."""
    wildcards = {"*": "/[^/]+", "**": "(/[^/]+)*"}
    parts = [wildcards.get(part, "/" + re.escape(part)) for part in pattern.split("/")[1:]]
    expression = "".join(parts if len(parts) > 1 else [wildcards["**"], *parts])
    return any(re.fullmatch(expression, f"{namespace}/{name}") for name in names)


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
