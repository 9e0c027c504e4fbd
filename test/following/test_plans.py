"""Following a plan in closed loop: its stops, its speeds, its bends and its faults."""

import math

import numpy as np
import pytest
from driving import ROAD, ROAD_WORLD, between
from street import FRONT, Street

from rigid_tube_mpc.following import Plan
from rigid_tube_mpc.following.health import Fault
from rigid_tube_mpc.simulation.loop import simulate
from rigid_tube_mpc.simulation.scenarios import Bend, Car, Scenario
from rigid_tube_mpc.simulation.world import World


def free(speed):
    return Scenario(999, None, speed)


def once(street, speeds, spacing=1.0, **changes):
    """Return a planner that sends one plan, which then stands."""
    plans = [street.plan(speeds, spacing)._replace(**changes)]
    return lambda: plans.pop() if plans else None


@pytest.mark.parametrize("seed", range(8))
def test_a_stop_is_made_evenly_and_just_before_its_point_at_any_tuning(seed):
    rng = np.random.default_rng(seed)
    speed, comfort, lag = rng.uniform(4, 16), rng.uniform(1.2, 2.5), rng.uniform(0.15, 0.6)
    tuning = {"comfort_acceleration": comfort, "actuator_lag": lag, "set_speed": 20}
    world = {"vehicle_lag": lag * rng.uniform(0.7, 1.3), "slope": rng.uniform(-0.08, 0.08)}
    street, line = Street(free(speed), tuning, **world), round(5 * speed + speed**2 / 2)
    run = street.until(12 + speed, once(street, lambda s: speed * (s < line)))
    assert 0 <= line - run["station"].max() <= 0.5
    assert between(run, "acceleration", 3).min() > -1.1 * comfort
    assert np.count_nonzero((run["speed"] > 0.02) & (run["speed"] < 1)) < 25
    assert (run["status"][-1], run["source"][-1]) == ("hold", "stop")


@pytest.mark.parametrize("distance", [30, 36, 50])
def test_a_late_stop_is_braked_for_as_hard_as_it_takes(distance):
    street = Street(free(15))
    line = math.ceil(street.until(3)["station"][-1] + 1.5 + distance)
    run = street.until(13, once(street, lambda s: 15.0 * (s < line)))
    assert -0.1 <= line - run["station"].max() <= 1


@pytest.mark.parametrize("leap", [-2.5, 0.9])
def test_a_stop_is_held_through_a_leap_of_the_pose_and_left_when_it_is_lifted(leap):
    street = Street(free(5))
    stood = street.until(12, once(street, lambda s: 5.0 * (s < 30)))["station"][-1]

    def leapt(ego):
        return ego._replace(pose=ego.pose._replace(x=ego.pose.x + leap))

    assert street.until(16, lambda: None, locates=leapt)["station"][-1] == stood
    assert street.until(17.2, once(street, lambda s: 5 + 0 * s))["speed"][-1] > 0.1


def test_a_plan_that_starts_from_a_crawl_at_our_own_speed_gets_us_going():
    street = Street(free(0), {"set_speed": 10})

    def planner():
        start, here = max(street.world.ego.velocity, 0.25), street.station
        return street.plan(lambda s: np.sqrt(start**2 + np.maximum(s - here, 0)), spacing=2.0)

    assert 3.5 < street.until(10, planner)["speed"][-1] < 6.5  # 0.5 m/s² would give 5


def test_a_lower_speed_is_met_in_time_and_a_higher_one_is_not_begun_early():
    street = Street(free(20), {"set_speed": 30, "plan_speed_scale": 0.5})
    speeds = once(street, lambda s: np.where((s >= 180) & (s < 230), 20, 40), spacing=5.0)
    run = street.until(20, speeds)
    within = run["speed"][(run["station"] >= 180) & (run["station"] <= 229)]
    assert (within.min(), within.max()) == pytest.approx((10, 10), abs=0.4)
    assert run["acceleration"].min() > -1.5
    assert "plan_speed" in run["source"]


@pytest.mark.parametrize("has_plan", [True, False])
def test_a_bend_is_taken_within_the_lateral_limit(has_plan):
    scenario = Scenario(99, None, 18, bends=(Bend(120, -50, 20),))
    run = Street(scenario, {"max_lateral_acceleration": 2.0}, has_plan).until(20)
    lateral = run["speed"][run["station"] > 144] ** 2 / 50
    assert (lateral.max() if has_plan else lateral[-1]) == pytest.approx(2, rel=0.1)
    assert run["source"][-1] == "bend"


@pytest.mark.parametrize("stops", [False, True])
def test_the_plans_end_is_a_stop_only_if_asked_for(stops):
    street = Street(free(14), {"stop_at_plan_end": stops})
    run = street.until(32, once(street, None))
    assert (278.5 < run["station"].max() <= 279) == stops
    assert (street.follower.health.counts[Fault.OFF_PLAN] == 0) == stops


def test_a_stop_is_not_learned_from_though_there_is_a_lead():
    street = Street(Scenario(99, 10, 10), {"set_speed": 12})
    run = street.until(14, once(street, lambda s: 12.0 * (s < 90)))
    assert run["is_learned"][run["source"] == "lead"].any()
    assert not run["is_learned"][1:][run["source"][:-1] == "stop"].any()
    assert "optimal" not in run["status"][run["source"] == "stop"]


def test_a_leads_odometry_is_measured_along_the_plan_through_a_hairpin():
    bends = Bend(30, 6), Bend(30 + 6 * math.pi, 0)
    inputs = {"ego_input": "odometry", "lead_input": "odometry", "plan_input": "path"}
    run = simulate(ROAD.replace(**inputs), World(ROAD_WORLD, Scenario(12, 6, bends=bends)))
    assert set(run["source"]) == {"lead"}
    assert run["object_gap"] == pytest.approx(run["gap"], abs=0.2)


