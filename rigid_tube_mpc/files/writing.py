"""Writing a file so that no reader sees half of it."""

from __future__ import annotations

import contextlib
import os
import re
import shutil
import time
import uuid
from pathlib import Path

from .text import user_path

# No save takes this long, so an older draft has no writer left.
ABANDONED_DRAFT_SECONDS = 600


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
