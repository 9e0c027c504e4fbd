"""Adaptive cruise control around the tube controller."""

from .standalone import RoadPolicy

__all__ = ["RoadPolicy"]
