"""YAML documents."""

from __future__ import annotations

from collections.abc import Hashable
from pathlib import Path
from typing import Any

import yaml

from .text import MAX_DOCUMENT_BYTES, read_text


class _StrictLoader(yaml.SafeLoader):
    """Refuses a key that is given twice, and aliases that stand for more than a file may hold."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._sizes: dict[yaml.Node | None, int] = {}
        self._total = 0

    def compose_node(self, parent: yaml.Node | None, index: Any) -> yaml.Node | None:
        event: Any = self.peek_event()  # type: ignore[no-untyped-call]
        before, mark = self._total, event.start_mark
        node = super().compose_node(parent, index)
        if isinstance(event, yaml.AliasEvent):
            # A node that has no size yet contains its own alias.
            self._total += self._sizes.get(node, MAX_DOCUMENT_BYTES)
            if self._total > MAX_DOCUMENT_BYTES:
                problem = f"its aliases multiply to over {MAX_DOCUMENT_BYTES // 10**6} MB"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=mark)
        else:
            self._total += 1 + len(getattr(event, "value", ""))
            self._sizes[node] = self._total - before
        return node

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(
                        problem=f"'{key.value}' is given twice", problem_mark=key.start_mark
                    )
                seen.add(key.value)
        return super().construct_mapping(node, deep)


def parse_yaml(text: str, source: str | Path) -> Any:
    """Return the value of a YAML text, or raise a `ValueError` that names its `source`."""
    try:
        return yaml.load(text.replace("\u00a0", " "), _StrictLoader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise ValueError(f"{source}{line}: not valid YAML: {error.problem}") from None
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        raise ValueError(f"{source}: not valid YAML: {str(error).splitlines()[0]}") from None


def read_yaml(path: str | Path) -> dict[Any, Any]:
    """Return the mapping in a YAML file."""
    document = parse_yaml(read_text(path), path)
    if not isinstance(document, dict):
        raise ValueError(f"{path}: expected 'name: value' lines, got {document!r:.60}")
    return document
