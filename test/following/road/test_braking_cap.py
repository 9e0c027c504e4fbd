"""The cap against a brute-force simulation of the worst case that it promises to cover."""

import numpy as np
import pytest
from driving import ROAD, Trip

from rigid_tube_mpc.following.health import Fault
from rigid_tube_mpc.following.motion import Motion
from rigid_tube_mpc.following.road.braking_cap import BrakingCap
from rigid_tube_mpc.following.tracking.estimate import EgoEstimate, Sighting
from rigid_tube_mpc.simulation.scenarios import Scenario
from rigid_tube_mpc.simulation.vehicles import DelayLine

STEP = 0.001


def ego(speed, drive=0.0, pending=0.0, bias=0.0, **others):
    plain = EgoEstimate(speed, 0.0, drive, drive, bias, 0.0, 0.0, [(0.1, pending)], True)
    return plain._replace(**others)


def least_gap(settings, speed, drive, pending, bias, lead, command, limiter=0.0, share=1.0):
    """Integrate in small steps: the pending demand, our command for a period, then full braking."""
    gap, lead_speed, least = lead.gap, lead.speed, np.inf
    for _ in range(round(lead.age / STEP)):
        lead_speed = max(lead_speed - settings.lead_braking * STEP, 0.0)
        gap += lead_speed * STEP
    lag, jerk = settings.actuator_lag * settings.lag_margin, settings.max_braking_jerk or np.inf
    drive = min(drive, 0) * share + max(drive, 0)
    for tick in range(60_000):
        time, acting = (tick + 0.5) * STEP - settings.dead_time, pending
        if time > 0:
            asked = command if time < settings.period else settings.min_acceleration
            limiter = max(asked, limiter - jerk * STEP)
            acting = limiter * settings.brake_gain if limiter < 0 else limiter
        drive += ((acting * share if acting < 0 else acting) - drive) * STEP / lag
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
        lead = Sighting(rng.uniform(3, 90), rng.uniform(0, speed), age=rng.uniform(0, 0.4))
        limit = cap.limit(ego(speed, drive, pending, bias), lead)
        if -6 <= limit <= 3:
            binding += 1
            assert 2 <= least_gap(settings, speed, drive, pending, bias, lead, limit) <= 2.15


@pytest.mark.parametrize("seed", range(30))
def test_the_cap_just_keeps_the_safe_gap_with_any_brakes(seed):
    rng = np.random.default_rng(seed)
    settings = ROAD.replace(
        brake_gain=rng.uniform(0.6, 1.4),
        max_braking_jerk=np.exp(rng.uniform(0, 4)) * (seed % 5 > 0),
        min_acceleration=rng.uniform(-8, -4),
        lead_braking=rng.uniform(3, 9),
        actuator_lag=rng.uniform(0.1, 0.6),
        dead_time=rng.integers(1, 40) / 100,
        period=rng.integers(2, 30) / 100,
    )
    cap, share = BrakingCap(settings), rng.uniform(0.6, 1) if seed % 3 else 1.0
    speed, bias, (drive, pending, limiter) = (
        rng.uniform(8, 25),
        rng.uniform(0, 0.5),
        rng.uniform(-3, 2.5, 3),
    )
    own = ego(speed, drive, bias=bias, limiter=limiter, brake_share=share)
    own = own._replace(pending=[(settings.dead_time, pending)])
    lead = Sighting(0, rng.uniform(0, speed / 2), age=rng.uniform(0, 0.4))
    # From too short a gap to one at which this command is allowed, both sides of the limiter's.
    wanted, short, long = min(limiter + rng.uniform(-0.5, 1.5), 2.9), 0, 1000
    for _ in range(25):
        gap = (short + long) / 2
        is_allowed = cap.limit(own, lead._replace(gap=gap)) >= wanted
        short, long = (short, gap) if is_allowed else (gap, long)
    lead = lead._replace(gap=long)
    limit = cap.limit(own, lead)
    assert (
        2 <= least_gap(settings, speed, drive, pending, bias, lead, limit, limiter, share) <= 2.15
    )


