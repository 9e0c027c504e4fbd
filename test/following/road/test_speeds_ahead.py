"""A dip in the plan's speeds slows the car to the dip, and no further."""

import numpy as np
import pytest
from driving import ROAD, SECOND
from proving_ground import Course, Ground

from rigid_tube_mpc.following import Follower, Plan, Pose, Reading


@pytest.mark.parametrize("seed", range(6))
def test_a_dip_is_not_undershot(seed):
    rng = np.random.default_rng(seed)
    cruise, comfort = rng.uniform(5, 15), rng.uniform(1.5, 3.0)
    dip, place = cruise + (0.2, -2.0)[seed % 2], 6 * cruise
    settings = ROAD.replace(
        ego_input="odometry",
        lead_input="range",
        plan_input="plan",
        set_speed=cruise,
        comfort_acceleration=comfort,
    )
    follower, car = Follower(settings), Ground(Course(speed=cruise))
    stations, start = np.arange(0, 300, 0.5), car.axle
    limits = np.where(np.abs(stations - place - 5) <= 5, dip, 30.0)
    follower.receive_plan(Plan(0, stations, 0 * stations, limits), SECOND)
    speeds, in_the_dip = [], []
    for now in range(SECOND, 12 * SECOND, settings.period_ns):
        station = abs(car.axle - start)
        follower.receive_ego(Reading(now, velocity=car.speed, pose=Pose(station, 0, 0)), now)
        follower.receive_lead(Reading(now, absent=True), now)
        asked = follower.poll(now).acceleration
        for _ in range(5):
            car.advance(settings.period / 5, asked, 0.0)
        speeds.append(car.speed)
        in_the_dip += [car.speed] * (place <= station <= place + 10)
    assert min(speeds) > min(dip, cruise) - 0.15
    assert max(in_the_dip) < dip + 0.3
