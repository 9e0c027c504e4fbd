"""Finding weak brakes, on a car that is integrated here."""

import re

import numpy as np
import pytest
from driving import ROAD, SECOND

from rigid_tube_mpc.following import Reading
from rigid_tube_mpc.following.tracking.ego import EgoTracker

TICK = 0.01


def slowdown(braking, seconds=3.0, at=4.0):
    times = at, at + 1, at + seconds, at + seconds + 1.5
    return lambda time: -braking * np.interp(time, times, (0, 1, 1, 0))


def shares(rng, wanted, gain=1.0, grip=99.0, pull=None, end=14, tracker=None, start=0):
    """Return the share over time, on a car whose lag, dead time, drive and slope are drawn."""
    settings = ROAD.replace(brake_gain=rng.uniform(0.8, 1.2))
    tracker = tracker or EgoTracker(settings)
    stated = tracker._settings.brake_gain
    lag, engine, slope = rng.uniform(0.15, 0.45), rng.uniform(0.8, 1.1), rng.uniform(-0.8, 0.8)
    line, noise = [-slope] * rng.integers(3, 20), rng.choice([0, 0.02, 0.05])
    speed, drive, found = 30.0, -slope, []
    for tick in range(round(end / TICK)):
        time = tick * TICK
        if tick % 10 == 0:
            stamp, demand = SECOND * (start + 1) + tick * 10**7, float(wanted(time)) - slope
            tracker.update(Reading(stamp, velocity=speed + noise * rng.standard_normal()))
            tracker.actuate(stamp, demand / stated if demand < 0 else demand)
            found.append(tracker.estimate(stamp).brake_share)
        line.append(demand)
        acting = line.pop(0)
        drive += (acting * (gain if acting < 0 else engine) - drive) * TICK / lag
        speed += (max(drive, -grip) + slope + (pull(time) if pull else 0) - speed**2 / 3e3) * TICK
    return np.array(found), tracker


@pytest.mark.parametrize("seed", range(10))
def test_one_slowdown_shows_the_gain_and_the_cap_hears_of_it_gently(seed):
    rng = np.random.default_rng(seed)
    gain = rng.uniform(0.5, 0.75)
    found, _ = shares(rng, slowdown(rng.uniform(2.5, 3.5)), gain, end=26)
    assert found[-1] == pytest.approx(gain, abs=0.07)
    assert np.diff(found).min() > -0.015


@pytest.mark.parametrize("seed", range(10))
def test_brakes_that_saturate_are_counted_on_for_no_more_than_they_gave(seed):
    rng = np.random.default_rng(seed)
    grip = rng.uniform(2, 3)
    found, tracker = shares(rng, slowdown(5), grip=grip, end=45 - 5 * grip)
    assert found[-1] * -tracker._settings.full_braking == pytest.approx(grip, abs=0.35)


def test_a_limit_of_grip_is_told_from_a_low_gain():
    _, tracker = shares(
        np.random.default_rng(0), lambda t: -np.interp(t, (3, 7, 9), (0, 5, 0)), grip=3
    )
    assert re.match(r"the brakes give no more than (2\.9|3\.[01]) of", tracker.brake_watch.finding)


@pytest.mark.parametrize("seed", range(30))
def test_sound_brakes_are_not_blamed(seed):
    rng = np.random.default_rng(seed)
    wanted = slowdown(rng.uniform(1, 5), rng.uniform(1, 4))
    assert shares(rng, wanted, rng.uniform(1, 1.2))[0].min() == 1


@pytest.mark.parametrize("seed", range(5))
def test_a_descent_is_not_blamed_on_the_brakes(seed):
    rng, descent = np.random.default_rng(seed), slowdown(1.5, 5)
    assert shares(rng, descent, pull=lambda time: -descent(time + 0.5))[0].min() == 1


def test_a_crest_that_comes_just_with_the_braking_is_seldom_blamed_on_it():
    rng, crest = np.random.default_rng(0), slowdown(1.0, 99)
    runs = [shares(rng, slowdown(2.5), pull=lambda time: -crest(time))[0] for _ in range(20)]
    assert sum(found.min() < 1 for found in runs) <= 5


@pytest.mark.parametrize("fault", [{"gain": 0.6}, {"grip": 2.5}])
def test_only_braking_about_as_hard_clears_a_finding(fault):
    rng = np.random.default_rng(1)
    _, tracker = shares(rng, slowdown(5), **fault)
    assert shares(rng, slowdown(1.5), tracker=tracker, start=14)[0][-1] < 0.7
    assert shares(rng, slowdown(5), tracker=tracker, start=28)[0][-1] == 1
    assert not tracker.brake_watch.finding