def test_brakes_that_were_found_weak_never_raise_the_cap():
    rng, lowered = np.random.default_rng(0), 0
    for cap in BrakingCap(ROAD), BrakingCap(ROAD.replace(brake_gain=1.2, max_braking_jerk=5)):
        for _ in range(100):
            own = ego(rng.uniform(5, 30), *rng.uniform(-4, 2, 2), rng.uniform(-1, 2.5))
            weak = own._replace(brake_share=rng.uniform(0.3, 1), brake_lack=rng.uniform(0, 2.5))
            lead = Sighting(rng.uniform(5, 90), own.speed * rng.uniform(0.5, 1))
            assert cap.limit(weak, lead) <= cap.limit(own, lead)
            lowered += cap.limit(weak, lead) < cap.limit(own, lead)
    assert lowered > 50


def test_an_impossible_stop_asks_for_more_than_full_braking():
    lead = Sighting(20, 15)
    assert BrakingCap(ROAD).limit(ego(20), lead) < -6
    assert least_gap(ROAD, 20, 0, 0, 0, lead, -6) < 2


CAP, LEAD = BrakingCap(ROAD), Sighting(30, 30, braking=6)


@pytest.mark.parametrize(
    ("own", "same_as"),
    [
        ({"speed_spread": 0.5}, ego(30.5)),
        ({"bias_spread": 0.5}, ego(30, bias=0.5)),
        ({"bias": -1.0}, ego(30)),
        ({"slow_drive": 1.0}, ego(30, drive=1.0)),
        ({"drive": 1.0}, ego(30, drive=1.0)),
        ({"measured_acceleration": 1.0}, ego(30, drive=1.0)),
        ({"measured_acceleration": -1.0}, ego(30)),
    ],
)
def test_every_doubt_about_the_ego_is_taken_for_the_worse(own, same_as):
    assert CAP.limit(ego(30)._replace(**own), LEAD) == pytest.approx(CAP.limit(same_as, LEAD))


@pytest.mark.parametrize(
    ("seen", "gap", "speed", "braking"),
    [
        ({"gap_spread": 1}, 29, 30, 6),
        ({"speed_spread": 1}, 30, 29, 6),
        ({"braking": 3}, 30, 30, 6),
        ({"braking": 8}, 30, 30, 9.2),
        ({"braking": 12, "braking_spread": 2}, 30, 30, 9.81),
        ({"braking": 10}, 30, 30, 11.5),
    ],
)
def test_every_doubt_about_the_lead_is_taken_for_the_worse(seen, gap, speed, braking):
    stated = BrakingCap(ROAD.replace(lead_braking=braking)).limit(ego(30), Sighting(gap, speed))
    assert CAP.limit(ego(30), Sighting(30, 30)._replace(**seen)) == pytest.approx(stated)


@pytest.mark.parametrize("gap", [30, 39, 43, 50])
@pytest.mark.parametrize("sensor", ["exact", "radar"])
def test_the_alarm_is_raised_only_when_there_will_be_contact(gap, sensor):
    trip = Trip(Scenario(10, 0, 20, gap), sensor=sensor)
    trip.until(0.5)
    alarm = trip.follower.health.take_news().get(Fault.CONTACT, "")
    assert ("cannot avoid contact" in alarm) == (trip.until(8)["gap"].min() < 0) == (gap < 40)


def test_the_cap_allows_for_a_slow_drive_that_is_still_pulling():
    """At the set speed the command falls, and a slower drive would be further behind it."""
    trip = Trip(Scenario(20, None, 10), {"set_speed": 14})
    trip.until(3.2)
    own = trip.follower.estimate.ego
    assert own.slow_drive > own.drive + 0.05


def test_no_cut_in_is_capped_by_a_car_that_can_still_stop():
    assert "capped" not in Trip(Scenario(10, 25, gap=21)).until(5)["status"][3:]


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


@pytest.mark.parametrize(("gap", "drive"), [(2.06, 0.0), (2.2, -6.0), (2.5, -3.0)])
def test_the_cap_keeps_the_safe_gap_from_rest_however_hard_the_brakes_were_on(gap, drive):
    lead = Sighting(gap, 0)
    limit = min(CAP.limit(ego(0, drive, drive), lead), 3)
    assert least_gap(ROAD, 0, drive, drive, 0, lead, limit) >= 2
    assert CAP.limit(ego(0, drive, drive), lead) == pytest.approx(CAP.limit(ego(0, 0, drive), lead))
    assert CAP.limit(ego(0), Sighting(2.04, 0)) < 0


def test_the_alarm_allows_for_the_slope():
    alarms = [CAP.is_contact_unavoidable(ego(20, bias=b), Sighting(44, 0)) for b in (0, 1)]
    assert alarms == [False, True]
