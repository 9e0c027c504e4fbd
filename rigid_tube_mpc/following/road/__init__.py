"""Adaptive cruise control around the tube controller."""

from .policy import RoadPolicy

__all__ = ["RoadPolicy"]
