"""A driver, a clutch, a brake hold or a hill leads to no false conclusion about our car."""

import math

import numpy as np
import pytest
from driving import CLEAN, ROAD, Trip, between, drawn, faults
from street import Street

from rigid_tube_mpc.following.road.braking_cap import BrakingCap
from rigid_tube_mpc.following.tracking.estimate import Sighting
from rigid_tube_mpc.simulation.scenarios import RAMP, Car, Event, Scenario

SEEDS = range(4)


def free(speed):
    return Scenario(999, None, speed)


def throttle(loop, push, end, **hands):
    """A foot that no topic tells of. The simulated drive gives 3 m/s² at most, so pull the rest."""
    loop.world.ego.pull = max(push - 3, 0)
    run = loop.until(end, acts=lambda command: push, **hands)
    loop.world.ego.pull = 0
    return run


def unsigned(ego):
    return ego._replace(velocity=abs(ego.velocity))


@pytest.mark.parametrize("seed", SEEDS)
def test_engaging_after_a_start_by_the_driver_brakes_for_nothing(seed):
    rng, tuning, car = drawn(seed)
    trip = Trip(free(0), {**tuning, "set_speed": 25}, **car)
    trip.until(2, driver=0.0)
    trip.until(8, driver=rng.uniform(1.2, 2.5))
    assert between(trip.until(12), "command", 8).min() > 0
    assert not faults(trip.follower)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_first_start_of_a_quick_car_is_no_roll(seed):
    _, tuning, car = drawn(seed)
    assert Trip(free(0), tuning, **car).until(4)["command"].min() > 0


def test_a_start_under_a_foot_that_no_topic_tells_of_is_not_stopped_afterwards():
    trip = Trip(free(0), {"set_speed": 25})
    trip.until(4, acts=lambda command: 3.0)
    assert between(trip.until(9), "ego_velocity", 4).min() > 9


@pytest.mark.parametrize("slope", [-0.15, -0.07, 0.07, 0.15])
def test_a_pose_shows_which_way_a_first_start_rolls(slope):
    street = Street(free(0), {"set_speed": 6}, slope=slope)
    run = street.until(10, lambda: street.plan(lambda s: 5.0 * (s < 6)), locates=unsigned)
    assert run["station"].max() == pytest.approx(5.8, abs=0.25)
    assert run["station"].min() > -0.9
    assert run["acceleration"].max() < 2.2
    assert "fallback" not in run["source"]


def test_a_pose_that_never_moves_is_not_asked_for_the_direction():
    street, first = Street(free(0), {"set_speed": 6}, has_plan=False, slope=0.12), []

    def frozen(ego):
        first.append(ego.pose)
        return unsigned(ego)._replace(pose=first[0])

    assert street.until(12, locates=frozen)["speed"][-1] == pytest.approx(6, abs=0.2)


@pytest.mark.parametrize("seed", SEEDS)
def test_rolling_up_from_a_hold_ends_it(seed):
    rng, tuning, car = drawn(seed)
    trip = Trip(Scenario(20, 0, 0, 7.8), tuning, **car)
    trip.until(3)
    trip.until(4.3, driver=rng.uniform(0.7, 1))
    run = trip.until(10)
    assert run["ego_acceleration"].min() > -2
    assert not faults(trip.follower)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_brake_hold_is_no_climb(seed):
    rng, tuning, car = drawn(seed)
    events = Event(RAMP, 2, 0, 1.5), Event(RAMP, 12, 2, 1)
    trip = Trip(Scenario(30, 5, events=events), tuning, **car)
    trip.until(12)
    end = 13 + rng.uniform(1.5, 6)
    trip.until(end, acts=lambda command: -1.0)
    assert trip.follower.estimate.ego.bias > -0.4
    assert trip.until(end + 3)["ego_acceleration"].max() < tuning["comfort_acceleration"] + 0.6


@pytest.mark.parametrize("slope", [0.1, 0.2])
def test_an_unknown_climb_behind_a_hill_holder_is_still_driven_up(slope):
    trip, pull = Trip(free(0), {"set_speed": 8, "comfort_acceleration": 0.8}), 9.81 * slope

    def holder(command):
        return max(command - pull, 0.0)

    run = trip.until(10, acts=holder)
    assert run["ego_velocity"][-1] > 2
    assert run["ego_acceleration"].max() < 1.3


@pytest.mark.parametrize("seed", SEEDS)
def test_a_clutch_is_no_climb(seed):
    rng, tuning, car = drawn(seed)
    trip = Trip(free(3), tuning, **car)
    trip.until(4)
    trip.until(4 + rng.uniform(0.8, 2.5), acts=lambda command: 0.0)
    run = trip.until(10)
    assert between(run, "ego_acceleration", 4).max() < tuning["comfort_acceleration"] + 0.45
    assert "something else moves the car, or holds it" in run["pause"]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_throttle_is_no_slip_and_no_descent(seed):
    rng, tuning, car = drawn(seed)
    trip, push = Trip(free(20), {**tuning, "set_speed": 20}, **car), rng.uniform(2, 4.5)
    trip.until(4)
    speed = throttle(trip, push, 6)["ego_velocity"][-1]
    assert trip.follower.estimate.ego.speed == pytest.approx(speed, abs=0.3)
    assert trip.until(10)["ego_acceleration"].min() > -1.4
    assert not faults(trip.follower)


