"""Recorded data, as tables and ROS 2 bags: its replay, and the disturbance samples in it."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..files.text import user_path
from ..following import ControllerSettings
from .bag import Bag
from .samples import Samples, samples_in
from .storage import bag_files, bag_folders, is_bag
from .table import samples_in_table
from .topics import ROLES

__all__ = ["ROLES", "Samples", "files_read", "folders_read", "read_samples"]


def files_read(path: str) -> list[Path]:
    """Return the files that make up a recording."""
    return bag_files(file) if is_bag(file := user_path(path)) else [file]


def folders_read(path: str) -> list[Path]:
    """Return the folders that make up a recording, in which nothing may be written."""
    return bag_folders(user_path(path))


def read_samples(
    path: str,
    settings: ControllerSettings,
    topics: Mapping[str, str],
    namespace: str | None,
    **table_options: Any,
) -> Samples:
    """Return the samples in a file of any kind. `topics`, by role, and `namespace` are for bags."""
    if is_bag(user_path(path)):
        if any(table_options.values()):
            raise ValueError(f"{path}: is a bag. Leave the options for tables out")
        with Bag(user_path(path), settings, topics, namespace, needs_input=True) as bag:
            return samples_in([bag.recording()], settings)
    if topics or namespace:
        raise ValueError(f"{path}: is not a bag, so it has no topics. Leave those options out")
    return samples_in_table(path, settings, **table_options)
