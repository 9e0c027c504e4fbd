"""The planner, its signs, and those who cross."""

import cmath
import math

import numpy as np
import pytest
from driving import CLEAN, ROAD, ROAD_WORLD, between, drive
from scipy.optimize import lsq_linear

from rigid_tube_mpc.simulation.boxes import Box, clearance, least_clearance
from rigid_tube_mpc.simulation.configuration import load_configuration
from rigid_tube_mpc.simulation.loop import simulate
from rigid_tube_mpc.simulation.metrics import measure, summary
from rigid_tube_mpc.simulation.record import read_csv, write_csv
from rigid_tube_mpc.simulation.scenarios import (
    Bend,
    Car,
    Crosser,
    Light,
    Scenario,
    SpeedLimit,
    StopLine,
    read_scenario,
)
from rigid_tube_mpc.simulation.world import START_NS, World

PLANNED = {"ego_input": "odometry", "lead_input": "objects", "plan_input": "plan"}


def travel(run):
    speeds = run["ego_velocity"]
    return np.append(0, np.cumsum(speeds[1:] + speeds[:-1]) * ROAD.period / 2)


def coast(scenario):
    """Return the last conduct of an ego that keeps its speed, and its least clearance."""
    world, least = World(ROAD_WORLD, scenario), math.inf
    for _ in range(world.steps):
        world.advance(0.0)
        least = min(least, world.clearance())
    return world.conduct(), least


@pytest.mark.parametrize("seed", range(4))
def test_each_stop_is_made_with_the_bumper_at_its_line(seed):
    rng = np.random.default_rng(seed)
    line, light, goal = np.cumsum(rng.uniform(35, 50, 3))
    scenario = Scenario(
        50,
        None,
        7,
        bends=(Bend(rng.uniform(0, 60), rng.choice([-1, 1]) * rng.uniform(40, 200), 15),),
        stop_lines=(StopLine(line, rng.uniform(0.5, 2)),),
        lights=(Light(light, red=0, green=31),),
        goal=goal,
    )
    source = {"plan_input": "path", "stop_at_plan_end": True} if seed % 2 else {}
    run = drive(scenario, PLANNED | source | {"ego_front_offset": rng.uniform(0, 5)})
    stands = np.unique(travel(run)[run["ego_velocity"] == 0].round(2))
    assert stands == pytest.approx(np.array([line, light, goal]) - 0.25, abs=0.25)
    assert between(run, "ego_velocity", 31, 31) == 0 < between(run, "ego_velocity", 33, 33)
    metrics = measure(run, ROAD)
    assert metrics["constraints_kept"]
    assert metrics["goal_reached"]


def test_a_speed_limit_holds_from_its_sign_to_the_next():
    limits = SpeedLimit(160, 11), SpeedLimit(0, 14), SpeedLimit(100, 6)
    run = drive(Scenario(30, None, 14, speed_limits=limits), PLANNED | {"ego_front_offset": 4.0})
    speeds = np.interp([10, 100, 159, 260], travel(run), run["ego_velocity"])
    assert speeds == pytest.approx([14, 6, 6, 11], abs=0.3)


@pytest.mark.parametrize(("distance", "stops"), [(20, False), (40, True), (60, True)])
def test_amber_stops_only_a_car_that_can_stop(distance, stops):
    light = Light(distance + 2 * 14, red=5, amber=3)
    run = drive(Scenario(14, None, 14, lights=(light,)), PLANNED | {"set_speed": 14})
    assert (travel(run)[-1] < light.after) == stops
    assert measure(run, ROAD)["red_lights_passed"] == 0


@pytest.mark.parametrize(("red", "green", "passed"), [(5.04, 9, 1), (5.06, 9, 0), (0, 5.04, 0)])
def test_a_light_is_judged_at_the_moment_of_passing(red, green, passed):
    conduct, _ = coast(Scenario(8, None, 10, lights=(Light(50.5, red, green),)))
    assert conduct.red_lights_passed == passed


def test_a_controller_without_a_plan_runs_the_signs_and_is_told(tmp_path):
    signs = {"stop_lines": (StopLine(20), StopLine(30)), "lights": (Light(40, 0),), "goal": 50}
    write_csv(tmp_path / "run.csv", drive(Scenario(8, None, 10, **signs)))
    lines = [" ".join(s.split()) for s in summary(read_csv(tmp_path / "run.csv"), ROAD).split("\n")]
    expected = "Red lights passed 1", "Stop lines passed 2", "Goal NOT REACHED"
    assert {"Constraints BROKEN: passed a stop, with no contact", *expected} <= set(lines)


