"""The random emergencies that come from the side, and so need a list of objects."""

from __future__ import annotations

import cmath
import math

import numpy as np
from scipy.optimize import brentq

from rigid_tube_mpc.following import Body, ControllerSettings, Follower
from rigid_tube_mpc.simulation.boxes import Box, clearance
from rigid_tube_mpc.simulation.loop import answer
from rigid_tube_mpc.simulation.road import Road
from rigid_tube_mpc.simulation.scenarios import (
    CAR_LENGTH,
    CAR_WIDTH,
    CHANGE_LANE,
    RAMP,
    Bend,
    Car,
    Crosser,
    Event,
    Scenario,
)
from rigid_tube_mpc.simulation.settings import SimulatorSettings
from rigid_tube_mpc.simulation.world import START_NS, World

CROSSING_KINDS = (
    *("crosser", "crosser, with a plan", "slows and goes", "slows and goes, with a plan"),
    *("turn across a road, with a plan", "turn onto a road, with a plan"),
)
KINDS = (*CROSSING_KINDS, "lane change", "lane change, with a plan")
CALM = 3.0  # s: long enough to find the slope
FRONT, LANE = 3.7, 3.5  # m
REACTION = 0.35  # s from the list that first predicts contact to the rescuer's full braking
FORESIGHT = 4.0  # s for which the rescuer carries constant velocities on
CHORD = 2.0  # m: for so long it takes a bend of our road to be straight
MOVING = 0.1  # m/s: what runs into a slower ego is not our contact
PACES = {"walker": (0.8, 3.0), "cyclist": (3.0, 7.0), "car": (4.0, 12.0)}  # m/s


def scenario(kind: str, rng: np.random.Generator) -> Scenario:
    """Draw what happens in a run of this kind."""
    side = rng.choice([-1.0, 1.0])
    if kind.startswith("turn"):
        return _turn(side, "across" in kind, rng)
    draw = {"crosser": _crosser, "lane": _lane_change, "slows": _slows_and_goes}
    return draw[kind.split()[0].rstrip(",")](side, rng)


def _crosser(side: float, rng: np.random.Generator) -> Scenario:
    """Draw someone who is bound for our bumper."""
    speed, who, notice = rng.uniform(4, 20), str(rng.choice(list(PACES))), rng.uniform(1.5, 4)
    pace, angle = rng.uniform(*PACES[who]), -side * rng.uniform(65, 115)
    meeting = complex(speed * (CALM + notice), rng.uniform(-0.8, 0.8))
    start = meeting - pace * notice * cmath.exp(1j * math.radians(angle))
    crosser = Crosser(start.real, start.imag, pace, CALM, who, angle)
    return Scenario(CALM + notice + 4, None, speed, crossers=(crosser,))


def _lane_change(side: float, rng: np.random.Generator) -> Scenario:
    """Draw a slower car that changes into our lane, and may then brake."""
    speed = rng.uniform(10, 30)
    closing, rate = rng.uniform(0, min(9, 0.7 * speed)), rng.choice([0.0, 3.0, 6.0])
    car = Car(rng.uniform(8, 30) + closing * CALM, side * LANE, speed - closing)
    events = [Event(CHANGE_LANE, CALM, duration=rng.uniform(2, 5), car=1)]
    if rate:
        events.append(Event(RAMP, CALM + round(rng.uniform(2, 5), 1), 0.0, rate, car=1))
    end = events[-1].at + 4 + (speed / rate if rate else 3)
    return Scenario(end, None, speed, events=tuple(events), cars=(car,))


def _slows_and_goes(side: float, rng: np.random.Generator) -> Scenario:
    """Draw a car that brakes as if to stop short of our lane, and then pulls out across it."""
    speed, pace, braking = rng.uniform((6, 6, 2.5), (17, 14, 4.5))
    cruise, short, share, acceleration = rng.uniform((0.5, 2.5, 0.05, 1.5), (2, 6, 0.6, 3))
    offset = pace * cruise + pace**2 / (2 * braking) + short + CAR_LENGTH / 2
    slowing = CALM + cruise, share * pace, braking, acceleration
    car = Crosser(0.0, side * offset, pace, CALM, "car", None, math.inf, 0.0, 0.0, *slowing)
    arrival = brentq(lambda time: car.motion(time)[0] - offset, CALM, 60)
    # It may come after we would have, since our own braking delays us.
    car = car._replace(after=speed * (arrival - rng.uniform(-0.5, 2)))
    return Scenario(arrival + 4, None, speed, crossers=(car,))


def _turn(side: float, is_across: bool, rng: np.random.Generator) -> Scenario:
    """Draw a turn by a right angle, and a car that drives straight on and is bound for our bumper.

    It comes towards us in the lane that we turn across. Or it is on the road that we turn onto,
    in the lane that we cross or the one that we join.
    """
    radius, swerve, pace, notice = rng.uniform((7, 1, 5, 2), (20, 2.5, 16, 5))
    speed, lead_in = math.sqrt(swerve * radius), 100.0
    bends = Bend(lead_in, side * radius), Bend(lead_in + radius * math.pi / 2, 0.0)
    stations = np.arange(0.0, 2 * lead_in + 2 * radius, 0.05)
    road = Road(bends, 0.0)
    points, headings, _ = np.array([road.at(station) for station in stations]).T
    corner, exit_way = lead_in + radius, 1j * side
    lanes = [(corner - LANE, -exit_way), (corner, exit_way)]
    on_its_line, way = (LANE * exit_way, -1) if is_across else lanes[rng.integers(2)]
    from_its_line = (points - on_its_line) / way
    meets = np.abs(from_its_line.imag) < rng.uniform(0.1, CAR_WIDTH)
    start = on_its_line + way * (from_its_line[meets][0].real - pace * notice + rng.uniform(-2, 2))
    beside = np.abs(points - start).argmin()
    local = np.array([start - points[beside], way]) * np.exp(-1j * headings[beside])
    begins = stations[meets][0] - speed * (CALM + notice)
    angle = np.angle(local[1], deg=True)
    car = Crosser(stations[beside] - begins, local[0].imag, pace, CALM, "car", angle)
    bends = tuple(bend._replace(after=bend.after - begins) for bend in bends)
    return Scenario(CALM + notice + 5, None, speed, bends=bends, crossers=(car,))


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
    is_straight = world.road.next_change(world.road.start) == math.inf
    for box in (crosser.box(world.time) for crosser in world.crossers if is_straight):
        # Whatever we do from here on, it stays at least this far away.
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
    road, speed, velocity = world.road, world.ego.velocity, complex(body.vx, body.vy)
    is_straight = road.next_change(road.start) == math.inf
    pieces = 1 if is_straight else max(math.ceil(speed * FORESIGHT / CHORD), 1)
    for seconds in np.linspace(0.0, FORESIGHT, pieces + 1)[1:].tolist():
        spot = road.at(world.ego.position - CAR_LENGTH / 2 + speed * seconds)
        own = Box(spot.point, cmath.rect(speed, spot.heading), spot.heading, CAR_LENGTH, CAR_WIDTH)
        other = Box(complex(body.x, body.y) + velocity * (age + seconds), velocity, *body[4:7])
        if clearance(own, other, FORESIGHT / pieces) <= 0:
            return True
    return False
