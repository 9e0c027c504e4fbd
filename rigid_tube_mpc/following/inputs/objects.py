"""A list of objects, free of any message type. A point of the plane is a complex number, x + iy."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

MAX_OBJECTS, MAX_CORNERS = 1000, 50_000
MAX_POSITION = 1e8  # m
_LARGEST_BODY = 1000.0  # m
_UNIT_BOX = (0.5, 0.5), (-0.5, 0.5), (-0.5, -0.5), (0.5, -0.5)


class Solid(NamedTuple):
    """A box in space: its rotation (x, y, z, w), and its size along its own three axes."""

    rotation: tuple[float, float, float, float]
    size: tuple[float, float, float]


class Body(NamedTuple):
    """One object: its centre and velocity in the list's frame, and its outline.

    vx: NaN if the velocity is not measured. It is then taken from the places.
    vy: NaN if it is not known. The object is then taken to move along the road.
    heading: NaN if it is not known. The object is then taken to lie along the road.
    length, width: 0 if they are not known.
    footprint: corners around the centre, with x along the heading. They replace the box.
    z, solid: for a frame that may not be level, such as a camera's.
    """

    x: float
    y: float
    vx: float = 0.0
    vy: float = 0.0
    heading: float = math.nan
    length: float = 0.0
    width: float = 0.0
    id: int = 0
    footprint: Sequence[complex] = ()
    z: float = 0.0
    solid: Solid | None = None


def _is_placed(body: Body) -> bool:
    return abs(body.x) <= MAX_POSITION and abs(body.y) <= MAX_POSITION


def check_count(objects: int) -> None:
    """Refuse a list that is too long, before any time is spent on it."""
    if objects > MAX_OBJECTS:
        raise ValueError(f"the list has {objects} objects, and the limit is {MAX_OBJECTS}")


class ObjectList:
    """The objects at one stamp, as arrays.

    frame: the fixed frame that they are in, or `None` for that of the ego's sensor. The parameter
        `object_velocity` says what the velocities then mean.
    mount: that sensor's, in place of the parameter `sensor_mount`.
    lost: how many had no usable place, and were left out.
    """

    def __init__(
        self, bodies: Sequence[Body], frame: str | None, mount: Sequence[float] = ()
    ) -> None:
        check_count(len(bodies))
        placed = list(filter(_is_placed, bodies))
        self.bodies, self.frame, self.mount = bodies, frame, mount
        self.lost = len(bodies) - len(placed)
        self._numbers = numbers = np.array([body[:7] for body in placed], float).reshape(-1, 7)
        uses = Counter(body.id for body in placed)
        self.ids = [body.id if uses[body.id] == 1 else 0 for body in placed]
        self.centres, self.velocities = np.ascontiguousarray(numbers[:, :4]).view(complex).T
        self.headings = np.where(np.isfinite(numbers[:, 4]), numbers[:, 4], np.nan)
        if sum(len(body.footprint) for body in placed) > MAX_CORNERS:
            raise ValueError(f"the footprints have over {MAX_CORNERS} corners, which is the limit")
        self._footprints = {
            index: np.array(body.footprint, complex)
            for index, body in enumerate(placed)
            if body.footprint and all(abs(corner) <= _LARGEST_BODY for corner in body.footprint)
        }

    def __len__(self) -> int:
        return len(self.ids)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ObjectList) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    @property
    def _key(self) -> tuple[object, ...]:
        return self.frame, self.lost, self._numbers.tobytes()

    def only(self, is_kept: np.ndarray) -> ObjectList:
        """Return it with some of its objects, and with those that were lost."""
        verdicts = iter(is_kept.tolist())
        kept = [body for body in self.bodies if not _is_placed(body) or next(verdicts)]
        return self if len(kept) == len(self.bodies) else ObjectList(kept, self.frame, self.mount)

    def outlines(self, length: float, width: float) -> tuple[np.ndarray, np.ndarray]:
        """Return all corners, each around its centre, and the index of the object of each.

        An object whose own size is missing or absurd gets `length` and `width`.
        """
        sizes = self._numbers[:, 5:]
        sizes = np.where((sizes > 0) & (sizes <= _LARGEST_BODY), sizes, (length, width))
        boxed = np.delete(np.arange(len(self)), list(self._footprints))
        corners = [(sizes[boxed, None] * _UNIT_BOX).view(complex).ravel()]
        if not self._footprints:
            return corners[0], boxed.repeat(len(_UNIT_BOX))
        owners = np.array([*boxed, *self._footprints], int)
        counts = [len(_UNIT_BOX)] * len(boxed) + [len(one) for one in self._footprints.values()]
        return np.concatenate([*corners, *self._footprints.values()]), owners.repeat(counts)
