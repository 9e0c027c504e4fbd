"""Vehicles, leads, the closed loop and its metrics."""
