"""The choice of the lead on random roads, against a controller that is told the true lead."""

from __future__ import annotations

import argparse
import cmath
import logging
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed
from markdown_table import table

from rigid_tube_mpc.following import Follower, Reading
from rigid_tube_mpc.following.inputs.objects import Body, ObjectList
from rigid_tube_mpc.simulation.configuration import load_configuration
from rigid_tube_mpc.simulation.loop import answer
from rigid_tube_mpc.simulation.perception import FRAME
from rigid_tube_mpc.simulation.scenarios import CHANGE_LANE, RAMP, Bend, Car, Event, Scenario
from rigid_tube_mpc.simulation.world import START_NS, World

ROAD, WORLD, _ = load_configuration("road")
DURATION, FRONT, LANE = 20.0, 3.7, 3.5  # s, m, m
REACH = 150.0  # m: how far the sensor sees
FELT, HARD = 1.0, 3.0  # m/s² of braking
SOURCES = "map", "rates", "differences"


class Conditions(NamedTuple):
    """A road into a bend and out of it, and how it is seen."""

    speed: float
    bends: tuple[Bend, ...]
    sensor: str
    source: str
    gyro_noise: float
    gyro_bias: float
    has_plan: bool


def conditions(rng: np.random.Generator, has_plan: bool) -> Conditions:
    """Draw 8 to 33 m/s, a bend of 0.3 to 3 m/s² that eases in over 2 to 4 s, and the sensors."""
    speed = rng.uniform(8, 33)
    radius = rng.choice([-1, 1]) * speed**2 / rng.uniform(0.3, 3)
    start, easing, length = speed * rng.uniform((3, 2, 1), (6, 4, 5))
    bends = Bend(start, radius, easing), Bend(start + easing + length, 0, easing)
    sensor, source = str(rng.choice(["exact", "radar"])), str(rng.choice(SOURCES))
    gyro = rng.uniform(0, 0.01), rng.normal(0, 0.001)
    return Conditions(speed, bends, sensor, source, *gyro, has_plan)


def _rows(spacing: float, side: float, v: float, speed: float, *size: float) -> list[Car]:
    gaps = np.arange(-20, abs(v - speed) * DURATION + REACH, spacing).tolist()
    return [Car(gap, sign * side, speed, *size) for gap in gaps for sign in (-1, 1)]


BESIDE: dict[str, Callable[[float, np.random.Generator], list[Car]]] = {
    "cars alongside": lambda v, r: _rows(r.uniform(25, 60), LANE, v, v),
    "slower cars": lambda v, r: _rows(r.uniform(30, 80), LANE, v, v * r.uniform(0.6, 0.9)),
    "slower trucks": lambda v, r: _rows(r.uniform(50, 90), LANE, v, 0.8 * v, 16, 2.5),
    "oncoming cars": lambda v, r: _rows(r.uniform(80, 160), LANE, v, -v)[1::2],
    "posts": lambda v, r: _rows(r.uniform(8, 25), r.uniform(2.8, 4.5), v, 0, 0.3, 0.3),
    "guard rails": lambda v, r: _rows(r.uniform(8, 12), r.uniform(2.8, 4.5), v, 0, 8, 0.3),
    "parked cars": lambda v, r: _rows(r.uniform(15, 150), r.uniform(3, 4.5), v, 0)[::2],
}


def _cut_in(v: float, rng: np.random.Generator, *size: float) -> Scenario:
    at, closing = rng.uniform(3, 10), rng.uniform(0, 0.15) * v
    car = Car(
        v * rng.uniform(0.6, 1.1) + closing * at, rng.choice([-LANE, LANE]), v - closing, *size
    )
    events = (
        Event(CHANGE_LANE, at, duration=rng.uniform(2, 5), car=1),
        Event(RAMP, at + rng.uniform(3, 6), 0, rng.uniform(2, 6), car=1),
    )
    return Scenario(DURATION, None, v, events=events, cars=(car,))


def _cut_out(v: float, rng: np.random.Generator) -> Scenario:
    at, side = rng.uniform(4, 10), rng.choice([-LANE, LANE])
    standing = Car(ROAD.desired_gap(v) + 4.5 + v * (at + rng.uniform(1.2, 3)), 0, 0)
    swerve = Event(CHANGE_LANE, at, duration=2, offset=side)
    return Scenario(DURATION, v, events=(swerve,), cars=(standing,))


AHEAD: dict[str, Callable[[float, np.random.Generator], Scenario]] = {
    "the lead brakes": lambda v, r: Scenario(
        DURATION, v, events=(Event(RAMP, r.uniform(2, 12), 0, r.uniform(2, 6)),)
    ),
    "a car cuts in and brakes": _cut_in,
    "a truck cuts in and brakes": lambda v, r: _cut_in(v, r, 16, 2.5),
    "a slow car": lambda v, r: Scenario(
        DURATION, None, v, cars=(Car(v * r.uniform(4, 7), 0, v / 2),)
    ),
    "a stopped car": lambda v, r: Scenario(
        DURATION, None, v, cars=(Car(v * r.uniform(6, 14), 0, 0),)
    ),
    "a cut-out before a stopped car": _cut_out,
}


