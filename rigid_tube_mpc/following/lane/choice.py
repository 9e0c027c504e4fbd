"""Which object of a list is the lead, and which is the car beyond it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..inputs.objects import ObjectList
from ..settings import ControllerSettings
from .arc import Arc
from .corridor import Placed, place
from .frames import Frame, Passage
from .path import Path
from .roadside import Roadside
from .turning import Turning

_LEAVING_TIME = 0.3  # s
_KEPT_OCCUPANTS = 6
_RANGE_ERROR = 0.05  # m per m of gap
_SIDEWAYS_JUMP = 0.6  # of the corridor's width: less than the distance to the next lane


class Choice(NamedTuple):
    """The two nearest objects in the corridor. One that is missing from the list is `None`.

    departed: those that this list shows to have left the corridor.
    remark: what was wrong with objects that did not matter.
    """

    lead: Frame | None
    beyond: Frame | None
    departed: list[Frame]
    remark: str


@dataclass
class _Occupant:
    """An object that has been taken. `index` is its place in the latest list, if it was there."""

    frame: Frame
    offset: float
    index: int | None
    entered: int
    last_inside: int
    has_moved: bool = False

    def place_at(self, stamp: int) -> float:
        return self.frame.place + self.frame.speed * (stamp - self.frame.stamp) / 1e9

    def is_kept(self, stamp: int, grace: float) -> bool:
        """Say so for no longer than it was inside, or one false frame would become many."""
        return stamp - self.last_inside <= min(grace * 1e9, self.last_inside - self.entered)


class LeadChoice:
    """Remembers who is in the corridor. Ids help to tell objects apart, but are not needed."""

    def __init__(self, settings: ControllerSettings) -> None:
        self._settings = settings
        self._occupants: list[_Occupant] = []
        self._roadside, self._turning = Roadside(settings), Turning(settings)

    def choose(self, objects: ObjectList, ego: Passage, path: Path, yaw_rate: float) -> Choice:
        """Take in a list, and the ego at its stamp. A `ValueError` says that it is of no use."""
        stamp = ego.stamp
        if objects.frame is None:
            self._turning.update(objects, stamp, yaw_rate)
        turn_rate = yaw_rate if self._turning.is_included else 0.0
        placed = place(objects, ego.reading, path, turn_rate, self._settings)

        def frame_of(index: int) -> Frame:
            gap, speed = placed.gap.item(index), placed.speed.item(index)
            return Frame(stamp, ego.odometer + gap, speed, gap, 0.0, objects.ids[index])

        is_roadside = np.zeros(len(objects), bool)
        if isinstance(path, Arc):
            is_roadside = self._roadside.among(placed, stamp, ego.odometer, ego.speed)
        is_free = np.ones(len(objects), bool)
        occupants, departed = [], []
        for occupant in self._occupants:
            index = occupant.index = self._find(occupant, objects, placed, is_free, ego)
            if index is None:
                # An object without a place may be this one.
                if objects.lost or occupant.is_kept(stamp, self._settings.lead_memory):
                    occupants += [occupant] if occupant.place_at(stamp) > ego.odometer else []
                continue
            is_free[index] = False
            occupant.frame, occupant.offset = frame_of(index), placed.offset.item(index)
            occupant.has_moved = occupant.has_moved or not placed.stands[index]
            if placed.stays[index] and (occupant.has_moved or not is_roadside[index]):
                occupant.last_inside = stamp
            if occupant.is_kept(stamp, _LEAVING_TIME):
                occupants.append(occupant)
            else:
                departed.append(occupant.frame)
        entering = np.flatnonzero(is_free & placed.enters & ~is_roadside)
        for index in entering[np.argsort(placed.gap[entering])[:_KEPT_OCCUPANTS]].tolist():
            offset = placed.offset.item(index)
            occupants.append(_Occupant(frame_of(index), offset, index, stamp, stamp))
        self._occupants = sorted(occupants, key=lambda one: one.place_at(stamp))[:_KEPT_OCCUPANTS]
        return self._nearest_two(objects, placed, departed)

    def _find(
        self,
        occupant: _Occupant,
        objects: ObjectList,
        placed: Placed,
        is_free: np.ndarray,
        ego: Passage,
    ) -> int | None:
        """Return the index of the object that is `occupant`, if one is."""
        if not is_free.any():
            return None
        settings, name = self._settings, occupant.frame.id
        gap = occupant.place_at(ego.stamp) - ego.odometer
        along = (placed.gap - gap) / (settings.jump_distance + _RANGE_ERROR * abs(gap))
        across = (placed.offset - occupant.offset) / (_SIDEWAYS_JUMP * settings.corridor_width)
        if name and name in objects.ids:
            across[objects.ids.index(name)] = 0.0
        misfits = np.where(is_free, np.hypot(along, across), math.inf)
        return int(misfits.argmin()) if misfits.min() <= 1 else None

    def _nearest_two(self, objects: ObjectList, placed: Placed, departed: list[Frame]) -> Choice:
        first, others = next(iter(self._occupants), None), self._occupants[1:]
        lead, beyond = (
            one.frame if one and one.index is not None and placed.has_speed[one.index] else None
            for one in (first, next((one for one in others if one.index is not None), None))
        )
        damaged = objects.lost + int(np.count_nonzero(~placed.has_speed))
        remark = f"objects with a non-finite or absurd place or speed: {damaged}" if damaged else ""
        if lead is None and (objects.lost or (first and first.index is not None)):
            raise ValueError(f"{remark}, and one of them may be the lead")
        return Choice(lead, beyond, departed, remark)
