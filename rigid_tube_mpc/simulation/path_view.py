"""The path ahead as a line to draw things on. Points are x + iy, seen from the ego's origin."""

from __future__ import annotations

import numpy as np

from ..following import Follower

REACH = 200.0  # m ahead, for a full-size car
_POINTS = 201


class PathView:
    """The follower's plan, or else an arc of `curvature`.

    line: points at even distances up to `REACH`. Past the plan's end it goes straight on.
    planned: how many of them are the plan's own.
    """

    def __init__(self, follower: Follower, curvature: float = 0.0) -> None:
        self._front = follower.settings.ego_front_offset
        self._spacing = spacing = REACH * follower.settings.vehicle_scale / (_POINTS - 1)
        distances, path = spacing * np.arange(_POINTS), None
        if follower.settings.plan_input != "none":
            path = follower.path_ahead(distances)
        if path is None:
            start, self.planned = 0j, 0
            headings = np.clip(curvature * distances[1:], -np.pi / 2, np.pi / 2)
        else:
            steps = np.diff(path)
            latest = np.maximum.accumulate(np.arange(len(steps)) * (abs(steps) > spacing / 2))
            start, self.planned, headings = path[0], int(latest[-1]) + 2, np.angle(steps[latest])
        self._directions = np.exp(1j * headings)
        self.line = start + np.append(0, np.cumsum(self._directions) * spacing)

    def at(self, gap: float) -> tuple[complex, complex]:
        """Return the point `gap` ahead of the front bumper, and the direction there."""
        steps = (gap + self._front) / self._spacing
        index = int(min(max(steps, 0), _POINTS - 2))
        along = complex(self._directions[index])
        return complex(self.line[index]) + (steps - index) * self._spacing * along, along
