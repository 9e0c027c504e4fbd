"""Disturbance samples from recorded data: tables and ROS 2 bags."""

from __future__ import annotations

from collections.abc import Mapping

from ..files.text import user_path
from ..following import ControllerSettings
from .bag import is_bag, samples_in_bag
from .replay import Samples
from .table import samples_in_table
from .topics import ROLES

__all__ = ["ROLES", "Samples", "read_samples"]


def read_samples(
    path: str, settings: ControllerSettings, topics: Mapping[str, str], namespace: str | None
) -> Samples:
    """Return the samples in a file of any kind. `topics`, by role, and `namespace` are for bags."""
    if is_bag(user_path(path)):
        return samples_in_bag(user_path(path), settings, topics, namespace)
    if topics or namespace:
        raise ValueError(f"{path}: is not a bag, so it has no topics. Leave those options out")
    return samples_in_table(path, settings)
