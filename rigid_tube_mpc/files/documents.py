"""YAML documents."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Hashable, Iterator
from pathlib import Path
from typing import Any

import yaml

from .text import MAX_DOCUMENT_BYTES, read_text

# ROS reads with libyaml, which takes a tab as a space in more places than PyYAML's own parser.
_Parser: Any = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
# Text that is copied from a web page is spaced with these.
_HARD_SPACE = re.compile(r"(?<!\w)\u00a0|\u00a0(?!\w)")


class _BoundedComposer(yaml.composer.Composer):
    """Refuses aliases that stand for more than a file may hold."""

    def __init__(self, text: str) -> None:
        super().__init__()
        parser = _Parser(_HARD_SPACE.sub(" ", text))
        self.check_event, self.peek_event = parser.check_event, parser.peek_event
        self.get_event = parser.get_event
        self._sizes: dict[yaml.Node | None, int] = {}
        self._total = 0

    def compose_node(self, parent: yaml.Node | None, index: Any) -> Any:
        event, before = self.peek_event(), self._total
        if not isinstance(event, yaml.AliasEvent):
            self.anchors.pop(event.anchor, None)  # YAML lets an anchor be given anew
        node = super().compose_node(parent, index)
        if isinstance(event, yaml.AliasEvent):
            # A node that has no size yet contains its own alias.
            self._total += self._sizes.get(node, MAX_DOCUMENT_BYTES)
            if self._total > MAX_DOCUMENT_BYTES:
                problem = f"its aliases multiply to over {MAX_DOCUMENT_BYTES // 10**6} MB"
                mark: Any = event.start_mark
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=mark)
        else:
            self._total += 1 + len(getattr(event, "value", ""))
            self._sizes[node] = self._total - before
        return node


class _StrictLoader(_BoundedComposer, yaml.constructor.SafeConstructor, yaml.resolver.Resolver):
    """Also refuses a key that is given twice, and has no numbers in base 8 or 60."""

    def __init__(self, text: str) -> None:
        _BoundedComposer.__init__(self, text)
        yaml.constructor.SafeConstructor.__init__(self)
        yaml.resolver.Resolver.__init__(self)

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

    def construct_number(self, node: yaml.ScalarNode) -> int | float | str:
        """Return 012 as 12 and 1:30 as text, as YAML 1.2 does. PyYAML would give 10 and 90."""
        text = str(self.construct_scalar(node))
        if ":" in text:
            return text
        if re.fullmatch(r"[+-]?0[0-9_]+", text):
            return int(text.replace("_", ""))
        is_whole = node.tag.endswith("int")
        return self.construct_yaml_int(node) if is_whole else self.construct_yaml_float(node)


_StrictLoader.yaml_constructors = _StrictLoader.yaml_constructors | {
    f"tag:yaml.org,2002:{kind}": _StrictLoader.construct_number for kind in ("int", "float")
}


class _UntypedComposer(_BoundedComposer, yaml.resolver.BaseResolver):
    """Leaves a node without a tag unless the text gives one."""

    def resolve(self, kind: Any, value: Any, implicit: Any) -> str:
        return ""


@contextlib.contextmanager
def _naming(source: str | Path, text: str) -> Iterator[None]:
    try:
        yield
    except yaml.MarkedYAMLError as error:
        place, problem = "", error.problem
        if mark := error.problem_mark:
            place = f", line {mark.line + 1}"
            if re.match(r" *\t", "".join(text.splitlines()[mark.line : mark.line + 1])):
                problem = f"{problem}. Indent with spaces, not tabs"
        raise ValueError(f"{source}{place}: not valid YAML: {problem}") from None
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        raise ValueError(f"{source}: not valid YAML: {str(error).splitlines()[0]}") from None


def untyped_documents(text: str, source: str | Path) -> list[Any]:
    """Return the root node of each document, or raise a `ValueError` that names the `source`."""
    with _naming(source, text):
        composer, roots = _UntypedComposer(text), []
        while composer.check_node():
            roots.append(composer.get_node())
        return roots


def read_yaml(path: str | Path) -> dict[Any, Any]:
    """Return the mapping in a YAML file."""
    text = read_text(path)
    with _naming(path, text):
        document = _StrictLoader(text).get_single_data()
    if not isinstance(document, dict):
        raise ValueError(f"{path}: expected 'name: value' lines, got {document!r:.60}")
    return document
