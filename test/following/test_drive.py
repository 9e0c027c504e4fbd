"""The command as a speed."""

import pytest
from driving import ROAD, Steady

from rigid_tube_mpc.following import Command, Status
from rigid_tube_mpc.following.drive import DriveSetpoints
from rigid_tube_mpc.following.tracking.estimate import EgoEstimate


def advance(setpoints, acceleration, status, speed):
    ego = None if speed is None else EgoEstimate(speed, 0, 0, 0, 0, 0, 0, [], speed > 0)
    return setpoints.advance(Command(1, acceleration, status, None, None, None, 0), ego)


def speeds(acceleration, measured, steps, status=Status.OPTIMAL):
    setpoints = DriveSetpoints(ROAD)
    found = [advance(setpoints, acceleration, status, measured) for _ in range(steps)]
    return [setpoint and setpoint.speed for setpoint in found]


def test_it_integrates_without_winding_up_or_reversing():
    assert speeds(1, 10, 3) == pytest.approx([10.1, 10.2, 10.3])
    assert speeds(1, 10, 500)[-1] == pytest.approx(13.1)
    assert speeds(-1, 10, 500)[-1] == pytest.approx(6.9)
    assert speeds(-2, 0, 5)[-1] == 0


def test_the_speed_falls_by_what_the_brakes_give():
    setpoint = advance(DriveSetpoints(ROAD.replace(brake_gain=0.5)), -2, Status.OPTIMAL, 10)
    assert setpoint == pytest.approx((9.9, -2))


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
    speed = DriveSetpoints(ROAD).advance(command, cars.follower.estimate.ego).speed
    assert speed == pytest.approx(19.98)


def test_there_is_none_before_the_ego_is_heard():
    assert speeds(-2, None, 2, Status.FALLBACK) == [None, None]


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
