"""The random emergencies that come from the side, and so need a list of objects."""

from __future__ import annotations

import cmath
import math

import numpy as np

from rigid_tube_mpc.following import Body, ControllerSettings, Follower
from rigid_tube_mpc.simulation.boxes import Box, clearance
from rigid_tube_mpc.simulation.loop import answer
from rigid_tube_mpc.simulation.scenarios import (
    CAR_LENGTH,
    CAR_WIDTH,
    CHANGE_LANE,
    RAMP,
    Car,
    Crosser,
    Event,
    Scenario,
)
from rigid_tube_mpc.simulation.settings import SimulatorSettings
from rigid_tube_mpc.simulation.world import START_NS, World

KINDS = ("crosser", "crosser, with a plan", "lane change", "lane change, with a plan")
CALM = 3.0  # s: long enough to find the slope
FRONT, LANE = 3.7, 3.5  # m
REACTION = 0.35  # s from the list that first predicts contact to the rescuer's full braking
FORESIGHT = 4.0  # s for which the rescuer carries constant velocities on
MOVING = 0.1  # m/s: what runs into a slower ego is not our contact
PACES = {"walker": (0.8, 3.0), "cyclist": (3.0, 7.0), "car": (4.0, 12.0)}  # m/s


def scenario(kind: str, rng: np.random.Generator) -> Scenario:
    """Draw someone who is bound for our bumper, or a slower car that changes into our lane."""
    side = rng.choice([-1.0, 1.0])
    if kind.startswith("crosser"):
        speed, who, notice = rng.uniform(4, 20), str(rng.choice(list(PACES))), rng.uniform(1.5, 4)
        pace, angle = rng.uniform(*PACES[who]), -side * rng.uniform(65, 115)
        meeting = complex(speed * (CALM + notice), rng.uniform(-0.8, 0.8))
        start = meeting - pace * notice * cmath.exp(1j * math.radians(angle))
        crosser = Crosser(start.real, start.imag, pace, CALM, who, angle)
        return Scenario(CALM + notice + 4, None, speed, crossers=(crosser,))
    speed = rng.uniform(10, 30)
    closing, rate = rng.uniform(0, min(9, 0.7 * speed)), rng.choice([0.0, 3.0, 6.0])
    car = Car(rng.uniform(8, 30) + closing * CALM, side * LANE, speed - closing)
    events = [Event(CHANGE_LANE, CALM, duration=rng.uniform(2, 5), car=1)]
    if rate:
        events.append(Event(RAMP, CALM + round(rng.uniform(2, 5), 1), 0.0, rate, car=1))
    end = events[-1].at + 4 + (speed / rate if rate else 3)
    return Scenario(end, None, speed, events=tuple(events), cars=(car,))


def run(
    kind: str, road: ControllerSettings, settings: SimulatorSettings, story: Scenario
) -> tuple[float, float | None]:
    """Return the least distance while we move, and after a contact the rescuer's."""
    inputs = {"ego_input": "odometry", "lead_input": "objects", "ego_front_offset": FRONT}
    plan = "path" if kind.endswith("plan") else "none"
    follower = Follower(road.replace(plan_input=plan, set_speed=story.ego_speed, **inputs))
    world, commands, least = World(settings, story), [], math.inf
    while least > 0 and not _is_over(world, least):
        command = answer(follower, world, START_NS + world.step * road.period_ns)
        commands.append(command.acceleration if command else 0.0)
        least = min(least, _advance(world, commands[-1]))
    return least, None if least > 0 else _rescue(World(settings, story), commands, road)


def _is_over(world: World, least: float) -> bool:
    """Whether the time is up, or the crosser has left our way by more than the least distance."""
    if world.step >= (world.steps or 0):
        return True
    for box in (crosser.box(world.time) for crosser in world.crossers):
        # The road is straight, so whatever we do from here on, it stays at least this far away.
        beside = abs(box.centre.imag) - (CAR_WIDTH + math.hypot(box.length, box.width)) / 2
        return box.centre.imag * box.velocity.imag > 0 and beside > max(least, 0.0)
    return False


def _advance(world: World, command: float) -> float:
    world.advance(command)
    return world.clearance() if world.ego.velocity > MOVING else math.inf


def _rescue(world: World, commands: list[float], road: ControllerSettings) -> float:
    """Repeat `commands` until a list predicts contact, then brake fully."""
    brake_at, least = math.inf, math.inf
    while not _is_over(world, least):
        now = START_NS + world.step * road.period_ns
        for stamp, bodies in world.surroundings(now, FRONT)[1]:
            age = (now - stamp) / 1e9
            # Before anyone has set off, only noise or a ghost could predict contact.
            if world.time - age >= CALM and any(_will_touch(one, age, world) for one in bodies):
                arrival = world.time - age + world.sensor.model.latency
                brake_at = min(brake_at, arrival + REACTION)
        is_ours = world.time < brake_at - 1e-9 and world.step < len(commands)
        least = min(
            least, _advance(world, commands[world.step] if is_ours else road.min_acceleration)
        )
    return least


def _will_touch(body: Body, age: float, world: World) -> bool:
    speed, velocity = world.ego.velocity, complex(body.vx, body.vy)
    own = complex(world.ego.position - CAR_LENGTH / 2 + speed * FORESIGHT)
    other = complex(body.x, body.y) + velocity * (age + FORESIGHT)
    boxes = Box(own, speed, 0.0, CAR_LENGTH, CAR_WIDTH), Box(other, velocity, *body[4:7])
    return clearance(*boxes, FORESIGHT) <= 0
