"""Seeded random emergencies on the road, with a car that differs from the controller's model."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..following import ControllerSettings
from .loop import simulate
from .scenarios import CUT_IN, RAMP, Event, Scenario
from .settings import SimulatorSettings
from .world import World

KINDS = ("stopped car", "sudden stop", "braking", "cut-in", "cut-in, then braking")
_CALM = 15.0  # long enough for learning to leave the prior


class Outcome(NamedTuple):
    """The least gap of one run, and what it would have been with full braking at once."""

    kind: str
    least_gap: float
    least_gap_braking_at_once: float


def random_run(controller: ControllerSettings, simulator: SimulatorSettings, seed: int) -> Outcome:
    """Run one emergency, with the lag wrong by up to 50%, up to 5% of slope, and sensor noise."""
    rng = np.random.default_rng(seed)
    kind = KINDS[seed % len(KINDS)]
    scenario = _scenario(kind, rng)
    settings = simulator.replace(
        seed=seed,
        vehicle_lag=controller.actuator_lag * rng.uniform(0.5, 1.5),
        slope=rng.uniform(-0.05, 0.05),
        position_noise=0.1,
        velocity_noise=0.1,
    )
    run = simulate(controller, World(settings, scenario))

    # The same run again, but with full braking from the first step at which the danger shows.
    onset = scenario.events[-1] if scenario.events else Event(CUT_IN, 0.0)
    first_step = math.ceil(onset.at / settings.period - 1e-9) + (onset.action == RAMP)
    world, gaps = World(settings, scenario), []
    for step, command in enumerate(run["command"].tolist()):
        gaps.append(world.truth().gap)
        world.advance(command if step < first_step else controller.min_acceleration)
    return Outcome(kind, float(run["gap"].min()), min(gaps))


def _scenario(kind: str, rng: np.random.Generator) -> Scenario:
    speed = rng.uniform(15, 25)
    if kind == "stopped car":
        return Scenario(30.0, 0.0, speed, rng.uniform(80, 140))
    if kind == "sudden stop":
        return Scenario(25.0, speed, speed, rng.uniform(70, 110), (Event(RAMP, 0.0, 0.0, speed),))
    rate = float(rng.choice([1.0, 3.0, 6.0, 8.0]))
    if kind == "braking":
        speed = rng.uniform(20, 32)
        return Scenario(_CALM + speed / rate + 10, speed, events=(Event(RAMP, _CALM, 0.0, rate),))
    events = [Event(CUT_IN, _CALM, speed - rng.uniform(0, 6), gap=rng.uniform(15, 30))]
    if kind == "cut-in":
        return Scenario(_CALM + 15, speed, events=tuple(events))
    events.append(Event(RAMP, _CALM + round(rng.uniform(0.5, 8), 1), 0.0, rate))
    return Scenario(events[-1].at + speed / rate + 10, speed, events=tuple(events))
