"""What stands beside a winding loop is never placed on it, from wherever the ego looks."""

import cmath

import numpy as np
import pytest
from driving import ROAD, SECOND

from rigid_tube_mpc.following import Body, Follower, ObjectList, Plan, Pose, Reading


@pytest.mark.parametrize("seed", range(6))
def test_no_lead_is_found_among_cars_far_from_the_path(seed):
    rng = np.random.default_rng(seed)
    angles = np.linspace(0, 2 * np.pi, 1000)
    radius = rng.uniform(30, 300)
    waves = 1 + rng.uniform(0.1, 0.3) * np.sin(rng.integers(2, 6) * angles)
    loop = radius * waves * np.exp(1j * angles)
    places = rng.uniform(-2.5, 2.5, (400, 2)).view(complex).ravel() * radius
    places = places[np.abs(places[:, None] - loop).min(axis=1) > 10]
    cars = [Body(z.real, z.imag, 0, 0, 1.0, 4.6, 1.8, name) for name, z in enumerate(places, 1)]
    settings = ROAD.replace(ego_input="odometry", lead_input="objects", plan_input="plan")
    for index in range(0, 999, 111):
        follower, here = Follower(settings), loop[index]
        pose = Pose(here.real, here.imag, cmath.phase(loop[index + 1] - here), "map")
        follower.receive_plan(Plan(0, loop.real, loop.imag), SECOND)
        for now in range(SECOND, 3 * SECOND // 2, settings.period_ns):
            follower.receive_ego(Reading(now, pose=pose), now)
            follower.receive_lead(Reading(now, objects=ObjectList(cars, "map")), now)
            command = follower.poll(now)
        assert follower.explanation.source == "set_speed"
        assert command.measurement.lead is None
