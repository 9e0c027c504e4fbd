"""Telling a wall that grazes the corridor, as at an apex, from something that stands in it."""

from __future__ import annotations

import math

import numpy as np

from ...arrays import Array
from ..settings import ControllerSettings
from .returns import Returns

# The wall's line runs through the middles of two stretches, which end this far before a point.
_STRETCHES = np.array([[1.5], [4.5], [9.0]])  # m
_BUMPS = 0.1  # m by which a wall may jut out from that line, with the noise, at any scale
_STEEPEST = 1.0  # across the path, per metre along it
_CORE = 0.25  # of the corridor's width: a wall that reaches this closes the way
_LONGEST_TAPER = 20.0  # m from where it enters the corridor to there
_BESIDE = 2.0  # corridor widths: farther returns are not of a wall that grazes


def grazing(candidates: np.ndarray, returns: Returns, settings: ControllerSettings) -> np.ndarray:
    """Return which of the `candidates` among the returns are of a wall that we pass."""
    places, width = returns.places, settings.corridor_width
    offsets = np.full(len(places), math.nan)
    if candidates.any():
        beside = places[np.abs(places.imag) <= _BESIDE * width + abs(returns.own_offset)]
        offsets[candidates] = _wall_offsets(places[candidates], beside, settings.vehicle_scale)
    # One that closes the way does so from where it enters.
    closes_at = places.real[offsets <= _CORE * width / 2].min(initial=math.inf)
    is_before = places.real < closes_at - _LONGEST_TAPER * settings.vehicle_scale
    return np.asarray(~np.isnan(offsets) & is_before)


def _wall_offsets(found: np.ndarray, places: np.ndarray, scale: float) -> Array:
    """Return how far aside the wall is that each goes on from, or NaN if it steps in from none."""
    offsets = np.full(len(found), math.nan)
    for side in 1, -1:
        # Mirrored, each side is the left.
        wall, points = (one.real + 1j * side * one.imag for one in (places, found))
        wall = np.sort(wall[wall.imag > 0])
        ends = wall.real.searchsorted(points.real - scale * _STRETCHES)
        sums, counts = np.diff(np.append(0, wall.cumsum())[ends], axis=0), np.diff(ends, axis=0)
        near, far = sums * (1 / np.where(counts, counts, math.nan))
        slopes = (near - far).imag / (near - far).real
        line = near.imag + slopes * (points.real - near.real)
        is_wall = (points.imag >= np.maximum(line - _BUMPS, 0)) & (slopes >= -_STEEPEST)
        offsets[is_wall] = np.maximum(line, points.imag)[is_wall]  # it may flatten, or be rough
    return offsets
