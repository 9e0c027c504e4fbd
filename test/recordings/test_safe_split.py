"""Which split of a known sum of dead time and lag is safe, by the cap against each true split."""

import numpy as np
import pytest
from driving import ROAD, drive
from scipy.signal import lfilter

from rigid_tube_mpc.following.road.braking_cap import BrakingCap
from rigid_tube_mpc.following.tracking.estimate import EgoEstimate, Sighting
from rigid_tube_mpc.recordings.identification.advice import changes, safe_split
from rigid_tube_mpc.recordings.identification.fit import Estimate, Fit
from rigid_tube_mpc.recordings.identification.response import Car
from rigid_tube_mpc.recordings.identification.result import Identified

STEP = 0.001
TIME = np.arange(0, 16, STEP)


def only_the_sum(delay, uncertainty=0.1, lag=(0.1, 0.2)):
    fit = Fit(Car(delay - lag[0], lag[0]), {"lag": Estimate(*lag)}, 0.0)
    return Identified({"delay": Estimate(delay, uncertainty)}, 0.0, None, fit, [])


def least_gap(split, speed, acceleration, dead_time, lag):
    """Meet a standing car from the least distance at which the cap allows full braking to wait."""
    settings = ROAD.replace(**split)
    pending, cap = [(settings.dead_time, acceleration)], BrakingCap(settings)
    ego = EgoEstimate(speed, 0.0, acceleration, acceleration, 0.0, 0.0, 0.0, pending, True)
    near, far = 0.0, 400.0
    while far - near > 0.005:
        gap = (near + far) / 2
        near, far = (
            (near, gap) if cap.limit(ego, Sighting(gap, 0.0)) >= acceleration else (gap, far)
        )
    kept, braking = np.exp(-STEP / lag), settings.min_acceleration - acceleration
    asked = braking * (dead_time + settings.period <= TIME)
    speeds = speed + np.cumsum(acceleration + lfilter([1 - kept], [1, -kept], asked)) * STEP
    return far - np.maximum(speeds, 0).sum() * STEP


def worst(split, delay):
    return min(
        least_gap(split, speed, acceleration, delay - lag, lag)
        for speed in (0.5, 2, 8, 30)
        for acceleration in (0, 2)
        for lag in (0.001, delay / 2, delay)
    )


@pytest.mark.parametrize(("delay", "uncertainty"), [(0.1, 0.03), (0.3, 0.1), (0.8, 0.03), (2, 0.1)])
def test_the_cap_keeps_the_safe_gap_whichever_split_the_car_has(delay, uncertainty):
    split = safe_split(only_the_sum(delay, uncertainty))
    assert min(worst(split, delay), worst(split, delay + uncertainty)) >= ROAD.safe_gap - 0.05


def test_the_sum_as_a_lag_loses_the_safe_gap():
    assert worst({"dead_time": 0.0, "actuator_lag": 0.8}, 0.8) < ROAD.safe_gap - 0.5


def test_the_sum_as_a_dead_time_loses_the_tube_and_the_safe_split_keeps_it():
    def outside_prior(split):
        car = {"vehicle_dead_time": 0.3, "vehicle_lag": 0.01}
        run = drive(None, split, **car, sensor="radar", lead="stop_and_go", steps=300)
        return run["outside_prior"][-1]

    assert outside_prior({"dead_time": 0.29, "actuator_lag": 0.01}) > 100
    assert outside_prior(safe_split(only_the_sum(0.3))) <= 3


@pytest.mark.parametrize(
    ("found", "ours", "simulated"),
    [
        (only_the_sum(0.3), (0.2, 0.2), (0.29, 0.01)),
        (only_the_sum(0.05, 0.05), (0.0, 0.15), (0.04, 0.01)),
        (only_the_sum(1.2, lag=(0.9, 0.5)), (0.9, 0.4), (0.8, 0.4)),
        (only_the_sum(2.5), (2.0, 0.6), (2.0, 0.5)),
    ],
    ids=["half each", "the least lag", "the lag that is proved", "the longest dead time"],
)
def test_the_controller_gets_the_split_and_the_simulator_the_hardest_car(found, ours, simulated):
    _, controller, simulator = changes(found, ROAD).values()
    assert controller == {"dead_time": ours[0], "actuator_lag": ours[1]}
    assert simulator == {
        "vehicle_dead_time": simulated[0],
        "vehicle_lag": simulated[1],
        "vehicle_dead_time_uncertainty": found.known["delay"].uncertainty,
    }