def seen(bodies: list[Body], ego: Reading, source: str) -> ObjectList:
    """Return what is within reach, in the map or as a radar in the bumper would give it."""
    origin, turn = complex(*ego.pose[:2]), cmath.exp(-1j * ego.pose.heading)
    near = [body for body in bodies if abs(complex(body.x, body.y) - origin) < REACH]
    if source == "map":
        return ObjectList(near, FRAME)
    relative = []
    for body in near:
        place = (complex(body.x, body.y) - origin) * turn
        swept = 1j * ego.yaw_rate * (place if source == "rates" else FRONT)
        velocity = complex(body.vx, body.vy) * turn - ego.velocity - swept
        plane = place.real - FRONT, place.imag, velocity.real, velocity.imag
        relative.append(Body(*plane, math.nan, body.length, body.width, body.id))
    return ObjectList(relative, None)


def drive(scenario: Scenario, given: Conditions, seed: int, chooses: bool) -> tuple[float, float]:
    """Return the least true gap and the hardest braking."""
    inputs = {"ego_input": "odometry", "lead_input": "objects", "ego_front_offset": FRONT}
    inputs["plan_input"] = "plan" if given.has_plan else "none"
    follower = Follower(ROAD.replace(set_speed=given.speed, **(inputs if chooses else {})))
    settings = WORLD.replace(seed=seed, sensor=given.sensor, sensor_ghosts=0, sensor_dropouts=0)
    world, rng = World(settings, scenario._replace(bends=given.bends)), np.random.default_rng(seed)
    least_gap, braking = math.inf, 0.0
    for step in range(world.steps):
        now = START_NS + step * ROAD.period_ns
        if chooses:
            if given.has_plan and (plan := world.plan(now, FRONT)):
                follower.receive_plan(plan, now)
            ego, lists = world.surroundings(now, FRONT)
            error = rng.normal(given.gyro_bias, given.gyro_noise)
            follower.receive_ego(ego._replace(yaw_rate=ego.yaw_rate + error), now)
            for stamp, bodies in lists:
                then = ego.advanced((stamp - now) / 1e9, world.ego.acceleration, ego.yaw_rate)
                follower.receive_lead(Reading(stamp, objects=seen(bodies, then, given.source)), now)
            command = follower.poll(now, stop_waiting=True)
        else:
            command = answer(follower, world, now)
        world.advance(command.acceleration if command else 0.0)
        least_gap = float(np.fmin(least_gap, world.truth().gap))
        braking = max(braking, -world.ego.acceleration)
    return least_gap, braking


def passing(kind: str, seed: int, has_plan: bool) -> float:
    """Return the hardest braking in a lane that is free, or has a steady lead."""
    logging.disable(logging.WARNING)
    rng = np.random.default_rng(seed)
    given = conditions(rng, has_plan)
    cars, lead_speed = tuple(BESIDE[kind](given.speed, rng)), given.speed if seed % 2 else None
    return drive(Scenario(DURATION, lead_speed, given.speed, cars=cars), given, seed, True)[1]


def meeting(kind: str, seed: int, has_plan: bool) -> tuple[float, float]:
    """Return the least gap with the lead chosen from the list, and with the true lead."""
    logging.disable(logging.WARNING)
    rng = np.random.default_rng(seed)
    given = conditions(rng, has_plan)
    scenario = AHEAD[kind](given.speed, rng)
    return drive(scenario, given, seed, True)[0], drive(scenario, given, seed, False)[0]


def main() -> None:
    """Print both tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100, help="of each kind")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--plan", action="store_true", help="give the lane's centre as a plan")
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.runs)
    run = Parallel(options.jobs)

    def beside(kind: str) -> list[object]:
        braking = np.array(run(delayed(passing)(kind, seed, options.plan) for seed in seeds))
        return [kind, (braking > FELT).sum(), (braking > HARD).sum()]

    def ahead(kind: str) -> list[object]:
        gaps = run(delayed(meeting)(kind, seed, options.plan) for seed in seeds)
        chosen, told = np.array(gaps).T
        return [kind, (chosen <= 0).sum(), (told <= 0).sum(), ((chosen <= 0) & (told > 0)).sum()]

    head = ["", f"Brakes by over {FELT:g} m/s²", f"By over {HARD:g} m/s²"]
    table(f"Beside our lane, in {len(seeds)} runs each", head, map(beside, BESIDE))
    head = ["", "Contacts", "If told the true lead", "That it would have avoided"]
    table(f"In our lane, in {len(seeds)} runs each", head, map(ahead, AHEAD))


if __name__ == "__main__":
    main()
