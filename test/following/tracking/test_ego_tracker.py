"""The ego's speed, and the slope that its tracker finds."""

import itertools
import math

import numpy as np
import pytest
from driving import ROAD, SECOND, Steady, Trip

from rigid_tube_mpc.following import Reading
from rigid_tube_mpc.following.tracking.ego import EgoTracker
from rigid_tube_mpc.simulation.scenarios import RAMP, Event, Scenario


@pytest.mark.parametrize("slope", [-0.2, -0.05, 0.12, 0.2])
@pytest.mark.parametrize("sensor", ["exact", "camera"])
def test_the_slope_is_found_within_three_seconds_and_kept_at_rest(slope, sensor):
    trip = Trip(Scenario(40, 12, events=(Event(RAMP, 8, 0, 1.5),)), slope=slope, sensor=sensor)
    for time in (3, 30):
        trip.until(time)
        pull = -9.81 * math.sin(math.atan(slope))
        assert trip.follower.estimate.ego.bias == pytest.approx(pull, abs=0.15)


@pytest.mark.parametrize("lag", [0.15, 0.45])
def test_a_wrong_lag_in_hard_braking_is_not_taken_for_a_slope(lag):
    trip = Trip(Scenario(20, 30, events=(Event(RAMP, 10, 0, 8),)), vehicle_lag=lag)
    trip.until(10)
    for time in np.arange(10.5, 14, 0.5):
        trip.until(time)
        assert abs(trip.follower.estimate.ego.bias) < 0.15


def test_a_late_reading_is_moved_on_by_the_commands_since():
    tracker = EgoTracker(ROAD)
    tracker.update(Reading(SECOND, velocity=20.0))
    tracker.actuate(SECOND, -4.0)
    acted = 0.4 - ROAD.dead_time
    expected = 20 - 4 * (acted - 0.3 * (1 - math.exp(-acted / 0.3)))
    assert tracker.estimate(SECOND * 14 // 10).speed == pytest.approx(expected)


def test_one_impossible_speed_is_dropped_and_two_are_believed():
    cars = Steady()
    cars.step(count=20)
    assert cars.step(ego={"velocity": 5.0}).measurement.ego_velocity == pytest.approx(20)
    assert cars.step().measurement.ego_velocity == pytest.approx(20)
    command = cars.step(ego={"velocity": 5.0}, count=2)
    assert (command.measurement.ego_velocity, command.disturbance) == (5, None)


@pytest.mark.parametrize("stated", [-1, 0.2])
def test_a_noisy_speed_is_smoothed(stated):
    trip, errors = Trip(Scenario(30, 20), {"ego_speed_noise": stated}, sensor_ego_noise=0.2), []
    for time in np.arange(10, 25, 0.5):
        run = trip.until(time)
        errors.append(trip.follower.estimate.ego.speed - run["ego_velocity"][-1])
    assert np.std(errors) < 0.1


def tracked(speeds, command=0.0, acceleration=0.0):
    """Return the estimate after `speeds`, 0.1 s apart, under a constant command."""
    tracker = EgoTracker(ROAD)
    for stamp, speed in zip(itertools.count(SECOND, SECOND // 10), speeds):
        tracker.update(Reading(stamp, velocity=speed, acceleration=acceleration))
        tracker.actuate(stamp, command)
    return tracker.estimate(stamp)


def test_the_slope_stays_in_doubt_until_the_drive_has_settled():
    assert tracked([20.0] * 8).bias_spread > 0.1
    assert tracked([20.0] * 40).bias_spread < 0.03


def test_standing_on_the_brakes_tells_nothing_of_the_slope():
    assert tracked([0.0] * 50, command=-3).bias_spread == pytest.approx(0.7)


def test_a_car_that_speeds_up_at_the_start_may_be_on_a_descent():
    assert tracked([20.0], acceleration=1.0).bias == 0.5
    assert tracked([20.0], acceleration=-1.0).bias == 0


def test_a_car_that_is_held_is_tried_as_on_the_steepest_climb_and_no_harder():
    assert tracked([0.0] * 15, command=1).bias == 0
    assert tracked([0.0] * 100, command=1).bias == pytest.approx(-1.0, abs=0.05)
    assert tracked([0.0] * 100, command=2.6).bias > -0.1
