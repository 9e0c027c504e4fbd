"""The shipped configurations against clients that speak each stack's real messages."""

import math

import pytest
from ros_bench import messages
from stack_clients import Autoware, AutowareTracker, Carla, F1tenth, Radar
from stack_planners import LightAndGoal

from rigid_tube_mpc.simulation.configuration import load_configuration

Command = messages.AccelerationCommand


def start(bench, config, **parameters):
    bench.start("controller", config, use_sim_time=True, **parameters)
    return load_configuration(config).controller


@pytest.mark.parametrize(
    ("config", "kind", "parameters"),
    [
        ("autoware", Autoware, {}),
        ("autoware", AutowareTracker, {"lead_input": "autoware_tracked"}),
        ("carla", Carla, {}),
        ("f1tenth", F1tenth, {}),
        ("radar", Radar, {"set_speed": 13.9}),
    ],
)
def test_a_bend_the_next_lane_a_cut_in_and_a_stop(bench, config, kind, parameters):
    client = kind(bench)
    settings = start(bench, config, **parameters)
    client.run(client.course.end, settings.period_ns)
    client.ground.assert_well_driven(settings)
    statuses = [command.status for command in bench.commands]
    print({status: statuses.count(status) for status in set(statuses)})
    assert statuses[-1] == Command.HOLD
    assert Command.FALLBACK not in statuses[5:]
    assert statuses.count(Command.DEGRADED) < len(statuses) / 20


@pytest.mark.parametrize(
    ("config", "kind"), [("autoware", Autoware), ("carla", Carla), ("f1tenth", F1tenth)]
)
def test_stale_steering_is_held_and_the_car_slows_down(bench, config, kind):
    client = kind(bench, cut_in_at=100, stop_at=200)
    period = start(bench, config).period_ns
    client.run(5, period)
    client.steers, angle = False, client.acts(client.drives[-1])[1]
    client.steer(math.nan)
    client.run(8, period)
    assert bench.commands[-1].status == Command.FALLBACK
    assert client.ground.speed < client.course.speed - 1.5
    assert client.acts(client.drives[-1])[1] == pytest.approx(angle, rel=0.05)
    bench.diagnosed("the steering is stale")

    client.steers = True
    client.run(11, period)
    assert bench.commands[-1].status == Command.CRUISE
    assert bench.commands[-1].acceleration > 0


def test_autowares_gate_and_mode_are_the_applied_command(bench):
    client = Autoware(bench, speed=8.0, cut_in_at=100, stop_at=200, has_other_cars=False)
    client.gate_limit = 0.2
    period = start(bench, "autoware").period_ns
    client.run(4, period)
    # Unaware of the gate, the controller would take its limit for a hill, and ask for more.
    assert 0.2 < bench.commands[-1].acceleration < 1.6
    client.mode = client.states.ControlModeReport.MANUAL
    client.run(8, period)
    assert bench.commands[-1].status == Command.DISENGAGED
    client.mode, client.gate_limit = client.states.ControlModeReport.AUTONOMOUS, math.inf
    client.run(10, period)
    assert bench.commands[-1].status == Command.CRUISE
    assert client.ground.acceleration == pytest.approx(1.5, abs=0.25)


def test_autoware_stops_at_a_red_light_starts_from_a_crawl_and_reaches_its_goal(bench):
    client = Autoware(bench, speed=6.0, cut_in_at=100, stop_at=200, has_other_cars=False)
    client.planner = LightAndGoal(client.ground)
    client.run(30, start(bench, "autoware").period_ns)
    client.planner.assert_obeyed()
    assert bench.commands[-1].status == Command.HOLD
    assert Command.FALLBACK not in [command.status for command in bench.commands[10:]]


def test_the_car_comes_to_rest_when_autowares_planner_dies(bench):
    client = Autoware(bench, speed=4.0, cut_in_at=100, stop_at=200, has_other_cars=False)
    period = start(bench, "autoware", set_speed=4.0).period_ns
    client.run(2, period)
    assert bench.commands[-1].status == Command.CRUISE
    client.planner = None
    client.run(7, period)
    assert (bench.commands[-1].status, client.ground.speed) == (Command.FALLBACK, 0)
    bench.diagnosed("plan_timeout")


def test_steering_is_passed_on_between_two_steps(bench):
    client = Carla(bench)
    client.run(1, start(bench, "carla").period_ns)
    speed = client.drives[-1].speed
    client.steer(0.25)
    bench.until(lambda: client.drives[-1].steering_angle == 0.25)
    assert client.drives[-1].speed == pytest.approx(speed, abs=0.2)
