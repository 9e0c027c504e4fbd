"""Cars in several lanes and bends, and the closed loop among them."""

import math

import numpy as np
import pytest
from driving import CLEAN, between, drive
from scipy.special import fresnel

from rigid_tube_mpc.simulation.road import Road
from rigid_tube_mpc.simulation.scenarios import Bend, Car, Event, Scenario


def among(scenario, set_speed, **world):
    inputs = {"ego_input": "odometry", "lead_input": "objects", "ego_front_offset": 3.7}
    return drive(scenario, {"set_speed": set_speed, **inputs}, **world)


def test_the_road_is_a_circle_and_its_easing_a_clothoid():
    quarter = Road([Bend(10, -50)], start=5).at(15 + 25 * math.pi)
    assert quarter == pytest.approx((65 - 50j, -math.pi / 2, -0.02))
    size = math.sqrt(math.pi * 100 * 60)
    sine, cosine = fresnel(60 / size)
    end = Road([Bend(0, 100, easing=60)], start=0).at(60)
    assert end == pytest.approx((size * complex(cosine, sine), 0.3, 0.01), abs=0.01)


def test_the_true_lead_is_the_nearest_car_that_the_ego_would_hit():
    events = Event("change_lane", 2, duration=4, car=1), Event("leave", 8, car=1)
    run = drive(Scenario(10, 20, events=events, cars=(Car(25, 3.6, 20), Car(-9, 0, 5))))
    assert set(between(run, "lead_id", 0, 3.9)) == set(between(run, "lead_id", 8.1)) == {1}
    assert set(between(run, "lead_id", 4.1, 7.9)) == {501}
    assert between(run, "gap", 4.1, 4.1) == pytest.approx(25, abs=0.3)


BESIDE = {
    "alongside": lambda v: [Car(gap, side, v) for gap in (8, 30, 60) for side in (-3.5, 3.5)],
    "slower": lambda v: [Car(g, side, 0.7 * v) for g in range(20, 200, 45) for side in (-3.5, 3.5)],
    "oncoming": lambda v: [Car(gap, 3.5, -v) for gap in range(50, 900, 60)],
    "posts": lambda v: [Car(g, s, 0, 0.3, 0.3) for g in range(-24, 500, 12) for s in (-3.2, 3.2)],
}


@pytest.mark.parametrize("kind", BESIDE)
@pytest.mark.parametrize(("speed", "radius", "has_lead"), [(22, 250, True), (14, -100, False)])
def test_no_braking_for_what_is_beside_us_into_and_out_of_a_bend(kind, speed, radius, has_lead):
    bends = Bend(3 * speed, radius, 2.5 * speed), Bend(9 * speed, 0, 2.5 * speed)
    cars = tuple(BESIDE[kind](speed))
    run = among(Scenario(14, speed if has_lead else None, speed, cars=cars, bends=bends), speed)
    assert run["command"].min() > -0.5


def test_the_nose_of_a_truck_that_enters_a_bend_before_us_is_no_cut_in():
    trucks = [Car(gap, side, 17.6, 16, 2.5) for gap in range(15, 200, 30) for side in (-3.5, 3.5)]
    bends = Bend(66, 250, 55), Bend(198, 0, 55)
    assert among(Scenario(14, 22, 22, cars=tuple(trucks), bends=bends), 22)["command"].min() > -0.5


@pytest.mark.parametrize(
    ("speed", "bend", "gap"), [(23, Bend(92, 225, 80), 185), (25, Bend(100, -245, 70), 218)]
)
def test_a_car_that_stands_in_a_tightening_bend_is_seen_in_time(speed, bend, gap):
    run = among(Scenario(16, None, speed, cars=(Car(gap, 0, 0),), bends=(bend,)), speed)
    assert np.nanmin(run["gap"]) > 2
    assert run["ego_velocity"][-1] < 0.5


@pytest.mark.parametrize("sensor", ["exact", "radar", "camera"])
def test_a_late_cut_out_before_a_stopped_car_is_no_surprise(sensor):
    # The lead swerves 1.2 s before it would hit.
    swerve = Event("change_lane", 5, duration=2, offset=3.5)
    scenario = Scenario(24, 25, events=(swerve,), cars=(Car(42.5 + 4.5 + 25 * 6.2, 0, 0),))
    run = among(scenario, 25, sensor=sensor, **CLEAN)
    assert run["gap"].min() > 1.9
    assert run["ego_velocity"][-1] == 0
    assert drive(scenario, {"set_speed": 25}, sensor=sensor, **CLEAN)["gap"].min() < 0


@pytest.mark.parametrize("seed", range(6))
def test_no_contact_in_random_traffic(seed):
    rng = np.random.default_rng(seed)
    speed, side = rng.uniform(10, 25), rng.choice([-3.5, 3.5])
    bend = Bend(rng.uniform(0, 100), rng.choice([-1, 1]) * speed**2 / rng.uniform(0.5, 2), 50)
    events = (
        Event("change_lane", 3, duration=rng.uniform(2, 5), car=1),
        Event("ramp", rng.uniform(8, 10), 0, rng.uniform(2, 6), car=1),
    )
    cars = Car(rng.uniform(0.8, 1.2) * speed, side, speed - 0.5), Car(60, -side, speed / 2)
    scenario = Scenario(26, speed, events=events, cars=cars, bends=(bend,))
    run = among(scenario, speed, sensor="radar", seed=seed)
    assert run["gap"].min() > 2
    assert run["ego_velocity"][-1] < 0.5
