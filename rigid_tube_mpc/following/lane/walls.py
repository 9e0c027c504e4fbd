"""Telling a wall that grazes the corridor, as at an apex, from something that stands in it."""

from __future__ import annotations

import math

import numpy as np

from ...arrays import Array
from ..settings import ControllerSettings

# The wall's line runs through the middles of two stretches, which end this far before a point.
_STRETCHES = np.array([[1.5], [4.5], [9.0]])  # m
_BUMPS = 0.1  # m by which a wall may jut out from that line, with the noise, at any scale
_STEEPEST = 1.0  # across the path, per metre along it
_BESIDE = 2.0  # corridor widths: farther returns are not of a wall that grazes


def wall_offsets(found: np.ndarray, places: np.ndarray, settings: ControllerSettings) -> Array:
    """Return how far aside the wall is that each of those `found` goes on from, or NaN for none.

    They and all `places` are station + i offset. What steps inwards from a wall is not of it.
    """
    scale, offsets = settings.vehicle_scale, np.full(len(found), math.nan)
    for side in 1, -1:
        # Mirrored, each side is the left.
        wall, points = (one.real + 1j * side * one.imag for one in (places, found))
        wall = np.sort(wall[(wall.imag > 0) & (wall.imag <= _BESIDE * settings.corridor_width)])
        ends = wall.real.searchsorted(points.real - scale * _STRETCHES)
        sums, counts = np.diff(np.append(0, wall.cumsum())[ends], axis=0), np.diff(ends, axis=0)
        near, far = sums * (1 / np.where(counts, counts, math.nan))
        slopes = (near - far).imag / (near - far).real
        line = near.imag + slopes * (points.real - near.real)
        is_wall = (points.imag >= np.maximum(line - _BUMPS, 0)) & (slopes >= -_STEEPEST)
        offsets[is_wall] = np.maximum(line, points.imag)[is_wall]  # it may flatten, or be rough
    return offsets