@pytest.mark.parametrize("push", [3.5, 7.0])
def test_a_car_that_stands_beyond_a_throttle_is_stopped_for(push):
    speed = 8 + 1.8 * push
    gap = 31 + 3.5 * push + 0.5 * speed + speed**2 / 12  # full braking leaves a few metres
    street = Street(Scenario(99, None, 8, cars=(Car(gap + 4, 0, 0),)), has_plan=False)
    street.until(3, sees=lambda bodies: [])
    throttle(street, push, 4.8, sees=lambda bodies: [])
    assert street.until(14)["clearance"].min() > 1.5


def test_the_cap_goes_by_the_wheel_through_a_slip_that_nothing_proves():
    trip = Trip(free(8), {"set_speed": 8})
    trip.until(3)
    speed = throttle(trip, 7.5, 4.5)["ego_velocity"][-1]
    ego, cap = trip.follower.estimate.ego, BrakingCap(ROAD)
    assert (ego.speed, faults(trip.follower)) == (pytest.approx(8, abs=1), {"wheel_slip"})
    true = ego._replace(speed=speed, unproven_slip=0.0)
    assert cap.limit(ego, Sighting(28, 0)) < -3
    assert cap.limit(ego, Sighting(28, 0)) == pytest.approx(cap.limit(true, Sighting(28, 0)))


def spinning(extra, rise):
    """Return a run in which the wheel gains `extra` within `rise` seconds, and its faults."""
    street = Street(free(2), {"set_speed": 15}, has_plan=False)

    def spin(ego):
        times = 4, 4 + rise, 4.8 + rise, 5.1 + rise
        more = np.interp(street.world.time, times, (0, extra, extra, 0))
        return ego._replace(velocity=ego.velocity + more)

    run = street.until(4.7 + rise, locates=spin)
    return street.follower.estimate.ego.speed - run["speed"][-1], faults(street.follower)


@pytest.mark.parametrize(("extra", "rise"), [(3, 0.3), (8, 0.3), (3.5, 1.0)])
def test_a_pose_shows_a_slip_though_a_throttle_could_do_as_much(extra, rise):
    assert spinning(extra, rise) == (pytest.approx(0, abs=0.4), {"wheel_slip"})


@pytest.mark.parametrize("seed", SEEDS)
def test_a_touch_of_the_throttle_is_no_weak_brake(seed):
    rng, tuning, car = drawn(seed)
    trip = Trip(Scenario(30, 25, events=(Event(RAMP, 5, 17, 2),)), tuning, **car)
    trip.until(start := rng.uniform(6.5, 7.5))
    trip.until(start + rng.uniform(0.6, 1.5), acts=lambda command: 0.5)
    trip.until(18)
    assert "weak_brakes" not in faults(trip.follower)


@pytest.mark.parametrize("seed", range(6))
def test_rolling_hills_are_no_weak_brakes(seed):
    rng, tuning, car = drawn(seed)
    events = [Event(RAMP, at, speed, 1.5) for at, speed in ((5, 18), (14, 27), (24, 17))]
    trip = Trip(Scenario(40, 26, events=tuple(events)), tuning, **car)
    wave, phase = rng.uniform(300, 500), rng.uniform(0, math.tau)
    while trip.world.time < 36:
        trip.world.ego.pull = 0.6 * math.sin(math.tau * trip.world.ego.position / wave + phase)
        trip.until(trip.world.time + 0.2)
    assert not faults(trip.follower)


@pytest.mark.parametrize("drag", [0.0, 0.3])
def test_a_speed_that_the_driver_added_is_coasted_off(drag):
    trip = Trip(free(22), {"set_speed": 22}, slope=drag / 9.81)
    trip.until(4)
    trip.until(7, driver=drag + 1)
    run = trip.until(12)
    assert between(run, "ego_acceleration", 9) == pytest.approx(-max(drag, 0.15), abs=0.05)
    assert trip.follower.explanation.rule == "coast"
    trip.follower.retune(trip.follower.settings.replace(set_speed=18))
    assert trip.until(14)["ego_acceleration"][-1] < -0.7


def test_a_sudden_descent_is_made_up_for_in_the_end_and_at_once_for_a_stop():
    cruising = Trip(free(8), {"set_speed": 8}, **CLEAN)
    stopping = Trip(Scenario(30, 0, 8, 75), {"set_speed": 8}, **CLEAN)
    for trip in cruising, stopping:
        trip.until(5)
        trip.world.ego.pull = 1.5
    run = cruising.until(20)
    assert run["ego_velocity"].max() < 12.5
    assert run["ego_velocity"][-1] == pytest.approx(8, abs=0.1)
    assert stopping.until(20)["gap"].min() > 3.5
