"""What sources tell the follower, free of any message type. Stamps are in nanoseconds."""

from __future__ import annotations

import math
from typing import NamedTuple

from .objects import MAX_POSITION, ObjectList
from .scan import Scan

MAX_ACCELERATION = 200.0
MAX_YAW_RATE = 100.0  # rad/s


class Pose(NamedTuple):
    """A place and heading in the plane of `frame`."""

    x: float
    y: float
    heading: float
    frame: str = ""


class Reading(NamedTuple):
    """One vehicle at one time: along the lane, in the plane (`pose`), or as range and range rate.

    An `acceleration` of exactly 0 counts as not measured. `absent` says that there is no lead.
    A range rate of NaN is not measured. A source that does not choose the lead gives `objects` or
    a `scan`. `frame` is the sensor's, or for the ego the one whose pose this is.
    """

    stamp: int
    position: float = 0.0
    velocity: float = 0.0
    acceleration: float = 0.0
    id: int = 0
    absent: bool = False
    pose: Pose | None = None
    yaw_rate: float = 0.0
    objects: ObjectList | None = None
    scan: Scan | None = None
    frame: str = ""

    def problem(self, max_speed: float) -> str | None:
        """Say what is non-finite or absurd in this reading, if anything."""
        if self.absent:
            return None
        checks = [
            ("position", self.position, MAX_POSITION),
            ("velocity", self.velocity, max_speed),
            ("acceleration", self.acceleration, MAX_ACCELERATION),
            ("yaw rate", self.yaw_rate, MAX_YAW_RATE),
        ]
        if self.pose is not None:
            checks += [("pose", value, MAX_POSITION) for value in self.pose[:3]]
        for name, value, limit in checks:
            if not abs(value) <= limit:
                return f"{name} is {value:.6g}, and the limit is {limit:.6g}"
        return None

    def advanced(self, seconds: float, acceleration: float, turn_rate: float) -> Reading:
        """Return the reading `seconds` later, or earlier, at a constant acceleration and turn."""
        travel = (self.velocity + acceleration * seconds / 2) * seconds
        pose = self.pose
        if pose is not None:
            midway = pose.heading + turn_rate * seconds / 2
            pose = Pose(
                pose.x + travel * math.cos(midway),
                pose.y + travel * math.sin(midway),
                pose.heading + turn_rate * seconds,
                pose.frame,
            )
        velocity = self.velocity + acceleration * seconds
        return self._replace(position=self.position + travel, velocity=velocity, pose=pose)

    def turn_rate(self, other: Reading) -> float:
        """Return how fast the heading changes between this reading and `other`, in rad/s."""
        if self.pose is None or other.pose is None or other.stamp == self.stamp:
            return 0.0
        turn = math.remainder(other.pose.heading - self.pose.heading, math.tau)
        return turn * 1e9 / (other.stamp - self.stamp)


class Applied(NamedTuple):
    """The command that really acts from `stamp` on, and whether the controller is in charge."""

    stamp: int
    acceleration: float
    engaged: bool = True

    def problem(self, max_speed: float) -> str | None:
        """Say what is non-finite or absurd, if anything."""
        return Reading(self.stamp, acceleration=self.acceleration).problem(max_speed)


class Lead(NamedTuple):
    """The lead as the ego sees it, bumper to bumper."""

    gap: float
    velocity: float
    id: int = 0


class Measurement(NamedTuple):
    """Both vehicles at one control instant. `lead` is `None` on a free road."""

    stamp: int
    ego_velocity: float
    ego_acceleration: float
    lead: Lead | None