@pytest.mark.parametrize("lead_input", ["odometry", "range"])
def test_a_single_lead_is_followed_along_the_plan(lead_input):
    offsets = {"ego_front_offset": 3.7, "lead_rear_offset": 1.0, "lead_input": lead_input}
    scenario = Scenario(12, 12, bends=(Bend(20, 60, 20),))
    run, plain = drive(scenario, PLANNED | offsets), drive(scenario)
    assert run["gap"] == pytest.approx(plain["gap"], abs=0.2)
    assert "fallback" not in run["status"]


@pytest.mark.parametrize("name", ["autoware", "carla", "f1tenth", "radar", "traffic"])
@pytest.mark.parametrize("source", ["plan", "path", "autoware"])
def test_each_stacks_configuration_is_simulated_with_a_plan(name, source):
    controller, simulator, _ = load_configuration(name)
    controller = controller.replace(plan_input=source, plan_timeout=0.5)
    run = simulate(controller, World(simulator.replace(steps=25)))
    assert "fallback" not in run["status"]


def test_a_crosser_is_listed_where_it_is():
    # A quarter of the way round, the road runs north at x = 100 from the ego's start.
    cyclist = Crosser(50 * math.pi, -6, 4, at=1, kind="cyclist", angle=60, distance=6)
    world = World(ROAD_WORLD, Scenario(3, None, 0, bends=(Bend(0, 100),), crossers=(cyclist,)))
    start, way = world.ego.position + 106 + 100j, cmath.exp(1j * math.radians(150))
    for step in range(world.steps):
        ((_, (body,)),) = world.surroundings(START_NS)[1]
        gone = np.clip(0.4 * (step - 10), 0, 6)
        assert complex(body.x, body.y) == pytest.approx(start + gone * way)
        assert complex(body.vx, body.vy) == pytest.approx(4 * way * (10 <= step < 25))
        assert (body.heading, body.length) == pytest.approx((math.radians(150), 1.8))
        world.advance(0.0)


@pytest.mark.parametrize("acceleration", [0.0, 2.0])
def test_a_crosser_slows_and_may_then_regain_its_speed(acceleration):
    car = Crosser(30, 40, 10, at=1, slows_at=2, slows_to=2, braking=4, acceleration=acceleration)
    times = np.linspace(1, 10, 9001)
    speeds = np.interp(times, (2, 4, 8), (10, 2, 10 if acceleration else 2))
    travel = np.append(0, np.cumsum(speeds[1:] + speeds[:-1]) / 2000)
    for index in range(0, 9001, 250):
        assert car.motion(times[index]) == pytest.approx((travel[index], speeds[index]))


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ("at: 3, slows_at: 2", "slows_at: expected at least"),
        ("slows_to: 9", "slows_to: expected at most"),
    ],
)
def test_a_slowing_that_cannot_be_is_refused(entry, words, tmp_path):
    path = tmp_path / "side_street.yaml"
    path.write_text(
        f"duration: 9\nego_speed: 5\ncrossers: [{{after: 9, offset: 9, speed: 8, {entry}}}]"
    )
    with pytest.raises(ValueError, match=f"crosser 1: {words}"):
        read_scenario(path)


def test_a_radar_lists_a_crosser_late_and_with_its_noise():
    scenario = Scenario(20, None, 0, crossers=(Crosser(30, 15, 1.5),))
    world, errors = World(ROAD_WORLD.replace(sensor="radar", **CLEAN), scenario), []
    for step in range(world.steps):
        for stamp, (body,) in world.surroundings(step * ROAD.period_ns)[1]:
            errors.append((body.x - world.ego.position - 30, body.y - 15 + 1.5 * stamp / 1e9))
        world.advance(0.0)
    assert np.mean(errors, axis=0) == pytest.approx([0, 0], abs=0.05)
    assert np.std(errors, axis=0) == pytest.approx([0.12, 0.12], rel=0.25)


