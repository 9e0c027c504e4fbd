"""When a wheel's speed is not the car's: in the sensor's dead band, and while the wheel slips."""

from __future__ import annotations

import math
from typing import NamedTuple

from .estimate import Obstacle

STEEPEST_PULL = 2.5  # m/s²: gravity on a slope of 26%
_NARROWEST_BAND, _WIDEST_BAND = 0.2, 2.0  # m/s
_EDGE = 1.5  # times its width: from farther, a speed does not get into the band within one reading
_LEAST_SLIP = 0.1  # m/s
_HARDEST_BRAKING = 12.0  # m/s²
_SPINNING, _LOCKING = 0.3, -1.0  # m/s²: a gentler drive makes no wheel slip
_LONGEST_SLIP = 3.0  # s
_DRIFT = 0.5  # m/s²: by which the commands alone may mislead meanwhile
_TELLING_DISTANCE = 0.5  # m
_PROOF = 3.0  # standard deviations


class Step(NamedTuple):
    """From one reading to the next.

    expected: the speed that the commands lead to, and `change`, what they add in this step.
    least_drive, most_drive: what the drive may be delivering, whatever its lag.
    gate: the error that noise can explain.
    """

    seconds: float
    before: float
    measured: float
    expected: float
    change: float
    least_drive: float
    most_drive: float
    gate: float

    @property
    def may_slip(self) -> bool:
        """Whether the speed has moved the way in which the drive forces the wheel."""
        is_faster = self.measured > self.before
        return self.most_drive > _SPINNING if is_faster else self.least_drive < _LOCKING


class DeadBand:
    """Many sensors read exactly 0 below some speed. One shows it by leaping to or from 0.

    width: the least speed that the sensor has given.
    """

    def __init__(self) -> None:
        self.width, self._has_shown = _WIDEST_BAND, False

    @property
    def is_known(self) -> bool:
        """Whether a reading of 0 means only that the speed is within `width`."""
        return self._has_shown and self.width > _NARROWEST_BAND

    def is_near(self, speed: float, gate: float) -> bool:
        """Whether there is a band, and `speed` is in it or at its edge."""
        return self.is_known and abs(speed) <= _EDGE * self.width + gate

    def suspect(self, speed: float) -> bool:
        """Hear that the car has `speed` while the sensor reads 0, and return whether it can."""
        self._has_shown = self._has_shown or speed <= self.width
        return self.is_known and speed <= self.width

    def take(self, step: Step) -> None:
        """Take in a reading."""
        moving = abs(step.before or step.measured)
        if not (step.before and step.measured) and moving <= min(_WIDEST_BAND, _EDGE * self.width):
            possible = abs(step.change) + STEEPEST_PULL * step.seconds + step.gate
            self._has_shown = self._has_shown or moving > max(possible, _NARROWEST_BAND)
        if step.measured:
            self.width = min(self.width, abs(step.measured))


class Slip:
    """A speed that runs away faster than the drive and the steepest slope could take the car.

    excess: by how much it has done so. Beyond the noise, the wheel `is_slipping`.
    """

    def __init__(self) -> None:
        self.excess, self.is_slipping = 0.0, False
        self._seconds = self._surplus = 0.0
        self._witness: tuple[int, float, Obstacle] | None = None
        self._is_refuted = False

    def take(self, step: Step) -> None:
        """Take in a reading."""
        change, seconds = step.measured - step.before, step.seconds
        spin = change - (max(step.most_drive, 0.0) + STEEPEST_PULL) * seconds
        lock = change + _HARDEST_BRAKING * seconds if step.least_drive < _LOCKING else 0.0
        if not self.is_slipping:
            spin, lock = max(self.excess, 0.0) + spin, min(self.excess, 0.0) + lock
            self.excess = spin if spin > 0 else min(lock, 0.0) * (step.least_drive < _LOCKING)
            self.is_slipping = abs(self.excess) > step.gate + _LEAST_SLIP
            return
        error = step.measured - step.expected
        self._seconds += seconds
        self._surplus += error * seconds
        is_calm = abs(change - step.change) < step.gate / 2 + STEEPEST_PULL * seconds
        is_near = error * math.copysign(1, self.excess) < _LEAST_SLIP + _DRIFT * self._seconds
        if (is_calm and is_near) or self._is_refuted or self._seconds > _LONGEST_SLIP:
            self.clear()

    def clear(self) -> None:
        """Believe the wheel again."""
        self.excess, self.is_slipping, self._is_refuted = 0.0, False, False
        self._seconds = self._surplus = 0.0

    def note_lead(self, stamp: int, odometer: float, lead: Obstacle | None) -> None:
        """Keep the lead as it was last known before any doubt about the wheel."""
        if not self.excess:
            self._witness = (stamp, odometer + lead.gap, lead) if lead and lead.is_seen else None

    def take_range(self, stamp: int, place: float) -> None:
        """Believe the wheel if the lead's place has shifted as that speed would make it."""
        if self.is_slipping and self._witness:
            since, start, lead = self._witness
            seconds = (stamp - since) / 1e9
            shift = start + (lead.speed + lead.acceleration * seconds / 2) * seconds - place
            telling = _TELLING_DISTANCE + 2 * _PROOF * lead.sighting.gap_spread
            if abs(self._surplus) > telling and shift / self._surplus > 0.5:
                self._is_refuted = True
