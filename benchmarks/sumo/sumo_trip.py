"""One trip of our car through SUMO's traffic, with a plan or without."""

from __future__ import annotations

import math
from typing import NamedTuple

import libsumo
from sumo_course import Course
from sumo_signs import STOPPABLE, Lights, RightOfWay
from sumo_traffic import EGO, FRONT, Traffic
from sumo_truth import Moment, is_free

from rigid_tube_mpc.following import Applied, Follower, ObjectList, Plan, Pose, Reading
from rigid_tube_mpc.simulation.configuration import Configuration
from rigid_tube_mpc.simulation.vehicles import Vehicle
from rigid_tube_mpc.simulation.world import START_NS

FRAME = "map"
RESUME_AFTER, STUCK_AFTER, JAMMED_AFTER = (
    5.0,
    15.0,
    180.0,
)  # s at rest, the first two on a free road
_STANDING, _SAME_PLACE = 0.1, 0.01  # m/s, m
_BEFORE_THE_LINE, _RUN_OUT = 1.0, 30.0  # m
_PLAN_BEHIND, _PLAN_AHEAD, _PLAN_RENEWAL = 10.0, 350.0, 50.0  # m
_DRIVER_BRAKING, _DRIVER_RESPONSE = 1.2, 0.7  # m/s², s


class Trip(NamedTuple):
    """All that happened.

    events: "light", "red", "late red", "resume", "stuck" or "jam", each with its moment's index.
    """

    course: Course
    moments: list[Moment]
    events: list[tuple[str, int]]


def plan(course: Course, station: float, stop: float, now: int) -> Plan:
    """Return the course ahead, with a speed of 0 from the last point before `stop`."""
    part = course.between(station - _PLAN_BEHIND, station + _PLAN_AHEAD)
    points, speeds = course.points[part], course.speeds[part].copy()
    if stop < course.stations[part][-1]:
        speeds[max(course.stations[part].searchsorted(stop) - 1, 0) :] = 0.0
    return Plan(now, points.real, points.imag, speeds, FRAME)


def driver(course: Course, station: float, stop: float, speed: float) -> float:
    """Return the most acceleration that a driver allows, who minds limits, bends and stops."""
    station += speed * _DRIVER_RESPONSE
    part = course.between(station, station + _PLAN_AHEAD)
    squares = course.speeds[part] ** 2 + 2 * _DRIVER_BRAKING * (course.stations[part] - station)
    allowed = math.sqrt(squares.min(initial=2 * _DRIVER_BRAKING * max(stop - station, 0.0)))
    return (allowed - speed) / _DRIVER_RESPONSE if allowed else -STOPPABLE


def drive(kind: type[Traffic], seed: int, has_plan: bool, configuration: Configuration) -> Trip:
    """Drive to the end of the route, or until stuck or jammed."""
    settings = configuration.controller.replace(
        ego_input="odometry",
        lead_input="objects",
        plan_input="plan" if has_plan else "none",
        ego_front_offset=FRONT,
    )
    with kind.started(seed, settings.period) as traffic:
        return _record(traffic, Follower(settings), configuration)


def _record(traffic: Traffic, follower: Follower, configuration: Configuration) -> Trip:
    course, vehicles, settings = Course(EGO), libsumo.vehicle, follower.settings
    odometer = vehicles.getLanePosition(EGO)
    station, period = course.station_of(odometer) - FRONT, settings.period
    speed = min(vehicles.getSpeed(EGO), course.speeds[course.between(0, station + 50)].min())
    car = Vehicle(configuration.simulator, station, speed)
    lights, right_of_way = Lights(course), RightOfWay(course)
    trip, planned, has_plan = Trip(course, [], []), None, settings.plan_input != "none"
    stood = stood_free = 0  # steps

    while (station := car.position) < course.length - _RUN_OUT:
        step, speed, bodies = len(trip.moments), car.velocity, traffic.bodies()
        now, place = START_NS + step * settings.period_ns, course.at(station, course.points)
        trip.events.extend((event, step) for event in lights.look(station + FRONT, speed))
        right_of_way.look(station + FRONT, speed)
        stop = min(lights.line, right_of_way.line) - _BEFORE_THE_LINE - FRONT
        pose = Pose(place.real, place.imag, course.at(station, course.headings), FRAME)
        yaw_rate = speed * course.at(station, course.curvatures)
        follower.receive_ego(
            Reading(now, 0.0, speed, car.acceleration, pose=pose, yaw_rate=yaw_rate), now
        )
        follower.receive_lead(Reading(now, objects=ObjectList(bodies, FRAME)), now)
        if has_plan and planned != (planned := (stop, station // _PLAN_RENEWAL)):
            follower.receive_plan(plan(course, station, stop, now), now)
        command = follower.poll(now, stop_waiting=True)
        if command is None:
            raise RuntimeError(f"the follower gave no command at step {step}")
        applied = command.acceleration
        if not has_plan:
            applied = min(applied, driver(course, station, stop, speed))
            follower.receive_applied(Applied(now, applied), now)
        motion = station, speed, car.acceleration, applied == command.acceleration
        line = min(lights.line, right_of_way.owed_at)
        trip.moments.append(Moment(*motion, line, bodies, follower.explanation))

        stood = stood + 1 if speed < _STANDING else 0
        stood_free = stood_free + 1 if stood and is_free(course, trip.moments[-1]) else 0
        if stood_free == round(RESUME_AFTER / period) and _resumes(follower):
            trip.events.append(("resume", step))
        if (is_stuck := stood_free * period >= STUCK_AFTER) or stood * period >= JAMMED_AFTER:
            trip.events.append(("stuck" if is_stuck else "jam", step))
            break

        car.advance(applied)
        reached = course.at(car.position + FRONT, course.odometer)
        vehicles.setSpeed(EGO, max(reached - odometer, 0.0) / period)
        traffic.step(place)
        odometer, (lane, position) = reached, course.lane_at(reached)
        if vehicles.getLaneID(EGO) != lane:  # where a lane forks, SUMO takes the emptier one
            vehicles.moveTo(EGO, lane, position)
        if abs(vehicles.getLanePosition(EGO) - position) > _SAME_PLACE:
            raise RuntimeError(f"SUMO overrode our speed at step {step}")
    return trip


def _resumes(follower: Follower) -> bool:
    try:
        follower.resume()
    except ValueError:
        return False
    return True