def test_cars_parked_in_a_bend_are_passed_and_one_in_our_lane_is_not():
    parked = [Car(gap, side, 0) for gap in range(40, 150, 15) for side in (-2.6, 2.6)]
    scenario = Scenario(99, None, 14, cars=(*parked, Car(230, 0, 0)), bends=(Bend(50, 90, 30),))
    run = Street(scenario).until(26)
    assert run["speed"][run["station"] < 110].min() > 13.9
    assert 222 < run["station"][-1] < 225.5


BAD = {
    "frame": (lambda plan: plan._replace(frame="odom"), Fault.OFF_PLAN),
    "far": (lambda plan: plan._replace(y=plan.y + 9), Fault.OFF_PLAN),
    "against us": (lambda plan: plan._replace(x=plan.x[::-1]), Fault.OFF_PLAN),
    "nan": (lambda plan: plan._replace(x=plan.x * math.nan), Fault.INVALID),
    "reverse": (lambda plan: plan._replace(speed=-plan.speed - 1), Fault.INVALID),
}


@pytest.mark.parametrize("kind", [*BAD, "silent"])
def test_without_a_good_plan_we_come_to_rest_and_keep_the_last_stop(kind):
    street = Street(
        free(14), {"plan_timeout": 0.5 * (kind == "silent"), "fallback_deceleration": 0.5}
    )
    spoil, fault = BAD.get(kind, (lambda plan: None, Fault.STALE_PLAN))

    def good():
        return street.plan(lambda s: 14.0 * (s < 120), spacing=10.0)

    street.until(1, good)
    street.until(1.1, lambda: spoil(good()))
    assert "fallback" not in street.until(2, good)["status"]
    run = street.until(20, lambda: spoil(good()))
    assert (run["status"][-1], run["speed"][-1]) == ("fallback", 0)
    assert run["station"].max() <= 120
    assert "Coming to rest" in street.follower.health.take_news()[fault]
    assert street.until(20.2, good)["status"][-1] != "fallback"


@pytest.mark.parametrize(
    "locates",
    [lambda ego: None, lambda ego: ego._replace(pose=ego.pose._replace(y=50))],
    ids=["no ego", "off the plan"],
)
def test_the_last_stop_is_kept_by_dead_reckoning(locates):
    street = Street(free(14), {"fallback_deceleration": 0.5})
    street.until(3, once(street, lambda s: 14.0 * (s < 120)))
    assert 117 < street.until(20, lambda: None, locates=locates)["station"].max() <= 120.1


def test_a_route_that_came_once_outlasts_a_restart_and_none_is_a_fault():
    street = Street(free(10))
    assert street.until(1, lambda: None)["status"][-1] == "fallback"
    assert "none has come" in street.follower.health.take_news()[Fault.STALE_PLAN]
    street.until(2, once(street, None))
    street.follower.restart()
    assert street.until(3, lambda: None)["status"][-1] == "cruise"


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"plan_input": "path"}, "plan_input: needs ego_input: odometry"),
        ({"max_lateral_acceleration": 2}, "max_lateral_acceleration: needs ego_input: odometry"),
        ({"plan_input": "file", "ego_input": "odometry", "lead_input": "range"}, "plan_file"),
    ],
)
def test_a_setting_that_lacks_its_input_is_refused(values, words):
    with pytest.raises(ValueError, match=words):
        ROAD.replace(**values)


def circling():
    """A lap is 125.7 m. The ego's origin starts on it."""
    return Street(Scenario(999, None, 10, bends=(Bend(-10, 20),)))


def laps(street, length, speeds):
    stations = np.linspace(0, length, round(length) + 1)
    points = np.array(
        [street.world.road.at(street.world.ego.position - FRONT + s).point for s in stations]
    )
    plans = [Plan(1, points.real, points.imag, speeds(stations), "map")]
    return lambda: plans.pop() if plans else None


@pytest.mark.parametrize("short", [0.0, 1.0])
def test_a_round_trip_starts_and_ends_at_its_goal(short):
    street, length = circling(), 40 * math.pi - short
    run = street.until(20, laps(street, length, lambda s: 10.0 * (s < length)))
    assert run["station"].max() == pytest.approx(length - 0.25, abs=0.25)


def test_one_bad_pose_does_not_move_us_to_an_earlier_pass():
    street = circling()
    street.until(14.5, laps(street, 190, lambda s: 10.0 * (s < 180)))
    street.until(14.6, lambda: None, locates=lambda ego: ego._replace(pose=ego.pose._replace(y=99)))
    assert street.until(28, lambda: None)["station"].max() == pytest.approx(179.75, abs=0.25)


@pytest.mark.parametrize("spoil", [{"stamp": 1}, {"frame": "odom"}])
@pytest.mark.parametrize("is_first", [False, True])
def test_a_stale_or_foreign_plan_does_not_erase_a_stop(spoil, is_first):
    street = Street(free(10), {"plan_timeout": 0.9, "fallback_deceleration": 0.5})

    def good():
        return street.plan(lambda s: 10.0 * (s < 40))

    if not is_first or "stamp" in spoil:
        street.until(1, good)
    street.follower.receive_plan(good(), good().stamp)
    run = street.until(10, once(street, lambda s: 10 + 0 * s, **spoil))
    assert 39 < run["station"].max() <= 40


def test_a_stop_that_cannot_be_made_is_said():
    street = Street(free(20))
    assert street.until(0.5, once(street, lambda s: 20.0 * (s < 15)))["status"][-1] == "degraded"
    assert "brakes cannot give" in street.follower.health.take_news()[Fault.DEGRADED]
