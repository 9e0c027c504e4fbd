"""Road users as boxes in the plane, and how near they come to each other."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

_CORNERS = np.array([(0.5, 0.5), (-0.5, 0.5), (-0.5, -0.5), (0.5, -0.5)])


class Box(NamedTuple):
    """Its centre and velocity are x + iy."""

    centre: complex
    velocity: complex
    heading: float
    length: float
    width: float

    @property
    def sides(self) -> tuple[complex, complex]:
        """From its rear to its front, and from its right to its left."""
        forward = cmath.exp(1j * self.heading)
        return self.length * forward, 1j * self.width * forward

    @property
    def corners(self) -> np.ndarray:
        """Anticlockwise from its front left."""
        return np.asarray(self.centre + _CORNERS @ self.sides)


def clearance(one: Box, other: Box, seconds: float = 0.0) -> float:
    """Return the least distance in the last `seconds`, or less than 0 for an overlap.

    A fast car may clip a corner between two steps, so the way that they came counts too.
    """
    sweep = (other.velocity - one.velocity) * seconds
    # All differences between a point of each form a polygon, whose edges are these, both ways.
    edges = [edge for edge in (*one.sides, *other.sides, sweep) if abs(edge) > 1e-9]
    edges = sorted((-e if (e.imag, e.real) < (0, 0) else e for e in edges), key=cmath.phase)
    corner = other.centre - one.centre - (sweep + sum(edges)) / 2
    distance, is_inside = math.inf, True
    for edge in (*edges, *(-edge for edge in edges)):
        origin = -corner / edge
        distance = min(distance, abs(corner + edge * min(max(origin.real, 0.0), 1.0)))
        is_inside = is_inside and origin.imag >= 0
        corner += edge
    return -distance if is_inside else distance


def least_clearance(one: Box, others: Iterable[Box], seconds: float) -> float:
    """Return the least `clearance` to any of the others."""

    def at_least(other: Box) -> float:
        radii = (math.hypot(one.length, one.width) + math.hypot(other.length, other.width)) / 2
        return abs(other.centre - one.centre) - radii - abs(other.velocity - one.velocity) * seconds

    least = math.inf
    for other in sorted(others, key=at_least):
        if at_least(other) >= least:
            break
        least = min(least, clearance(one, other, seconds))
    return least
