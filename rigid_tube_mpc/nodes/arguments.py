"""Parameter files and overrides, put into the form that ROS's strict parser takes."""

from __future__ import annotations

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml

from ..following.parameter_file import node_values, read_sections


def normalised(arguments: Sequence[str], node: str, folder: Path) -> list[str]:
    """Return the command line with each parameter file replaced by a clean copy in `folder`.

    ROS refuses `[1, 0.5]`, UTF-16 and more, without naming the parameter. The command line takes
    such files, and the nodes must take the same ones.
    """
    result = list(arguments)
    for index, flag in enumerate(arguments[:-1], 1):
        if flag == "--params-file":
            sections = read_sections(arguments[index])
            node_values(sections, node)  # refuses a misspelt node name
            copy = folder / f"{index}.yaml"
            merged: dict[str, dict[str, Any]] = {}
            for pattern, values in sections:
                merged.setdefault(_anywhere(pattern), {}).update(values)
            copy.write_text("".join(map(_section, merged.items())) or _NOTHING, encoding="utf-8")
            result[index] = str(copy)
        elif flag in ("-p", "--param") and ":=[" in arguments[index]:
            name, _, text = arguments[index].partition(":=")
            try:
                result[index] = f"{name}:={_value(yaml.safe_load(text))}"
            except yaml.YAMLError:
                raise ValueError(
                    f"{name}: expected a list such as [1.0, 2.0], got {text}"
                ) from None
    return result


_NOTHING = "/no_node:\n  ros__parameters:\n    none: 0\n"


def _anywhere(pattern: str) -> str:
    """Let a bare node name match in any namespace, as it does for the command line."""
    return f"/**{pattern}" if pattern.count("/") == 1 and "*" not in pattern else pattern


def _section(item: tuple[str, dict[str, Any]]) -> str:
    pattern, values = item
    lines = [f"    {json.dumps(name)}: {_value(value)}\n" for name, value in _flat(values, "")]
    return f"{json.dumps(pattern)}:\n  ros__parameters:\n{''.join(lines)}" if lines else ""


def _flat(values: dict[Any, Any], prefix: str) -> list[tuple[str, Any]]:
    pairs = []
    for name, value in values.items():
        nested = isinstance(value, dict) and value and prefix.count(".") < 10
        pairs += _flat(value, f"{prefix}{name}.") if nested else [(f"{prefix}{name}", value)]
    return pairs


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
