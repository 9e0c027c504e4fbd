"""A parameter file with some values changed."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from .parameter_file import Section, sections_in
from .text import read_text

_INDENT = "    "
_BLOCK = re.compile(r"^(?=[^\s#])", re.MULTILINE)


def edited(path: str | Path, changes: Mapping[str, Mapping[str, float]]) -> str:
    """Return the file's text with `changes`, which are by the pattern of a section.

    A value is changed where it stands, or else added. Comments are kept in a file of the usual
    layout. One in another layout is written anew.
    """
    text = read_text(path)
    sections = sections_in(text, path)
    wanted = {section.pattern: dict(section.values) for section in sections}
    nodes = {"*", "**", *(Section(pattern, {}).node for pattern in changes)}
    for usual, values in changes.items():
        named = [one.pattern for one in sections if one.node == Section(usual, {}).node]
        for name, value in values.items():
            holding = [one.pattern for one in sections if one.node in nodes and name in one.values]
            for pattern in holding or named or [usual]:
                wanted.setdefault(pattern, {})[name] = value
                text = _with_value(text, pattern, name, value)
    with suppress(ValueError):
        if {one.pattern: one.values for one in sections_in(text, path)} == wanted:
            return text
    whole: dict[str, Any] = {key: {"ros__parameters": values} for key, values in wanted.items()}
    return yaml.safe_dump(whole, sort_keys=False, allow_unicode=True)


def _with_value(text: str, pattern: str, name: str, value: float) -> str:
    blocks = _BLOCK.split(text.rstrip("\n") + "\n")
    heads = [f"/{block.partition(':')[0].strip('/')}" for block in blocks]
    if pattern not in heads:
        return f"{''.join(blocks)}\n{pattern}:\n  ros__parameters:\n{_INDENT}{name}: {value!r}\n"
    block = blocks[at := heads.index(pattern)]
    blocks[at], count = re.subn(rf"(?m)^( +{name}: *)[^\s#]+", rf"\g<1>{value!r}", block)
    if not count and (lines := list(re.finditer(r"(?m)^( +)\w+: *[^\s#].*\n", block))):
        end, indent = lines[-1].end(), lines[-1][1]
        blocks[at] = f"{block[:end]}{indent}{name}: {value!r}\n{block[end:]}"
    return "".join(blocks)
