"""Which split of a known sum of dead time and lag is safe, by the cap against each true split."""

import numpy as np
import pytest
from driving import ROAD
from scipy.signal import lfilter

from rigid_tube_mpc.following.road.braking_cap import BrakingCap
from rigid_tube_mpc.following.tracking.estimate import EgoEstimate, Sighting
from rigid_tube_mpc.recordings.identification.advice import changes, safe_split
from rigid_tube_mpc.recordings.identification.fit import Estimate, Fit
from rigid_tube_mpc.recordings.identification.response import Car
from rigid_tube_mpc.recordings.identification.result import Identified

STEP = 0.001
TIME = np.arange(0, 12, STEP)


def only_the_sum(delay, uncertainty=0.1, lag=(0.1, 0.2)):
    fit = Fit(Car(delay - lag[0], lag[0]), {"lag": Estimate(*lag)}, 0.0)
    return Identified({"delay": Estimate(delay, uncertainty)}, 0.0, None, fit, [])


def least_gap(split, speed, acceleration, dead_time, lag):
    """Meet a standing car from the least distance at which the cap allows full braking to wait."""
    settings = ROAD.replace(**split)
    pending, cap = [(settings.dead_time, acceleration)], BrakingCap(settings)
    ego = EgoEstimate(speed, 0.0, acceleration, acceleration, 0.0, 0.0, 0.0, pending, True)
    near, far = 0.0, 300.0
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
        for speed in (2, 8, 30)
        for acceleration in (0, 2)
        for lag in (0.001, delay / 2, delay)
    )


@pytest.mark.parametrize("delay", [0.3, 0.8])
def test_the_cap_keeps_the_safe_gap_under_the_written_split_and_not_under_the_other(delay):
    assert worst(safe_split(only_the_sum(delay)), delay) >= ROAD.safe_gap
    assert worst({"dead_time": 0.0, "actuator_lag": delay}, delay) < ROAD.safe_gap


@pytest.mark.parametrize(
    ("found", "dead_time", "lag"),
    [
        (only_the_sum(0.293), 0.29, 0.01),
        (only_the_sum(0.875, lag=(0.5, 0.3)), 0.68, 0.2),
        (only_the_sum(0.205, 0.2), 0.25, 0.01),
        (only_the_sum(2.5), 2.0, 0.5),
    ],
    ids=["all dead time", "the lag that is proved", "a vague sum", "the longest dead time"],
)
def test_the_controller_and_the_simulator_get_the_split(found, dead_time, lag):
    _, controller, simulator = changes(found, ROAD).values()
    assert controller == {"dead_time": dead_time, "actuator_lag": lag}
    assert simulator == {
        "vehicle_dead_time": dead_time,
        "vehicle_lag": lag,
        "vehicle_dead_time_uncertainty": found.known["delay"].uncertainty,
    }
