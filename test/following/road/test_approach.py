"""Braking for a car that stands, or is much slower."""

import numpy as np
import pytest
from driving import CLEAN, ROAD, drive
from scipy.optimize import brentq

from rigid_tube_mpc.following.road.approach import even_deceleration
from rigid_tube_mpc.simulation.metrics import measure
from rigid_tube_mpc.simulation.scenarios import CUT_IN, RAMP, Event, Scenario


def approach(speed, gap, lead_speed=0, **world):
    scenario = Scenario(35, None, speed, events=(Event(CUT_IN, 4, lead_speed, gap=gap),))
    return drive(scenario, {"set_speed": speed}, **world, **CLEAN)


@pytest.mark.parametrize(("gap", "speed", "lead"), [(120, 20, 0), (60, 12, 0), (100, 30, 18)])
def test_the_even_deceleration_just_touches_the_desired_gap(gap, speed, lead):
    def least_spare(rate):
        time = np.linspace(0, (speed - lead) / rate, 20_000)
        gaps = gap - (speed - lead) * time + rate * time**2 / 2
        return (gaps - ROAD.desired_gap(speed - rate * time)).min()

    assert even_deceleration(gap, speed, lead, ROAD) == pytest.approx(brentq(least_spare, 0.1, 9))


@pytest.mark.parametrize("sensor", ["exact", "camera"])
@pytest.mark.parametrize(("speed", "gap"), [(35, 235), (26, 140), (18, 75), (10, 34)])
def test_stays_within_the_envelope_when_that_is_enough(sensor, speed, gap):
    run = approach(speed, gap, sensor=sensor)
    assert measure(run, ROAD)["envelope_share"] <= 1
    assert run["gap"][-1] == pytest.approx(5, abs=0.6)


def test_brakes_evenly_and_not_late():
    run = approach(25, 170)
    braking = run["command"][(run["ego_velocity"] < 23) & (run["ego_velocity"] > 5)]
    assert -2.3 < braking.min() <= braking.max() < -1.8


@pytest.mark.parametrize(("speed", "gap"), [(34, 135), (22, 66), (12, 26)])
def test_leaves_the_envelope_when_it_must(speed, gap):
    run = approach(speed, gap, sensor="radar")
    assert measure(run, ROAD)["envelope_share"] > 1
    assert np.nanmin(run["gap"]) > 4


def test_meets_a_slower_car_at_the_desired_gap():
    run = approach(33, 120, 18)
    assert np.nanmax(run["spacing_error"]) < 0.3
    assert run["command"].min() > -2.2
    assert run["ego_velocity"][-1] == pytest.approx(18, abs=0.05)


@pytest.mark.parametrize("seed", range(6))
def test_meets_a_car_that_slows_gently_at_the_desired_gap_too(seed):
    rng = np.random.default_rng(seed)
    speed, closing, rate, time_gap = rng.uniform((22, 5, 0.8, 1.2), (32, 10, 1.4, 2.2)).tolist()
    gap, slowing = time_gap * speed + 8 * closing, Event(RAMP, 0, 0, rate)
    scenario = Scenario(35, speed - closing, speed, gap, (slowing,))
    run = drive(scenario, {"time_gap": time_gap}, sensor=("exact", "radar")[seed % 2], **CLEAN)
    assert np.max(5 + time_gap * run["ego_velocity"] - run["gap"]) < 1
    assert run["command"].min() > -3.5


def test_does_not_speed_up_towards_a_distant_car_that_brakes_to_a_stop():
    run = drive(Scenario(25, 22, gap=110, events=(Event(RAMP, 0, 0, 6),)))
    assert run["ego_velocity"].max() < 22.5
    assert run["command"].min() > -2.6


def test_a_gap_that_is_already_short_is_left_to_the_tube_controller():
    run = drive(Scenario(15, 30, events=(Event(RAMP, 2, 0, 8),)))
    assert run["gap"].min() > 5.2
