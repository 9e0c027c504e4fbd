"""Steering that is passed on."""

import math

import pytest
from driving import ROAD, Steady

from rigid_tube_mpc.following import Status
from rigid_tube_mpc.following.health import Fault
from rigid_tube_mpc.following.inputs.steering import Steering, SteeringWatch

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
