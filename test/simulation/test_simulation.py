"""Vehicles, scenarios, metrics and settings."""

import itertools
import math

import numpy as np
import pytest
from driving import PAPER, PAPER_WORLD, ROAD, ROAD_WORLD

from rigid_tube_mpc.files.parameter_file import shipped_folder
from rigid_tube_mpc.following import ControllerSettings
from rigid_tube_mpc.simulation.case_study import CaseStudyDisturbance
from rigid_tube_mpc.simulation.loop import simulate
from rigid_tube_mpc.simulation.metrics import measure
from rigid_tube_mpc.simulation.record import vector
from rigid_tube_mpc.simulation.scenarios import CUT_IN, RAMP, Event, Scenario, read_scenario
from rigid_tube_mpc.simulation.settings import SimulatorSettings
from rigid_tube_mpc.simulation.vehicles import Vehicle
from rigid_tube_mpc.simulation.world import World


def test_the_case_study_keeps_its_constraints_and_reconstructs_true_disturbances():
    run = simulate(PAPER, World(PAPER_WORLD.replace(steps=300)))
    assert (run["spacing_error"][0], run["ego_velocity"][0] - run["lead_velocity"][0]) == (-12, 5)
    assert set(run["status"]) == {"optimal"}
    assert np.abs(run["spacing_error"]).max() <= 15
    assert abs(run["spacing_error"][-1]) < 1
    assert CaseStudyDisturbance().true_set.contains(vector(run, "w")[1:])
    assert run["samples"][-1] == 500 + 299


def test_without_learning_the_case_study_starts_infeasible():
    run = simulate(PAPER.replace(learning=False), World(PAPER_WORLD))
    assert (run["status"][0], run["status"][-1]) == ("degraded", "optimal")
    assert set(run["alpha"]) == {1}


def test_the_vehicle_has_dead_time_lag_saturation_and_slope():
    settings = ROAD_WORLD.replace(vehicle_dead_time=0.25, vehicle_max_acceleration=2, slope=0.05)
    car = Vehicle(settings, 0, 10)
    for _ in range(10):
        car.advance(5)
    driven = 2 * (0.75 - 0.3 * (1 - math.exp(-0.75 / 0.3)))
    assert car.velocity == pytest.approx(10 + driven - 9.81 * 0.05 / math.hypot(1, 0.05))


def test_the_vehicle_stops_and_does_not_reverse():
    car = Vehicle(ROAD_WORLD.replace(vehicle_lag=0, vehicle_dead_time=0, slope=0.05), 0, 10)
    for _ in range(50):
        car.advance(-4.5101)
    assert (car.position, car.velocity) == pytest.approx((10, 0), abs=1e-3)


def test_sensors_have_the_stated_noise():
    world = World(ROAD_WORLD.replace(position_noise=0.3, velocity_noise=0.1), Scenario(1, 20))
    readings = np.array([world.sense(1)[1][1:3] for _ in range(4000)])
    assert readings.std(axis=0) == pytest.approx([0.3, 0.1], rel=0.05)


def test_a_ramp_covers_the_textbook_distance():
    world = World(ROAD_WORLD, Scenario(10, 20, events=(Event(RAMP, 1, 0, 7),)))
    start = world.lead.position
    for _ in range(100):
        world.advance(0)
    assert (world.lead.position - start, world.lead.velocity) == pytest.approx((20 + 400 / 14, 0))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("lead_speed: 3", "duration: expected a number"),
        ("duration: 5\nlead_sped: 3", "nearest name is 'lead_speed'"),
        ("duration: 5", "ego_speed"),
        ("duration: 5\nlead_speed: .nan", "lead_speed: expected a number"),
        ("duration: 5\nlead_speed: 1\nevents: [{at: 1, action: fly}]", "event 1: action"),
        ("duration: 5\nlead_speed: 1\nevents: [{at: 9, action: leave}]", "event 1: at"),
        (
            "duration: 5\nego_speed: 1\nevents: [{at: 1, action: ramp, speed: 1, rate: 1}]",
            "no lead",
        ),
    ],
)
def test_a_bad_scenario_is_refused_by_entry(tmp_path, text, words):
    (tmp_path / "bad.yaml").write_text(text)
    with pytest.raises(ValueError, match=f"bad.yaml: .*{words}"):
        read_scenario(tmp_path / "bad.yaml")


def test_metrics_of_a_run_worked_by_hand():
    run = {
        "time": [0, 0.1, 0.2],
        "gap": [10, 8, 9],
        "ego_velocity": [10, 10.3, 10.2],
        "lead_velocity": [8, 8.1, 30],
        "lead_id": [1, 1, 2],
        "spacing_error": [0, 3.5, -1],
        "command": [0, -5, 1],
        "status": ["optimal", "degraded", "optimal"],
        "w1": [math.nan, 1, 1],
        "escapes": [3, 4, 4],
        **{name: [1, 1, 1] for name in ("alpha", "samples", "outside_prior", "epsilon")},
    }
    metrics = measure({name: np.array(values) for name, values in run.items()}, ROAD)
    expected = {
        "least_gap": 8,
        "least_time_to_collision": 8 / 2.2,
        "rms_spacing_error": math.sqrt(13.25 / 3),
        "rms_acceleration": math.sqrt(5),
        "rms_lead_acceleration": 1,
        "peak_jerk": 40,
        "spacing_margin": -0.5,
        "command_margin": 1,
        "escape_rate": 0.5,
        "constraints_kept": False,
    }
    assert {name: metrics[name] for name in expected} == pytest.approx(expected)
    assert metrics["status_share"]["degraded"] == pytest.approx(1 / 3)


def test_a_cut_in_is_not_held_against_the_controller_but_a_contact_is():
    def metrics(gap, speed):
        scenario = Scenario(30, 25, events=(Event(CUT_IN, 1, speed, gap=gap),))
        return measure(simulate(ROAD, World(ROAD_WORLD, scenario)), ROAD)

    harmless = metrics(25, 25)
    assert harmless["constraints_kept"]
    assert 50 < harmless["reopening_steps"] < 250
    assert not metrics(10, 5)["constraints_kept"]


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"period": -0.5}, "period: expected 0.01 to 2 s, got -0.5"),
        ({"period": math.nan}, "period: expected a number"),
        ({"horizon": 2.5}, "horizon: expected an integer"),
        ({"learning": "yes"}, "learning: expected true or false"),
        ({"state_weights": [1, 1, 1]}, "state_weights: expected 2 numbers"),
        ({"prior_upper": [0.5, -0.3]}, "prior_upper: expected more than prior_lower"),
        ({"solver": "ipopt"}, "solver: expected one of daqp, osqp"),
        ({"learning_window": 20}, "learning_window: expected 0, or at least the 116"),
        ({"lead_input": "odometry"}, "lead_input"),
        ({"save_on_exit": True}, "learned_set_file"),
        ({"horizen": 3}, "nearest name is 'horizon'"),
    ],
)
def test_a_bad_parameter_is_refused_by_name(values, words):
    with pytest.raises(ValueError, match=words):
        ControllerSettings(**values)


@pytest.mark.parametrize(
    ("name", "model"), [("car_following", "constant_gap"), ("road", "time_gap")]
)
def test_shipped_configurations_list_every_parameter_under_a_comment(name, model):
    lines = [line.strip() for line in (shipped_folder() / f"{name}.yaml").read_text().splitlines()]
    commented = {
        line.split(":")[0] for above, line in itertools.pairwise(lines) if above[:1] == "#"
    }
    assert commented >= {
        *ControllerSettings.parameters(model),
        *SimulatorSettings.parameters(model),
    }
