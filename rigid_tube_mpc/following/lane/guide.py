"""Which path we are on, and what it asks of our speed: a plan's, or else the arc."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ..explanation import BEND, PLAN_SPEED
from ..health import Fault, Health
from ..inputs.plan import SoundPlan
from ..inputs.readings import Pose
from ..inputs.snapshot import Snapshot
from ..settings import ControllerSettings
from .arc import Arc
from .path import Path
from .route import Route, RouteAhead
from .speeds import SpeedProfile

BRAKING_SHARE = 0.8  # of comfort_acceleration: the rest is left for errors of the drive
_CREEP_SPEED, _CREEP_DISTANCE = 1.5, 15.0  # m/s, m: far enough to finish a turn
_JUST_BEHIND = 10.0  # m: a stop that is farther back has been left for good


class Stop(NamedTuple):
    """How far the ego's origin has to go, and to which point of the map."""

    distance: float
    point: complex


class Course(NamedTuple):
    """What the path asks at one control instant.

    profiles: highest speeds by their source, along which the ego is at `station`.
    is_lost: whether there should be a plan, and none can be followed.
    """

    station: float = 0.0
    profiles: tuple[tuple[str, SpeedProfile], ...] = ()
    stop: Stop | None = None
    is_lost: bool = False


_NO_DEMANDS = Course()


class _Way:
    """One plan, and the ego's `station` on it while the two match. `near` is reckoned on."""

    def __init__(self, plan: SoundPlan, settings: ControllerSettings) -> None:
        self.stamp, self.frame, self._settings = plan.stamp, plan.frame, settings
        has_goal = settings.stop_at_plan_end or (plan.speeds is not None and plan.speeds[-1] == 0)
        route = self.route = Route(plan.points, settings.vehicle_scale, may_loop=not has_goal)
        self.station: float | None = None
        self.near: float | None = None
        self._stops = route.stations[-1:] if settings.stop_at_plan_end else route.stations[:0]
        self.profiles: tuple[tuple[str, SpeedProfile], ...] = ()
        if plan.speeds is not None:
            speeds = plan.speeds[route.order] * settings.plan_speed_scale
            self._stops = np.append(route.stations[speeds == 0], self._stops)
            # A stop has a rule of its own, so up to it the speed before it holds.
            moving = np.maximum.accumulate(np.arange(len(speeds)) * (speeds > 0))
            speeds = np.where(speeds[moving] > 0, speeds[moving], settings.max_speed)
            self.profiles += ((PLAN_SPEED, _profile(route.stations, speeds, settings)),)
        if settings.max_lateral_acceleration:
            speeds = _bend_speeds(route.curvature(route.stations), settings)
            self.profiles += ((BEND, _profile(route.stations, speeds, settings)),)

    def follow(self, pose: Pose) -> str:
        """Find the pose on the plan, or say why it is not there."""
        tolerance, self.station = self._settings.plan_tolerance, None
        if self.frame and self.frame != pose.frame:
            return f"it is in frame '{self.frame}' and the ego's odometry in '{pose.frame}'"
        self.station = self.route.match(pose, self.near, tolerance)
        self.near = self.near if self.station is None else self.station
        return f"no part of it runs our way within {tolerance:g} m" * (self.station is None)

    def stop(self, station: float) -> Stop | None:
        """Return the first stop that is ahead, or just behind."""
        behind = _JUST_BEHIND * self._settings.vehicle_scale
        if self.route.is_loop and station < behind:
            station += self.route.length
        stops = self._stops[self._stops.searchsorted(station - behind) :][:1]
        return Stop(stops.item() - station, self.route.point(stops).item()) if len(stops) else None


