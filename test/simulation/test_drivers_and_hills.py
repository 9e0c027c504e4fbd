"""What ordinary trips need of the simulator: drivers, hills, holds, gears and a sensor's reach."""

import math

import numpy as np
import pytest
from driving import ROAD, drive

from rigid_tube_mpc.simulation.configuration import load_configuration
from rigid_tube_mpc.simulation.scenarios import (
    Car,
    Crosser,
    Event,
    Hill,
    Light,
    Scenario,
    Takeover,
    read_scenario,
)
from rigid_tube_mpc.simulation.world import START_NS, World

AT_ONCE = load_configuration("road").simulator.replace(vehicle_lag=0, vehicle_dead_time=0)


def speeds(scenario, commands, **values):
    world, found = World(AT_ONCE.replace(**values), scenario), []
    for command in commands:
        world.advance(command)
        found.append(world.ego.velocity)
    return np.array(found)


def test_a_car_that_coasts_over_hills_keeps_its_energy():
    hills = Hill(10, 0.06, 40), Hill(80, -0.04, 60), Hill(170, 0.0, 0)
    world = World(AT_ONCE, Scenario(20, ego_speed=20, hills=hills))
    for _ in range(200):
        world.advance(0.0)
    rise = 0.06 * (40 / 2 + 30) + (0.06 - 0.04) / 2 * 60 - 0.04 * 30
    assert world.ego.velocity == pytest.approx(math.sqrt(20**2 - 2 * 9.81 * rise), abs=0.05)


@pytest.mark.parametrize("slope", [0.0, 0.1])
@pytest.mark.parametrize("hold", [0.55, 2.05])
def test_a_brake_hold_lets_go_only_when_the_drive_has_pulled_for_its_time(hold, slope):
    commands = [-2.0] * 15 + [0.0] * 10 + [2.0] * 40
    found = speeds(Scenario(9, ego_speed=0), commands, vehicle_brake_hold=hold, slope=slope)
    assert np.flatnonzero(found)[0] == 25 + int(10 * hold)
    assert found.min() == 0


def test_each_change_up_cuts_the_drive_once_and_never_the_brakes():
    values = {"vehicle_gear_step": 5.05, "vehicle_shift_time": 0.3}
    found = speeds(Scenario(30, ego_speed=1), [1.0] * 120, **values)
    assert found[1:][np.diff(found) == 0] == pytest.approx([5.1] * 3 + [10.2] * 3, abs=0.11)
    braked = speeds(Scenario(30, ego_speed=5), [1.0] + [-2.0] * 3, **values)
    assert braked == pytest.approx([5.1, 4.9, 4.7, 4.5])


def test_an_announced_driver_has_the_car_and_hands_it_back():
    run = drive(Scenario(30, ego_speed=0, takeovers=(Takeover(0, 12, 9, 3),)), {"set_speed": 15})
    assert set(run["status"][1:121]) == {"disengaged"}
    assert "disengaged" not in run["status"][121:]
    assert run["ego_acceleration"].max() == pytest.approx(3, abs=0.05)
    assert run["ego_velocity"][[120, -1]] == pytest.approx([9, 15], abs=0.1)


def test_one_who_is_not_announced_only_adds_throttle():
    def speed(target):
        takeover = Takeover(3, 4, target, announced=False)
        run = drive(Scenario(7, ego_speed=15, takeovers=(takeover,)), {"set_speed": 15})
        assert "disengaged" not in run["status"]
        return run["ego_velocity"][-1]

    assert [speed(18), speed(5)] == pytest.approx([18, 15], abs=0.3)


@pytest.mark.parametrize("slope", [-0.07, 0.07])
@pytest.mark.parametrize(
    "ahead", [{"lead_speed": 20, "events": (Event("ramp", 3, 0, 5),)}, {"lights": (Light(250, 0),)}]
)
def test_a_driver_stops_short_and_stays(ahead, slope):
    run = drive(Scenario(40, ego_speed=20, takeovers=(Takeover(0, 50, 25),), **ahead), slope=slope)
    assert not run["ego_velocity"][-30:].any()
    assert run["gap"].min() > 4 if "events" in ahead else not run["red_lights_passed"][-1]


def test_a_lead_beyond_the_sensors_range_is_absent():
    world, seen = World(AT_ONCE.replace(sensor_range=80), Scenario(9, 0, 10, 100.5)), []
    for _ in range(40):
        seen.append(not world.readings(START_NS)[1][0].absent)
        world.advance(0.0)
    assert seen == [False] * 21 + [True] * 19


def test_a_list_has_only_what_is_within_range_in_any_direction():
    cars, crossers = (Car(79, 3.5, 0), Car(81, 0, 0)), (Crosser(50, 50, 0), Crosser(50, 70, 0))
    world = World(
        AT_ONCE.replace(sensor_range=80), Scenario(9, None, 10, cars=cars, crossers=crossers)
    )
    ((_, bodies),) = world.surroundings(START_NS)[1]
    assert [body.y for body in bodies] == [3.5, 50]


def test_headings_shake_as_stated_and_take_the_velocity_with_them():
    world, bodies = World(AT_ONCE.replace(sensor_heading_noise=2), Scenario(200, 20)), []
    for _ in range(1500):
        bodies += world.surroundings(START_NS)[1][0][1]
        world.advance(0.0)
    headings = np.array([body.heading for body in bodies])
    assert np.degrees(headings.std()) == pytest.approx(2, rel=0.12)
    assert [math.atan2(body.vy, body.vx) for body in bodies] == pytest.approx(headings)
    assert {body.y for body in bodies} == {0}


def test_a_scenarios_parameters_outrank_the_configurations():
    given = {"set_speed": 12.0, "vehicle_brake_gain": 0.5}
    scenario = Scenario(20, ego_speed=15, parameters=given)
    assert speeds(scenario, [-2.0] * 10, vehicle_brake_gain=2)[-1] == pytest.approx(14)
    assert drive(scenario)["ego_velocity"][-1] == pytest.approx(12, abs=0.1) != ROAD.set_speed


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hills: [{after: 0, slope: 8}]", "hill 1: slope: expected -0.3 to 0.3"),
        (
            "hills: [{after: 0, slope: 0, easing: 9}, {after: 5, slope: 0}]",
            "hill 2: after: expected at least 9 m",
        ),
        ("takeovers: [{at: 1, speed: 3}]", "takeover 1: duration: expected a number"),
        (
            "takeovers: [{at: 1, duration: 4, speed: 3}, {at: 2, duration: 1, speed: 3}]",
            "takeover 2: at: expected at least 5 s",
        ),
        ("takeovers: [{at: 1, duration: 4, speed: 3, announced: 3}]", "expected true or false"),
        ("parameters: {csv_file: x}", "csv_file: a scenario cannot set this"),
        ("parameters: {sensor_rang: 9}", "nearest name is 'sensor_range'"),
        ("parameters: {sensor_range: -9}", "sensor_range: expected 0 to"),
        ("parameters: [slope]", "parameters: expected names with values"),
    ],
)
def test_a_bad_entry_is_named(text, message, tmp_path):
    (tmp_path / "bad.yaml").write_text(f"duration: 9\nlead_speed: 5\n{text}\n")
    with pytest.raises(ValueError, match=message):
        read_scenario(tmp_path / "bad.yaml")