@pytest.mark.parametrize("seed", range(40))
def test_the_clearance_is_the_least_distance_between_two_moving_boxes(seed):
    rng = np.random.default_rng(seed)
    one, *others = (
        Box(
            complex(*rng.normal(0, 4, 2)),
            complex(*rng.normal(0, 10, 2)),
            rng.uniform(-4, 4) * (seed % 4 > 0),
            *rng.uniform(0.3, 6, 2),
        )
        for _ in range(4)
    )
    distances = []
    for other in others:
        ways = [
            size * cmath.exp(1j * (box.heading + turn))
            for box in (one, other)
            for size, turn in ((box.length, 0), (box.width, math.pi / 2))
        ]
        ways, apart = np.array([*ways, other.velocity - one.velocity]), one.centre - other.centre
        bounds = [-0.5] * 4 + [-0.2], [0.5] * 4 + [0]
        best = lsq_linear([ways.real, ways.imag], [apart.real, apart.imag], bounds, "bvls")
        distances.append(math.sqrt(2 * best.cost))
        assert max(clearance(one, other, 0.2), 0) == pytest.approx(distances[-1], abs=1e-6)
    assert max(least_clearance(one, others, 0.2), 0) == pytest.approx(min(distances), abs=1e-6)


def test_any_road_user_can_be_touched():
    assert coast(Scenario(6, None, 10, crossers=(Crosser(30, -3, 0),)))[1] == pytest.approx(1.85)
    assert coast(Scenario(6, None, 10, cars=(Car(30, 3, 0),)))[1] == pytest.approx(1.2)
    # It runs into our side, and is never ahead.
    run = drive(Scenario(6, None, 10, crossers=(Crosser(26, -13, 4),)), {"set_speed": 10})
    metrics = measure(run, ROAD)
    assert metrics["least_gap"] is None
    assert (metrics["contact"], metrics["constraints_kept"]) == (True, False)
    assert "BROKEN by CONTACT" in summary(run, ROAD)


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ("cars: [{gap: 5, speed: 1}]", "car 1: offset: expected a number, got none"),
        ("cars: [7]", "car 1: expected gap, offset, speed"),
        ("bends: [{after: 5, radius: 0.001}]", "bend 1: radius"),
        ("bends: [{after: 5, radius: 90, easing: 9}, {after: 8, radius: 0}]", "bend 2: after"),
        ("events: [{at: 1, action: leave, car: 1}]", "event 1: car: expected 0 to 0"),
        ("bend: []", "The nearest name is 'bends'"),
        ("lights: [{after: 5, red: 4, green: 3}]", "light 1: green: expected a time after red"),
        ("speed_limits: [{after: 5, speed: 0}]", "speed_limit 1: speed"),
        ("stop_lines: [{wait: 1}]", "stop_line 1: after: expected a number, got none"),
        ("crossers: [{after: 5, offset: 4, speed: 1, kind: deer}]", "crosser 1: kind: .*cyclist"),
        ("goal: .nan", "goal: expected"),
        ("light: []", "The nearest name is 'lights'"),
    ],
)
def test_a_bad_entry_is_refused_by_name(tmp_path, entry, words):
    (tmp_path / "bad.yaml").write_text(f"duration: 9\nlead_speed: 9\n{entry}\n")
    with pytest.raises(ValueError, match=words):
        read_scenario(tmp_path / "bad.yaml")


def test_the_town_has_each_of_its_scenes_and_ends_at_the_goal():
    controller, simulator, _ = load_configuration("town")
    run = simulate(controller, World(simulator))
    metrics, places = measure(run, controller), travel(run)
    assert metrics["constraints_kept"]
    assert metrics["goal_reached"]
    assert metrics["least_clearance"] > 1
    # The lead's rear is past the light before it turns red, and we wait there.
    assert between(run | {"lead": places + run["gap"]}, "lead", 14, 14) > 165
    assert between(run | {"ego": places}, "ego", 22, 22) == pytest.approx(164.75, abs=0.25)
    assert set(run["source"][(places > 60) & (places < 105)]) == {"bend"}
    for_the_walker = run["object_id"] == 901
    assert run["ego_velocity"][for_the_walker].min() < 5 < run["ego_velocity"][for_the_walker][0]
    assert run["ego_velocity"][(run["lead_velocity"] == 0) & (run["gap"] < 10)].min() < 1
    assert run["command"].min() > -3
