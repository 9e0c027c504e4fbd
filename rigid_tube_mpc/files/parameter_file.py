"""ROS 2 parameter files, read without ROS."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from .documents import read_yaml
from .text import user_path

_SECTION = "ros__parameters"
_MAX_DEPTH = 20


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


def read_sections(path: str | Path) -> list[tuple[str, dict[str, Any]]]:
    """Return each node pattern in a parameter file with its values, in the file's order."""
    return list(_sections(read_yaml(path), "", path, 0))


def _sections(
    tree: Any, pattern: str, path: str | Path, depth: int
) -> Iterator[tuple[str, dict[str, Any]]]:
    if not isinstance(tree, dict) or depth > _MAX_DEPTH:
        raise ValueError(
            f"{path}: expected '{pattern.rsplit('/')[-1]}' under a node's name and '{_SECTION}:', "
            "which has two underscores"
        )
    for key, branch in tree.items():
        if key != _SECTION:
            yield from _sections(branch, f"{pattern}/{str(key).strip('/')}", path, depth + 1)
        elif pattern and isinstance(branch or {}, dict):
            yield pattern, {str(name): value for name, value in (branch or {}).items()}
        else:
            raise ValueError(f"{path}: expected a node's name above '{_SECTION}:' and values below")


def node_values(sections: list[tuple[str, dict[str, Any]]], node: str) -> dict[str, Any]:
    """Return the values for the node named `node`, in the last namespace that has one."""
    return list(values_by_namespace(sections, node).values())[-1]


def values_by_namespace(
    sections: list[tuple[str, dict[str, Any]]], node: str
) -> dict[str, dict[str, Any]]:
    """Return the values for each node named `node` that the file speaks of. Later sections win."""
    own = []
    for pattern, section in sections:
        namespace, name = pattern.rsplit("/", 1)
        if name in (node, "*", "**"):
            own.append((None if "*" in namespace or pattern == "/**" else namespace, name, section))
        elif nearest(name, [node], 0.9):
            raise ValueError(f"{name}: no such node. The nearest name is '{node}'")
    named = [space for space, name, _ in own if name == node and space is not None]
    found: dict[str, dict[str, Any]] = {}
    for space in named or [space for space, _, _ in own if space is not None] or [""]:
        values = found[space or "/"] = {}
        for namespace_of_section, name, section in own:
            if _covers(namespace_of_section, name, space):
                values.update(section)
    return found


def _covers(namespace: str | None, name: str, space: str) -> bool:
    return namespace in (None, space) or (name == "**" and space.startswith(f"{namespace}/"))


def nearest(name: str, names: Iterable[str], cutoff: float = 0.0) -> str | None:
    """Return the one of `names` that is most like `name`, if it is as alike as `cutoff`."""
    return next(iter(difflib.get_close_matches(name.lower(), list(names), 1, cutoff)), None)
