"""Reading text as people save it, and writing it so that no reader sees half of it."""

from __future__ import annotations

import codecs
import contextlib
import os
import re
import shutil
import time
import uuid
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import yaml

MAX_TABLE_BYTES = 500_000_000
MAX_DOCUMENT_BYTES = 2_000_000
# No save takes this long, so an older draft has no writer left.
ABANDONED_DRAFT_SECONDS = 600
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def user_path(path: str | Path) -> Path:
    """Return `path` with a leading ~ expanded, if it names a home folder."""
    try:
        return Path(path).expanduser()
    except RuntimeError:
        return Path(path)


def read_text(path: str | Path, limit: int = MAX_DOCUMENT_BYTES) -> str:
    """Return a file's text with plain line ends, from UTF-8, UTF-16, UTF-32 or Windows-1252."""
    try:
        with user_path(path).open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise ValueError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > limit:
        raise ValueError(f"{path}: expected at most {limit // 10**6} MB, got more")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:200]
    if encoding is None and head.count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        # Names and numbers are ASCII, so a wrong code page can only garble titles and comments.
        text = data.decode(encoding or "cp1252", errors="replace")
    if "\0" in text:
        raise ValueError(f"{path}: expected text, got a binary file. Save it as CSV or plain text")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


class _UniqueKeyLoader(yaml.SafeLoader):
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


def read_yaml(path: str | Path) -> dict[Any, Any]:
    """Return the mapping in a YAML file."""
    text = read_text(path).replace("\u00a0", " ")
    try:
        document = yaml.load(text, _UniqueKeyLoader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise ValueError(f"{path}{line}: not valid YAML: {error.problem}") from None
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        raise ValueError(f"{path}: not valid YAML: {str(error).splitlines()[0]}") from None
    if not isinstance(document, dict):
        raise ValueError(f"{path}: expected 'name: value' lines, got {document!r:.60}")
    return document


def write_atomically(path: str | Path, text: str) -> None:
    """Replace a file whole: after a crash it holds the old text or the new, never a mixture."""
    target = user_path(path)
    try:
        if target.exists() and not target.is_file():
            target.write_text(text, encoding="utf-8")  # a pipe or a device cannot be replaced
            return
        target = target.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        _remove_abandoned_drafts(target)
        draft = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.tmp")
        try:
            with draft.open("x", encoding="utf-8", newline="") as file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise ValueError(f"{path}: cannot be written: {error.strerror}") from None


def _remove_abandoned_drafts(target: Path) -> None:
    """Clear up after saves that were killed. Failing to do so must not stop this save."""
    draft_name = re.compile(rf"\.{re.escape(target.name)}\.[0-9a-f]{{8}}\.tmp")
    oldest = time.time() - ABANDONED_DRAFT_SECONDS
    with contextlib.suppress(OSError):
        for file in target.parent.iterdir():
            with contextlib.suppress(OSError):
                if draft_name.fullmatch(file.name) and file.lstat().st_mtime < oldest:
                    file.unlink()
