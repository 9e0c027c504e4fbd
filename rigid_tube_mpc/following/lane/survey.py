"""One list of objects, as the frames of those that are in our way."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..inputs.objects import ObjectList
from ..settings import ControllerSettings
from .arc import Arc
from .conflicts import Conflicts, conflicts
from .corridor import Placed, place
from .frames import Frame, Passage
from .guide import Guide
from .roadside import Roadside
from .turning import Turning


class Survey(NamedTuple):
    """All that one list shows.

    is_roadside: whether an object seems to be a post on the outside of a bend.
    is_guess: whether only the arc's bend puts an object in our way.
    """

    ego: Passage
    objects: ObjectList
    placed: Placed
    conflicts: Conflicts
    is_roadside: np.ndarray
    is_guess: np.ndarray

    def frame(self, index: int, by_bend: bool = False) -> Frame:
        """Return one object along the lane, or along the bend that it may be in."""
        placed, ego = self.placed, self.ego
        gap, speed = placed.gap.item(index), placed.speed.item(index)
        if by_bend:
            gap = placed.gap_by_bend.item(index)
            speed = math.hypot(speed, placed.sideways.item(index))
        return Frame(ego.stamp, ego.odometer + gap, speed, gap, 0.0, self.objects.ids[index])

    @property
    def damage(self) -> str:
        """Say how many objects could not be used, if any."""
        count = self.objects.lost + int(np.count_nonzero(~self.placed.has_speed))
        return f"objects with a non-finite or absurd place or speed: {count}" if count else ""


class Surveyor:
    """Remembers what tells a sensor's kind of velocities, and a row of posts."""

    def __init__(self, settings: ControllerSettings, guide: Guide) -> None:
        self.settings, self._guide = settings, guide
        self._roadside, self._turning = Roadside(settings), Turning(settings)

    def survey(self, objects: ObjectList, ego: Passage) -> Survey:
        """Take in a list, and the ego at its stamp. A `ValueError` says that the two do not fit."""
        settings, path = self.settings, self._guide.path(ego.reading)
        yaw_rate = self._guide.arc.yaw_rate(ego.reading)
        if objects.frame is None:
            self._turning.update(objects, ego.stamp, yaw_rate)
        placed = place(objects, ego.reading, path, yaw_rate * self._turning.is_included, settings)
        arc = path if isinstance(path, Arc) else None
        found = conflicts(placed, ego.speed, arc, settings)
        is_roadside = is_guess = np.zeros(len(objects), bool)
        if arc:
            is_roadside = self._roadside.among(placed, found, ego)
            is_guess = placed.stands & ~placed.is_straight_ahead
        if self._guide.is_creeping:
            found = found._replace(counts=found.counts & ~is_guess, stays=found.stays & ~is_guess)
        return Survey(ego, objects, placed, found, is_roadside, is_guess)