class Guide:
    """Keeps the last good plan, also through a restart: a route may be sent only once."""

    def __init__(self, settings: ControllerSettings, health: Health) -> None:
        self._settings, self._health, self.arc = settings, health, Arc(settings)
        self._way: _Way | None = None
        self._waiting: list[SoundPlan] = []
        self._refusal: tuple[Fault, str] | None = None
        self._refused: list[int] = []  # when the first and the last of a run of bad plans came
        self._stop: Stop | None = None
        self._creep = 0.0  # m still to go

    @property
    def is_creeping(self) -> bool:
        """Whether we creep past what only the arc's bend puts in our way."""
        return self._creep > 0

    def creep_on(self) -> None:
        """Begin to."""
        self._creep = _CREEP_DISTANCE * self._settings.vehicle_scale

    def path(self, pose: Pose | None) -> Path:
        """Return the path from one of the ego's recent poses."""
        way, settings = self._way, self._settings
        if way is None or way.station is None or pose is None:
            return self.arc
        reach = (settings.corridor_width + settings.object_width) / 2
        return RouteAhead(way.route, pose, way.station, reach)

    def outline(self, ego: Pose, distances: Array) -> np.ndarray | None:
        """Return the plan's points at these distances ahead, in the ego's frame, for drawing."""
        if self._way is None or self._way.station is None:
            return None
        route, stations = self._way.route, self._way.station + distances
        points = route.point(np.minimum(stations, route.stations[-1]))
        return np.asarray((points - complex(ego.x, ego.y)) * np.exp(-1j * ego.heading))

    def advance(self, snapshot: Snapshot, pose: Pose | None, speed: float) -> Course:
        """Take in one step. `pose` is `None` while the ego is not heard."""
        travel = speed * snapshot.elapsed / 1e9
        if self._creep > 0:
            self._creep -= abs(travel)
        if self._settings.plan_input == "none":
            return self._on_the_arc(None, is_lost=False)
        if self._stop:  # kept by dead reckoning, should the plan or the pose be lost
            self._stop = self._stop._replace(distance=self._stop.distance - travel)
        if self._way and self._way.near is not None:
            self._way.near += travel
        for plan in snapshot.plans:
            if isinstance(plan, str):
                self._refuse(Fault.INVALID, plan, snapshot.instant)
            elif self._way and (problem := self._too_old(plan.stamp, snapshot.instant)):
                self._refuse(Fault.STALE_PLAN, problem, snapshot.instant)
            else:
                self._waiting = [*self._waiting[-1:], plan]
        if pose is None:
            return self._on_the_arc(self._stop, is_lost=True)

        trouble = self._follow(pose, snapshot.instant) or self._staleness(snapshot.instant)
        if trouble:
            self._health.report(trouble[0], f"plan: {trouble[1]}. Coming to rest")
        way = self._way
        if way is None or way.station is None:
            return self._on_the_arc(self._stop, is_lost=True)
        self._stop = way.stop(way.station)
        return Course(way.station, way.profiles, self._stop, trouble is not None)

    def _follow(self, pose: Pose, instant: int) -> tuple[Fault, str] | None:
        """Go on along the newest plan that fits, and return what is wrong with that."""
        old, waiting, self._waiting = self._way, self._waiting, []
        for plan in waiting:
            way = _Way(plan, self._settings)
            way.near = old.near if old and way.route.first == old.route.first else None
            if not (problem := way.follow(pose)):
                self._way, self._refusal, self._refused = way, None, []
                continue
            self._refuse(Fault.OFF_PLAN, problem, instant)
            if self._way is None or self._way.near is None:
                self._way = way  # with nothing better, the car may yet come onto this one
                self._refusal, self._refused = None, []
        if self._way is None:
            return self._refusal or (Fault.STALE_PLAN, "none has come")
        if (self._way is old or self._way.station is None) and (problem := self._way.follow(pose)):
            return Fault.OFF_PLAN, problem
        refused_for = (self._refused[-1] - self._refused[0]) / 1e9 if self._refused else 0.0
        return self._refusal if refused_for >= self._settings.timeout else None

    def _refuse(self, fault: Fault, problem: str, instant: int) -> None:
        self._refusal, self._refused = (fault, problem), [min([*self._refused, instant]), instant]
        self._health.report(fault, f"plan: {problem}")

    def _staleness(self, instant: int) -> tuple[Fault, str] | None:
        if (way := self._way) is None:
            return None
        way.stamp = min(way.stamp or instant, instant)  # it may have none, or time has gone back
        problem = self._too_old(way.stamp, instant)
        return (Fault.STALE_PLAN, problem) if problem else None

    def _too_old(self, stamp: int, instant: int) -> str:
        age, timeout = (instant - (stamp or instant)) / 1e9, self._settings.plan_timeout
        if not 0 < timeout < age or self._settings.plan_input == "file":
            return ""
        return f"it is {age:.2f} s old, and plan_timeout is {timeout} s"

    def _on_the_arc(self, stop: Stop | None, is_lost: bool) -> Course:
        settings = self._settings
        if self.is_creeping:
            speeds = np.array([_CREEP_SPEED * settings.speed_scale])
        elif settings.max_lateral_acceleration:
            speeds = _bend_speeds(np.array([self.arc.curvature]), settings)
        else:
            return Course(0.0, (), stop, is_lost) if is_lost else _NO_DEMANDS
        return Course(0.0, ((BEND, _profile(np.zeros(1), speeds, settings)),), stop, is_lost)


def _bend_speeds(curvatures: Array, settings: ControllerSettings) -> Array:
    most = settings.max_lateral_acceleration
    return np.sqrt(most / np.maximum(np.abs(curvatures), most / settings.max_speed**2))


def _profile(stations: Array, speeds: Array, settings: ControllerSettings) -> SpeedProfile:
    braking = BRAKING_SHARE * settings.comfort_acceleration
    return SpeedProfile(stations, speeds, braking, settings.max_acceleration)
