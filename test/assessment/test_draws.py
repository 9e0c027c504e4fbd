"""What is drawn: the vehicle, and scenarios that a file holds exactly."""

import math

import numpy as np
import pytest
from assessing import SHIPPED, as_json, subject, written

from rigid_tube_mpc.assessment.driving import Trial, drive
from rigid_tube_mpc.assessment.runs import EMERGENCY, TRIP, Run, trial_of
from rigid_tube_mpc.assessment.scaling import scaled
from rigid_tube_mpc.assessment.speed_limit import manoeuvre_runs
from rigid_tube_mpc.assessment.subject import WORST
from rigid_tube_mpc.assessment.verdict import random_runs
from rigid_tube_mpc.simulation.scenario_file import text_of
from rigid_tube_mpc.simulation.scenarios import (
    Crosser,
    Event,
    Hill,
    Scenario,
    Takeover,
    read_scenario,
)

EVERY_INPUT = {"ego_input": "odometry", "lead_input": "objects", "plan_input": "plan"}


def drawn_subject(seed, folder):
    rng, scale = np.random.default_rng(seed), [0.05, 0.3, 1.0, 2.0][seed % 4]
    values = {
        "vehicle_scale": scale,
        "set_speed": min(float(rng.choice([1, 8, 70])) * math.sqrt(scale), 70),
        "sensor_range": float(rng.choice([0, 20, 5000])) * scale,
        "vehicle_lag_uncertainty": float(rng.choice([-1, 0, 3])),
        "lead_braking": float(rng.uniform(0.5, 12)),
        **EVERY_INPUT,
    }
    return subject(written(folder / "drawn.yaml", **values))


def assert_read_back(ours, count, seed, folder):
    for run in [*manoeuvre_runs(ours, seed, fastest_only=True), *random_runs(count, seed)]:
        scenario = trial_of(ours, run)[0].scenario
        (folder / "run.yaml").write_text(text_of(scenario, "a: 'b' #c"))
        assert read_scenario(folder / "run.yaml") == scenario


@pytest.mark.parametrize("config", ["road", "town", "f1tenth", *range(8)])
def test_every_scenario_is_read_back_as_it_was_drawn(config, tmp_path):
    ours = subject(config) if config in SHIPPED else drawn_subject(config, tmp_path)
    assert_read_back(ours, 16, 1, tmp_path)


@pytest.mark.parametrize(
    "values",
    [
        {"set_speed": 0.5},
        {"set_speed": 70.0, "vehicle_scale": 0.1},
        {"set_speed": 70.0, "sensor_range": 3000.0},
    ],
    ids=str,
)
def test_the_slowest_and_the_fastest_scenarios_are_read_back_too(values, tmp_path):
    ours = subject(written(tmp_path / "mine.yaml", **values, **EVERY_INPUT))
    assert_read_back(ours, 28, 2, tmp_path)


@pytest.mark.parametrize(
    ("config", "run"),
    [("f1tenth", Run(TRIP, 3, 2)), ("town", Run(EMERGENCY, 3, 5)), ("road", Run(TRIP, 3, 1))],
)
def test_simulate_drives_a_written_scenario_just_as_assess_did(config, run, tmp_path):
    trial = trial_of(subject(config), run)[0]
    driven = drive(trial)
    (tmp_path / "run.yaml").write_text(text_of(trial.scenario.until(driven.time[-1]), ""))
    _, metrics = as_json("simulate", "--config", config, "--lead", tmp_path / "run.yaml")
    rates = np.diff(driven.speed) / trial.controller.period
    assert metrics["rms_acceleration"] == np.sqrt(np.mean(rates**2)) > 0.1


def test_the_vehicle_is_drawn_within_its_stated_uncertainty_and_the_worst_is_at_its_edge():
    ours = subject(vehicle_lag=0.5, vehicle_lag_uncertainty=0.2, vehicle_brake_gain_uncertainty=0)
    drawn = [trial_of(ours, run)[0].scenario.parameters for run in random_runs(60, 0)]
    lags = [one["vehicle_lag"] for one in drawn]
    assert 0.3 <= min(lags) < 0.35 < 0.65 < max(lags) <= 0.7
    assert {one["vehicle_brake_gain"] for one in drawn} == {1}
    worst = ours.parameters(WORST)
    assert (worst["vehicle_lag"], worst["vehicle_dead_time"]) == (0.7, 0.11)


def test_a_time_of_zero_has_its_uncertainty_but_no_limit_of_jerk_stays_none(tmp_path):
    zeros = {"dead_time": 0.0, "vehicle_dead_time": 0.0}
    spreads = {"vehicle_dead_time_uncertainty": 0.3, "vehicle_max_braking_jerk_uncertainty": 1.0}
    ours = subject(written(tmp_path / "mine.yaml", **zeros, **spreads))
    worst, best = (ours.parameters([sign] * len(WORST)) for sign in (1, -1))
    assert (worst["vehicle_dead_time"], best["vehicle_dead_time"]) == (0.3, 0)
    assert worst["vehicle_max_braking_jerk"] == best["vehicle_max_braking_jerk"] == 0


def test_a_vehicle_that_only_the_controller_describes_is_no_better_than_that(tmp_path):
    values = {"actuator_lag": 0.6, "max_braking_jerk": 5.0, "brake_gain": 1.5}
    ours = subject(written(tmp_path / "mine.yaml", **values, dead_time=0.4, vehicle_dead_time=0.2))
    assert ours.middle == values | {"brake_gain": 1, "dead_time": 0.2}
    assert "controller's actuator_lag, max_braking_jerk," in ours.assumptions[0]


def test_two_tunings_get_the_same_draws():
    ours = subject("town")
    for run in random_runs(20, 4):
        assert (
            trial_of(ours, run)[0].scenario == trial_of(ours.tuned("time_gap", 3), run)[0].scenario
        )


def test_the_trips_have_all_that_is_ordinary():
    trips = [trial_of(subject("town"), Run(TRIP, 0, number))[0].scenario for number in range(40)]
    for part in "events", "hills", "bends", "cars", "lights", "speed_limits", "takeovers":
        assert 3 < sum(bool(getattr(one, part)) for one in trips) < 39, part
    for name in "vehicle_brake_hold", "vehicle_gear_step", "sensor_heading_noise":
        assert 3 < sum(name in one.parameters for one in trips) < 37, name
    assert {turn.announced for one in trips for turn in one.takeovers} == {True, False}


def test_a_quarter_size_world_moves_as_the_full_one_does():
    full = Scenario(
        20, 10, 8, 40,
        events=(Event("ramp", 4, 0, 2),),
        hills=(Hill(20, 0.05, 30),),
        takeovers=(Takeover(0, 30, 12),),
        crossers=(Crosser(300, 8, 1.5, 2),),
    )  # fmt: skip
    controller, simulator = subject()[:2]
    spacing = {"period": 0.05, "standstill_gap": 1.25, "time_gap": 0.75}
    small = Trial(
        controller.replace(**spacing, safe_gap=0.5, vehicle_scale=0.25),
        simulator.replace(**spacing, vehicle_lag=0.15, vehicle_dead_time=0.05),
        scaled(full, 0.25),
        is_planar=True,
    )
    large, small = drive(Trial(controller, simulator, full, is_planar=True)), drive(small)
    assert 4 * small.distance == pytest.approx(large.distance, abs=0.02)
    assert 2 * small.speed == pytest.approx(large.speed, abs=0.01)
