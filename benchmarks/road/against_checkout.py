"""The follower's step against that of another checkout, taking turns within one run."""

from __future__ import annotations

import argparse
import gc
import importlib
import logging
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType

import numpy as np
from markdown_table import table

PACKAGE = "rigid_tube_mpc"
CASES = {
    "commute": ("road", {}),
    "commute, with noise": ("road", {"position_noise": 0.1, "velocity_noise": 0.1}),
    "the case study": ("car_following", {"steps": 1500}),
}
# The points of our plan, and the steps from one sending to the next. The other gets no plan.
PLANS = {
    "no plan": (0, 0),
    "a plan of 2,000 points, sent once": (2000, 0),
    "a plan of 2,000 points, sent at each step": (2000, 1),
    "a route of 50,000 points, sent once": (50_000, 0),
}
OBJECTS, LIST_STEPS = 200, 600
SPEED, RADIUS, FRONT, LANE = 20.0, 10_000.0, 3.7, 3.5  # m/s, m, m, m


def modules_of(checkout: Path, *names: str) -> list[ModuleType]:
    """Import these parts of the package anew, from `checkout`."""
    for name in [name for name in sys.modules if name.partition(".")[0] == PACKAGE]:
        del sys.modules[name]
    sys.meta_path[:] = [one for one in sys.meta_path if not one.__module__.startswith(PACKAGE)]
    sys.path.insert(0, str(checkout))
    modules = [importlib.import_module(f"{PACKAGE}.{name}") for name in names]
    sys.path.pop(0)
    if not Path(modules[0].__file__).resolve().is_relative_to(checkout.resolve()):
        raise SystemExit(f"{checkout}: expected a checkout of {PACKAGE}")
    return modules


def step_times(checkout: Path, config: str, changes: dict[str, float]) -> Iterator[float]:
    """Return the processor's seconds in each step, from the first reading to the command."""
    following, configuration, simulation = modules_of(
        checkout, "following", "simulation.configuration", "simulation.world"
    )
    settings, world_settings, _ = configuration.load_configuration(config)
    follower = following.Follower(settings)
    world = simulation.World(world_settings.replace(**changes))
    for samples in world.offline_samples():
        follower.update_tube(samples)

    def steps() -> Iterator[float]:
        for step in range(world.steps):
            now = simulation.START_NS + step * settings.period_ns
            ego, lead = world.sense(now)
            started = time.thread_time()
            follower.receive_ego(ego, now)
            follower.receive_lead(lead, now)
            command = follower.poll(now)
            yield time.thread_time() - started
            world.advance(command.acceleration)

    return steps()


def list_step_times(checkout: Path, points: int = 0, resend: int = 0) -> Iterator[float]:
    """Return the same behind a lead in a wide bend, with cars in four lanes beside us."""
    following, configuration, simulation, scenarios, objects = modules_of(
        checkout,
        *("following", "simulation.configuration", "simulation.world", "simulation.scenarios"),
        "following.sensing.objects",
    )
    settings, world_settings, _ = configuration.load_configuration("traffic")
    settings = settings.replace(ego_front_offset=FRONT, **{"plan_input": "plan"} if points else {})
    cars = [
        scenarios.Car(number - 20.0, LANE * (-2, -1, 1, 2)[number % 4], SPEED)
        for number in range(OBJECTS - 1)
    ]
    bend = scenarios.Bend(0, RADIUS)
    scenario = scenarios.Scenario(LIST_STEPS * settings.period, SPEED, cars=cars, bends=[bend])
    follower, world = following.Follower(settings), simulation.World(world_settings, scenario)
    start = world.ego.position
    line = start + 1j * RADIUS * (1 - np.exp(1j * (np.arange(points) - 10) / RADIUS))

    def steps() -> Iterator[float]:
        for step in range(world.steps):
            now = simulation.START_NS + step * settings.period_ns
            ego, ((stamp, bodies),) = world.surroundings(now, FRONT)
            started = time.thread_time()
            if points and (step % resend if resend else step) == 0:
                speeds = np.full(points, 1.5 * SPEED)
                follower.receive_plan(following.Plan(now, line.real, line.imag, speeds), now)
            follower.receive_ego(ego, now)
            listed = objects.ObjectList(bodies, "map")
            follower.receive_lead(following.Reading(stamp, objects=listed), now)
            command = follower.poll(now)
            yield time.thread_time() - started
            if command.status.label == "fallback":
                raise SystemExit(f"{checkout}: step {step} fell back, so its time means nothing")
            world.advance(command.acceleration)

    return steps()


def main() -> None:
    """Print the median times and their ratio."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, help="the other checkout's root")
    checkouts = Path(__file__).resolve().parents[2], parser.parse_args().other
    logging.disable(logging.WARNING)
    gc.disable()
    rows = []
    for name, case in CASES.items():
        pairs = list(zip(*(step_times(checkout, *case) for checkout in checkouts), strict=True))
        ours, other = np.median(pairs, axis=0) * 1e6
        rows.append((name, round(ours), round(other), float(ours / other)))
    runs = [list_step_times(checkouts[0], *plan) for plan in PLANS.values()]
    *all_ours, other = np.median(list(zip(*runs, list_step_times(checkouts[1]), strict=True)), 0)
    for name, ours in zip(PLANS, all_ours, strict=True):
        times = round(ours * 1e6), round(other * 1e6)
        rows.append((f"{OBJECTS} objects and {name}", *times, float(ours / other)))
    table("The follower's step", ["Run", "Ours (µs)", "The other's (µs)", "Ratio"], rows)


if __name__ == "__main__":
    main()
