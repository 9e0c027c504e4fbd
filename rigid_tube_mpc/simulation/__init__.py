"""Vehicles, leads, the closed loop and its metrics."""

from .. import moved  # noqa: F401
