"""The ride: a line of cars, a noisy sensor, a creeping lead, and steps without a tube."""

import numpy as np
import pytest
from driving import CLEAN, ROAD, Steady, Trip, between, drive

from rigid_tube_mpc.following.tube.models import bounds_of, controller_for
from rigid_tube_mpc.following.tube.spacing import Spacing
from rigid_tube_mpc.following.tube.verdict import Cover
from rigid_tube_mpc.simulation.scenarios import RAMP, Event, Scenario
from rigid_tube_mpc.simulation.traces import Trace

CAMERA = {"sensor": "camera", **CLEAN}
CALM = np.tile([[-1.0, -0.3, -0.1], [1.0, 0.3, 0.1]], (100, 1))
HARD = [[-6.5, 0.0, 0.0]]


@pytest.mark.parametrize(("time_gap", "frequency"), [(1, 0.6), (1.5, 0.4), (1.5, 0.8), (2.2, 0.6)])
@pytest.mark.parametrize("swing", [0.3, 2.0])
def test_the_filter_for_a_camera_does_not_amplify_a_swaying_lead(time_gap, frequency, swing):
    """The noise is only stated, so all that the car does is its answer to the lead."""
    stated = {"range_noise": 0.74, "range_rate_noise": 0.33, "noise_memory": 0.35}
    time = np.arange(0, 36, 0.1)
    lead = Trace(time, 25 + swing * np.sin(frequency * time), [])
    run = drive(
        lead,
        {"time_gap": time_gap, "gap_tolerance": 10, **stated},
        sensor_latency=0.15,
        time_gap=time_gap,
    )
    assert np.ptp(between(run, "ego_velocity", 20)) < 2 * swing


def test_a_steady_lead_seen_by_a_camera_is_seldom_braked_for():
    run = drive(Scenario(120, 25), **CAMERA)
    assert np.mean(between(run, "ego_acceleration", 30) < -0.3) < 0.04


@pytest.mark.parametrize(("pace", "seed"), [(0.3, 0), (0.35, 1), (0.6, 2)])
def test_a_lead_that_slows_to_a_creep_is_crept_after(pace, seed):
    run = drive(Scenario(50, 4, events=(Event(RAMP, 2, pace, 1),)), seed=seed, **CAMERA)
    assert between(run, "ego_velocity", 18) == pytest.approx(pace, abs=0.28)


@pytest.mark.parametrize("sensor", ["exact", "radar", "camera"])
def test_a_lead_that_creeps_off_is_seen_to_move(sensor):
    events = Event(RAMP, 1, 0, 2), Event(RAMP, 14, 0.3, 1)
    run = drive(Scenario(22, 5, events=events), sensor=sensor, **CLEAN)
    assert between(run, "status", 14)[0] == "hold" != run["status"][-1]


@pytest.mark.parametrize(("lower_by", "braking"), [(1.4, 0.7), (4, 1.0), (10, 1.5)])
def test_a_lower_set_speed_is_reached_the_more_gently_the_nearer_it_is(lower_by, braking):
    trip = Trip(Scenario(20, None, 30), {"set_speed": 30})
    trip.until(2)
    trip.follower.retune(trip.follower.settings.replace(set_speed=30 - lower_by))
    run = trip.until(16)
    assert -run["command"].min() == pytest.approx(braking, abs=0.06)
    assert run["ego_velocity"][-1] == pytest.approx(30 - lower_by, abs=0.05)


def test_a_step_without_a_plan_follows_the_linear_law():
    rng, failed = np.random.default_rng(0), 0
    for _ in range(4):
        settings = ROAD.replace(gap_tolerance=rng.uniform(0.5, 4))
        mpc = controller_for(settings)
        mpc.learn(CALM * rng.uniform(1, 7))
        spacing = Spacing(settings, mpc)
        for state in rng.uniform([-2, -1, -2], [6, 5, 1], (25, 3)):
            verdict = spacing.plan(state, 30)
            if verdict.cover is Cover.FAILED:
                failed += 1
                error = state + np.array([spacing.margin.at(30), 0, 0])
                assert verdict.acceleration == pytest.approx(mpc.design.K[0] @ error)
    assert failed > 20


@pytest.mark.parametrize("sensor", ["exact", "radar"])
def test_one_hard_slowdown_is_covered_again_soon(sensor):
    run = drive(Scenario(45, 25, events=(Event(RAMP, 20, 13, 6.5),)), sensor=sensor, **CLEAN)
    assert "optimal" not in between(run, "status", 23, 34)
    assert np.mean(between(run, "status", 38) == "optimal") > 0.95


def test_a_sample_that_leaves_no_room_gives_way_to_enough_later_ones():
    mpc, enough = controller_for(ROAD), ROAD.required_samples
    for sample in (*(1.5 * CALM), *HARD, *CALM[: enough - 1]):
        mpc.learn([sample])
    assert bounds_of(mpc.learner.fit)[0][0] <= -6.5
    mpc.learn(CALM[:1])
    assert mpc.samples == enough
    assert mpc.learner.memory.added == len(CALM) + 1 + enough
    assert np.array(bounds_of(mpc.learner.fit)) == pytest.approx(CALM[:2], rel=0.05)


@pytest.mark.parametrize(
    ("changes", "hardest"), [({}, -4.0), ({"learning_window": 0}, -6.5), ({"escape_rate": 0}, -6.5)]
)
def test_other_samples_stay_for_the_whole_window(changes, hardest):
    cars = Steady(ROAD.replace(**changes))
    cars.follower.update_tube([*CALM, [hardest, 0, 0], *CALM, *CALM])
    assert bounds_of(cars.follower.mpc.learner.fit)[0][0] <= hardest + 1e-9


@pytest.mark.parametrize("pause", [140, 200, 400])
def test_the_escape_rate_comes_before_that_early_expiry(pause):
    """Each slowdown comes just when the last may be forgotten, and escapes step by step."""
    mpc, rounds = controller_for(ROAD), 15
    for sample in [
        *np.tile(CALM, (2, 1))[:pause],
        *np.outer(np.linspace(0.2, 1, 12), HARD),
    ] * rounds:
        mpc.learn([sample])
    assert mpc.escapes <= 0.01 * rounds * (pause + 12) + 20
