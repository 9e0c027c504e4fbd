"""Text, as people save it."""

from __future__ import annotations

import codecs
import io
import re
import shlex
from collections.abc import Iterator
from pathlib import Path

MAX_TABLE_BYTES = 500_000_000
MAX_DOCUMENT_BYTES = 2_000_000
OUT_OF_MEMORY = "out of memory. Use a shorter recording or fewer steps, or allow more memory"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    """Names and numbers are ASCII, so a wrong code page can only garble titles and comments."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(__name__, _as_windows_1252)


def user_path(path: str | Path) -> Path:
    """Return `path` with a leading ~ expanded, if it names a home folder."""
    try:
        return Path(path).expanduser()
    except RuntimeError:
        return Path(path)


def option(name: str, value: str = "") -> str:
    """Return how a message names a reader's option, to users of a command and of a node alike."""
    given = f" {shlex.quote(value)}" if value else ""
    return f"--{name}{given} (parameter lead_{name.replace('-', '_')})"


def without_parameters(message: str) -> str:
    """Leave out the parameters that `option` names, which are only for the simulator's lead."""
    return re.sub(r" \(parameter lead_\w+\)", "", message)


def check_size(path: str | Path, size: int, limit: int) -> None:
    """Refuse a file of more than `limit` bytes."""
    if size > limit:
        raise ValueError(f"{path}: expected at most {limit // 10**6} MB, got more")


def read_lines(path: str | Path, limit: int) -> Iterator[str]:
    """Yield a file's lines, without their ends, from UTF-8, UTF-16, UTF-32 or Windows-1252."""
    try:
        with user_path(path).open("rb") as file:
            check_size(path, user_path(path).stat().st_size, limit)
            text = io.TextIOWrapper(file, _encoding(file.peek(200)[:200]), errors=__name__)
            size, unfinished = 0, ""
            while part := text.read(2**18):
                if "\0" in part:
                    raise ValueError(
                        f"{path}: expected text, got a binary file. Save it as CSV or plain text"
                    )
                part = part if size else part.lstrip("\ufeff")
                *lines, unfinished = (unfinished + part).split("\n")
                size += len(part)
                check_size(path, size, limit)  # a pipe has no size to ask for
                if len(unfinished) > MAX_DOCUMENT_BYTES:
                    raise ValueError(f"{path}: has a line of over {MAX_DOCUMENT_BYTES // 10**6} MB")
                yield from lines
            yield unfinished.rstrip("\x1a")
    except OSError as error:
        raise ValueError(f"{path}: cannot be read: {error.strerror}") from None


def read_text(path: str | Path) -> str:
    """Return a small file's text, with plain line ends."""
    return "\n".join(read_lines(path, MAX_DOCUMENT_BYTES))


def _encoding(head: bytes) -> str:
    marked = next((name for mark, name in _MARKS if head.startswith(mark)), None)
    if marked is None and head.count(0) > len(head) / 3:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return marked or "utf-8"
