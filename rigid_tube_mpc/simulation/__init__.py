"""Vehicles, leads, the closed loop and its metrics."""

from ..moved import keep_paths_in

keep_paths_in(__name__)
