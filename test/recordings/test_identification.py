"""The fit, against cars that share no code with it."""

import functools

import numpy as np
import pytest
from identification import TrueCar, drive, trial, wrong

from rigid_tube_mpc.recordings.identification.log import Log, Series
from rigid_tube_mpc.recordings.identification.result import identify

TIME = np.arange(600) / 10


@functools.cache
def log_of(**values):
    return drive(TrueCar(**values), np.random.default_rng(1))


def with_speeds(log, speeds):
    return log._replace(speed=log.speed._replace(value=speeds))


def answer_to(command, noise=0.02, gain=1.0):
    """A car that obeys 0.3 s late, with no lag."""
    speed = 15 + gain * np.interp(TIME - 0.4, TIME, np.cumsum(command) / 10, left=0)
    speed += np.random.default_rng(0).normal(0, noise, len(TIME))
    return Log(Series(TIME, speed), Series(TIME, command))


@pytest.mark.parametrize("number", range(3))
def test_a_random_car_is_within_the_stated_uncertainty(number):
    car, found = trial(1, number)
    assert wrong(car, found) == []
    assert max(found.known[name].uncertainty for name in ("delay", "brake_gain")) < 0.12


def test_a_truck_with_long_delays():
    car = {"dead_time": 1.2, "actuator_lag": 1.3}
    found = identify(log_of(**car))
    assert wrong(TrueCar(**car), found) == []
    assert all(found.known[name].uncertainty < 0.1 for name in car)


def test_brakes_that_saturate_keep_their_gain_and_show_their_limit():
    known = identify(log_of(grip=1.6)).known
    assert known["brake_gain"].value == pytest.approx(0.8, abs=0.03)
    assert known["saturation"].value == pytest.approx(1.6 / 0.8, abs=known["saturation"][1])
    assert not known.get("max_braking_jerk", (0,))[0]


def test_wheel_spin_wild_readings_and_a_long_pause_are_left_out():
    log = log_of()
    time, speed = log.speed
    speed = speed + np.interp(time, (30, 30.3, 30.9, 31.2), (0, 3, 3, 0))
    speed[[500, 900]] = 60, 0
    paused = (
        Series((t + 1e6 * (t > 70))[abs(t - 70) > 3], value[abs(t - 70) > 3])
        for t, value in ((time, speed), log.command)
    )
    found = identify(Log(*paused))
    assert wrong(TrueCar(), found) == []
    assert found.known["brake_gain"].uncertainty < 0.05
    assert 4 < found.evidence.glitches < 12


def test_what_a_driver_did_is_not_blamed_on_the_commands():
    log = log_of()
    time, command = log.command
    is_manual = (time > 30) & (time < 60)
    found = identify(log._replace(command=Series(time, np.where(is_manual, np.nan, command))))
    assert wrong(TrueCar(), found) == []
    used = found.evidence.logged[1:][found.evidence.is_joined]
    assert not ((used > 30.2) & (used < 62)).any()


def test_a_log_without_braking_leaves_the_brakes_unknown():
    found = identify(answer_to(0.8 * (TIME % 10 > 7)))
    assert set(found.unknown) == {"brake_gain", "max_braking_jerk"}
    assert found.known["delay"].value == pytest.approx(0.3, abs=found.known["delay"].uncertainty)


def test_smooth_commands_leave_the_limiter_and_the_split_of_the_delay_unknown():
    found = identify(answer_to(1.5 * np.cos(TIME / 2)))
    assert set(found.unknown) == {"dead_time", "actuator_lag", "max_braking_jerk"}
    assert found.known["delay"].value == pytest.approx(0.3, abs=found.known["delay"].uncertainty)
    assert found.least_jerk < 1.5 / 2  # the command never falls faster


def test_one_emergency_stop_shows_a_limiter():
    """The limiter's slow start must not pass for a long lag, or for a hill."""
    command = np.where(TIME > 56, -6.0, 0.0)
    fine = np.arange(60_000) / 1000
    since = np.maximum(fine - 56.2, 0)
    ramps = [t - 0.3 * -np.expm1(-t / 0.3) for t in (since, np.maximum(since - 2, 0))]
    speed = 25 - 0.8 * 3 * np.cumsum(ramps[0] - ramps[1])[::100] / 1000
    found = identify(Log(Series(TIME, speed), Series(TIME, command)))
    assert wrong(TrueCar(0.1, 0.3, 0.8, 3.0), found) == []
    assert found.unknown == {}


def test_steps_between_two_commands_show_the_brakes():
    known = identify(answer_to(np.where(TIME % 15 > 13, -2, 0.3), gain=0.8)).known
    assert known["brake_gain"].value == pytest.approx(0.8, abs=known["brake_gain"].uncertainty)
    assert "drive_gain" not in known


STEPS = np.round(np.cos(TIME))


@pytest.mark.parametrize(
    ("log", "cause"),
    [
        (answer_to(0 * TIME), "excitation.*varies by only 0.00"),
        (answer_to(0 * TIME - 0.2), "excitation.*varies by only 0.00"),
        (answer_to(STEPS, gain=0), "^the command varies by 2.0 .*no clear answer"),
        (answer_to(np.random.default_rng(2).normal(0, 0.05, 600), 0.1), "excitation"),
        (with_speeds(answer_to(STEPS), 0 * TIME), "excitation.*for only 0.0 s"),
        (Log(Series(TIME[:2], TIME[:2] + 9), Series(TIME[:2], TIME[:2])), "excitation"),
        (Log(answer_to(STEPS).speed, Series(TIME + 100, STEPS)), "for only 0.0 s.*on one clock"),
        (answer_to(STEPS, gain=-1), "-1 times its command.*negative for braking"),
        (answer_to(STEPS, gain=3.6), "3.6 times its command. Check the units"),
        (answer_to(STEPS, gain=9.8), "too large for the commands. Check the units"),
        (Log(answer_to(STEPS).speed, Series(np.arange(5e4), np.zeros(50_000))), "at most 12 hours"),
    ],
)
def test_a_log_that_shows_no_car_is_refused(log, cause):
    with pytest.raises(ValueError, match=cause):
        identify(log)
