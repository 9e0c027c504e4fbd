"""Steering that is passed on, and the command as a drive takes it."""

import math

import pytest
from driving import ROAD, Steady

from rigid_tube_mpc.following import Command, Status
from rigid_tube_mpc.following.drive import DriveSetpoints
from rigid_tube_mpc.following.health import Fault
from rigid_tube_mpc.following.sensing.estimate import EgoEstimate
from rigid_tube_mpc.following.steering import Steering, SteeringWatch

LEFT = Steering(0.1, 0.2, True)


def steered():
    cars = Steady()
    cars.follower.steering = SteeringWatch(ROAD.timeout, cars.follower.health)
    return cars, cars.follower.steering


@pytest.mark.parametrize("bad", [None, Steering(math.nan), Steering(2.0), Steering(0.0, math.inf)])
def test_stale_steering_is_held_and_the_car_slows_until_it_is_back(bad):
    cars, watch = steered()
    for _ in range(10):
        assert watch.receive(LEFT, cars.now)
        assert cars.step().status is not Status.FALLBACK
    commands = []
    for _ in range(20):
        assert bad is None or not watch.receive(bad, cars.now)
        commands.append(cars.step())
    assert [command.status is Status.FALLBACK for command in commands] == [False] * 4 + [True] * 16
    assert commands[-1].acceleration <= -ROAD.fallback_deceleration
    assert all(command.disturbance is None for command in commands[4:])
    assert watch.steering == Steering(0.1, 0.0, False)
    assert "it is 2.10 s old" in cars.follower.health.take_news()[Fault.STALE_STEERING]

    watch.receive(LEFT, cars.now)
    command = cars.step()
    assert command.status is not Status.FALLBACK
    assert command.acceleration - commands[-1].acceleration < 0.5


def test_steering_that_never_comes_is_not_made_up_before_the_timeout():
    cars, watch = steered()
    assert (cars.step(count=6).status is Status.FALLBACK, watch.steering) == (False, None)
    assert (cars.step().status, watch.steering) == (Status.FALLBACK, Steering())
    assert "none has come" in cars.follower.health.take_news()[Fault.STALE_STEERING]
    cars.follower.restart()
    assert (cars.step().status is Status.FALLBACK, watch.steering) == (False, None)


def test_steering_from_before_a_jump_of_the_clock_goes_stale_too():
    cars, watch = steered()
    watch.receive(LEFT, 2 * cars.now)
    assert cars.step(count=7).status is Status.FALLBACK


def advance(setpoints, acceleration, status, speed):
    ego = EgoEstimate(speed, 0, 0, 0, 0, 0, 0, [], speed > 0)
    return setpoints.advance(Command(1, acceleration, status, None, None, None, 0), ego)


def test_a_speed_of_zero_is_only_for_a_car_that_is_to_stand():
    setpoints = DriveSetpoints(ROAD)
    assert setpoints.advance(Command(1, -2, Status.FALLBACK, None, None, None, 0), None) is None
    speeds = [advance(setpoints, -1, Status.OPTIMAL, 0.6).speed for _ in range(10)]
    assert speeds == pytest.approx([0.5, 0.4, 0.3, 0.2, 0.1] + [0.01] * 5)
    assert advance(setpoints, -0.6, Status.HOLD, 0.1).speed == 0


def test_firm_braking_starts_from_the_cars_speed_and_not_from_one_that_it_never_reached():
    setpoints = DriveSetpoints(ROAD)
    for _ in range(30):
        wound_up = advance(setpoints, 1, Status.CRUISE, 10)
    assert wound_up.speed > 12
    assert advance(setpoints, -4, Status.OPTIMAL, 10) == pytest.approx((9.6, -4))
