"""ROS 2 parameter files, read without ROS. What ROS accepts means the same here."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from .documents import untyped_documents
from .parameter_values import octal_spellings, value_of
from .text import read_text, user_path

_SECTION = "ros__parameters"


class Section(NamedTuple):
    """The values for the nodes that fit `pattern`. Nested names are joined by dots.

    overruled: the names that are given again, with another value.
    octal: the names and spellings of numbers such as 012, which ROS reads as 10.
    """

    pattern: str
    values: dict[str, Any]
    overruled: tuple[str, ...] = ()
    octal: tuple[tuple[str, str], ...] = ()

    @property
    def node(self) -> str:
        """The pattern without its namespace."""
        return self.pattern.rpartition("/")[2]


def shipped_folder() -> Path:
    """Return the folder of the configurations and scenarios that come with the package."""
    package = Path(__file__).absolute().parents[1]
    return package / "config" if (package / "config").is_dir() else package.parent / "config"


def locate(name: str | Path, folder: Path) -> Path:
    """Return the file `name`, or else the YAML file of that name in `folder`."""
    path = user_path(name)
    shipped = {file.stem: file for file in sorted(folder.glob("*.yaml"))}
    if (path.exists() and not path.is_dir()) or path.parent != Path():
        return path
    if path.name.removesuffix(".yaml") in shipped:
        return shipped[path.name.removesuffix(".yaml")]
    raise ValueError(f"{name}: no such file, nor one of the shipped {', '.join(shipped)}")


def read_sections(path: str | Path) -> list[Section]:
    """Return a file's sections as ROS orders them: a repeated one is merged into the first."""
    return sections_in(read_text(path), path)


def sections_in(text: str, path: str | Path) -> list[Section]:
    """Return the sections in the text of the file `path`."""
    merged: dict[str, list[tuple[str, Any]]] = {}
    try:
        for root in untyped_documents(text, path):
            for pattern, values in _sections(root, "", path):
                merged.setdefault(pattern, []).extend(values)
        return [_section(pattern, nodes) for pattern, nodes in merged.items()]
    except RecursionError:
        raise ValueError(f"{path}: its names are nested too deeply") from None


def _section(pattern: str, nodes: list[tuple[str, Any]]) -> Section:
    given = [(name, value_of(node)) for name, node in nodes]
    values = dict(given)
    overruled = {name for name, value in given if value not in [values[name]]}
    octal = [
        (name, text) for name, node in dict(nodes).items() for text in octal_spellings(node)[:1]
    ]
    return Section(f"/{pattern.strip('/')}", values, tuple(sorted(overruled)), tuple(octal))


def _sections(
    node: Any, pattern: str, path: str | Path
) -> Iterator[tuple[str, Iterator[tuple[str, Any]]]]:
    if not isinstance(node, yaml.MappingNode) and (pattern or node.value):
        raise ValueError(
            f"{path}, line {node.start_mark.line + 1}: expected '{pattern.rsplit('/')[-1]}' "
            f"under a node's name and '{_SECTION}:', which has two underscores"
        )
    for key, branch in _entries(node):
        if not key.startswith(_SECTION):
            name = f"{pattern.rstrip('/')}/{key.lstrip('/')}" if pattern else key
            yield from _sections(branch, name, path)
        elif pattern and (isinstance(branch, yaml.MappingNode) or not branch.value):
            yield pattern, _values(branch, "")
        else:
            raise ValueError(f"{path}: expected a node's name above '{_SECTION}:' and values below")


def _values(node: Any, prefix: str) -> Iterator[tuple[str, Any]]:
    for key, branch in _entries(node):
        if isinstance(branch, yaml.MappingNode):
            yield from _values(branch, f"{prefix}{key}.")
        else:
            yield prefix + key, branch


def _entries(node: Any) -> list[tuple[str, Any]]:
    """Return a mapping's keys and branches, after those that it takes from others by `<<`."""
    taken: dict[str, Any] = {}
    own = []
    for key, branch in node.value:
        sources = branch.value if isinstance(branch, yaml.SequenceNode) else [branch]
        if key.value == "<<" and all(isinstance(one, yaml.MappingNode) for one in sources):
            taken.update(entry for source in reversed(sources) for entry in _entries(source))
        else:
            own.append((key.value if isinstance(key.value, str) else str(value_of(key)), branch))
    keys = {key for key, _ in own}
    return [entry for entry in taken.items() if entry[0] not in keys] + own


def nearest(name: str, names: Iterable[str], cutoff: float = 0.0) -> str | None:
    """Return the one of `names` that is most like `name`, if it is as alike as `cutoff`."""
    return next(iter(difflib.get_close_matches(name.lower(), list(names), 1, cutoff)), None)
