"""The cap against a brute-force simulation of the worst case that it promises to cover."""

import numpy as np
import pytest
from driving import ROAD

from rigid_tube_mpc.following.motion import DelayLine, Motion
from rigid_tube_mpc.following.road.braking_cap import BrakingCap
from rigid_tube_mpc.following.sensing.readings import Lead

STEP = 0.001


def least_gap(settings, speed, drive, pending, bias, lead, command):
    """Integrate in small steps: the pending command, ours for a period, then full braking."""
    gap, lead_speed, least = lead.gap, lead.velocity, np.inf
    lag = settings.actuator_lag * settings.lag_margin
    for tick in range(30_000):
        time = (tick + 0.5) * STEP - settings.dead_time
        acting = pending if time < 0 else command if time < settings.period else -6.0
        drive += (acting - drive) * STEP / lag
        speed = max(speed + (drive + bias) * STEP, 0.0)
        lead_speed = max(lead_speed - settings.lead_braking * STEP, 0.0)
        gap += (lead_speed - speed) * STEP
        least = min(least, gap) if time > 0 else least
        if time > 2 and speed == 0:
            break
    return least


@pytest.mark.parametrize("lead_braking", [2, 6, 9])
def test_the_cap_is_the_command_that_just_keeps_the_safe_gap(lead_braking):
    settings = ROAD.replace(lead_braking=lead_braking)
    cap, rng, binding = BrakingCap(settings), np.random.default_rng(lead_braking), 0
    while binding < 12:
        speed, (drive, pending), bias = (
            rng.uniform(1, 35),
            rng.uniform(-3, 2, 2),
            rng.uniform(0, 0.5),
        )
        lead = Lead(rng.uniform(3, 90), rng.uniform(0, speed))
        limit = cap.limit(Motion(0, speed, drive), [(0.1, pending)], bias, lead)
        if -6 <= limit <= 3:
            binding += 1
            assert 2 <= least_gap(settings, speed, drive, pending, bias, lead, limit) <= 2.15


def test_an_impossible_stop_asks_for_more_than_full_braking():
    lead = Lead(20, 15)
    assert BrakingCap(ROAD).limit(Motion(0, 20, 0), [(0.1, 0)], 0, lead) < -6
    assert least_gap(ROAD, 20, 0, 0, 0, lead, -6) < 2


def test_a_lead_seen_to_brake_harder_lowers_the_cap():
    arguments = Motion(0, 30, 0), [(0.1, 0)], 0, Lead(30, 30)
    cap = BrakingCap(ROAD)
    assert cap.limit(*arguments, lead_braking=8) < cap.limit(*arguments, lead_braking=3)
    assert cap.limit(*arguments, lead_braking=3) == cap.limit(*arguments)


def test_motion_matches_numerical_integration():
    from scipy.integrate import solve_ivp

    def rates(time, state):
        return state[1], state[2] + 0.4, (-3 - state[2]) / 0.3

    exact = solve_ivp(rates, (0, 0.7), [1, 10, 2], rtol=1e-11, atol=1e-11).y[:, -1]
    assert Motion(1, 10, 2).advanced(-3, 0.7, 0.3, bias=0.4) == pytest.approx(exact)


def test_a_dead_time_between_whole_periods_splits_the_period():
    line = DelayLine(0.13, 0.1)
    line.push(1.0)
    assert np.array(line.push(2.0)) == pytest.approx(np.array([(0.03, 0.0), (0.07, 1.0)]))
    assert np.array(line.pending()) == pytest.approx(np.array([(0.03, 1.0), (0.1, 2.0)]))
