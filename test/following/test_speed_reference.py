"""The command as a speed."""

import pytest
from driving import Steady

from rigid_tube_mpc.following import Command, Status
from rigid_tube_mpc.following.speed_reference import SpeedReference


def speeds(acceleration, measured, steps, status=Status.OPTIMAL):
    reference, command = SpeedReference(0.1), Command(1, acceleration, status, None, None, None, 0)
    return [reference.advance(command, measured) for _ in range(steps)]


def test_it_integrates_without_winding_up_or_reversing():
    assert speeds(1, 10, 3) == pytest.approx([10.1, 10.2, 10.3])
    assert speeds(1, 10, 500)[-1] == pytest.approx(13.1)
    assert speeds(-1, 10, 500)[-1] == pytest.approx(6.9)
    assert speeds(-2, 0.3, 5)[-1] == 0


def test_it_does_not_wind_up_on_a_car_that_is_held():
    assert max(speeds(1.5, 0, 500)) == pytest.approx(0.65)


def test_it_is_zero_in_hold_and_the_cars_speed_under_a_driver():
    assert speeds(-0.6, 0.14, 1, Status.HOLD) == [0]
    assert speeds(1, 10, 50, Status.DISENGAGED)[-1] == pytest.approx(10.1)


def test_it_starts_from_the_egos_speed_though_no_lead_was_ever_heard():
    cars = Steady()
    while (command := cars.step(lead=None)) is None:
        pass
    assert command.status is Status.FALLBACK
    speed = SpeedReference(0.1).advance(command, cars.follower.estimate.ego.speed)
    assert speed == pytest.approx(19.98)


def test_there_is_none_before_the_ego_is_heard():
    assert speeds(-2, None, 2, Status.FALLBACK) == [None, None]
