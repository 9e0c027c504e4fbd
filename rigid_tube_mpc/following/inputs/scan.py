"""One sweep of a planar lidar, free of any message type. A point is a complex number, x + iy."""

from __future__ import annotations

import copy
import math

import numpy as np
from numpy.typing import ArrayLike

from .transforms import Transform

MAX_BEAMS = 10_000
_FLOOR = 0.9  # of the lidar's height: a return that is so far below it is from the floor
_WIDEST_STEP = math.pi / 4  # rad between two beams


class Scan:
    """The beams of a `sensor_msgs/LaserScan`, whose special values mean what REP 117 says.

    origin, directions: of the beams, in the sensor's frame until the scan is `moved`.
    ranges: infinite for a beam that met nothing, and NaN for one that tells nothing.
    step: the angle between two beams.
    reach: the farthest that a beam measures.
    """

    def __init__(
        self,
        ranges: ArrayLike,
        angle_min: float,
        angle_increment: float,
        range_min: float = 0.0,
        range_max: float = math.inf,
    ) -> None:
        with np.errstate(invalid="ignore"):  # some NaNs signal when they are widened
            given = np.asarray(ranges, float)
        if given.ndim != 1 or not 2 <= len(given) <= MAX_BEAMS:
            raise ValueError(f"the scan has {given.size} beams, and must have 2 to {MAX_BEAMS}")
        if not (math.isfinite(angle_min) and 0 < abs(angle_increment) <= _WIDEST_STEP):
            raise ValueError(
                f"the scan's angle_min is {angle_min:.6g} and its angle_increment "
                f"{angle_increment:.6g}. Are they in radians?"
            )
        if not 0 <= range_min < range_max:
            raise ValueError(
                f"the scan's range_min is {range_min:.6g} and its range_max {range_max:.6g}"
            )
        self.origin, self.step, self.reach = 0j, abs(angle_increment), range_max
        self.directions = np.exp(1j * (angle_min + angle_increment * np.arange(len(given))))
        # Many drivers write 0 for a beam that failed, whatever their range_min.
        self.ranges = np.where((given >= range_min) & (given > 0), given, math.nan)
        self.ranges[given >= range_max] = math.inf
        self.ranges[given == -math.inf] = range_min  # too near to measure
        if np.isnan(self.ranges).all():
            raise ValueError("no beam of the scan has a range, so the lidar may be blind")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scan) and self.ranges.tobytes() == other.ranges.tobytes()

    def __hash__(self) -> int:
        return hash(self.ranges.tobytes())

    def moved(self, transform: Transform) -> Scan:
        """Return it in another frame, as seen from above. Its plane z = 0 is the floor."""
        scan, (x, y, height) = (
            copy.copy(self),
            transform.apply((self.origin.real, self.origin.imag, 0)),
        )
        along, across = transform.rotate((1, 0, 0)), transform.rotate((0, 1, 0))
        cosines, sines = self.directions.real, self.directions.imag
        beams = cosines * complex(*along[:2]) + sines * complex(*across[:2])
        lengths = np.maximum(np.abs(beams), 1e-9)  # a tilted beam covers less ground
        scan.origin, scan.directions = complex(x, y), beams / lengths
        scan.ranges = self.ranges * lengths
        if height > 0 and (along[2] or across[2]):
            with np.errstate(invalid="ignore"):  # a level beam that meets nothing
                drops = -(cosines * along[2] + sines * across[2]) * self.ranges
            scan.ranges[np.isfinite(drops) & (drops > _FLOOR * height)] = math.nan
        return scan
