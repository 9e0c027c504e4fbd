"""A pose that leaps, and plans that flicker, have one point, come once, or come anew."""

import cmath
import math

import numpy as np
import pytest
from driving import between, drawn, faults
from street import FRONT, Street

from rigid_tube_mpc.following import Plan
from rigid_tube_mpc.simulation.scenarios import Bend, Car, Scenario

PARKED = tuple(Car(gap, side * 2.6, 0) for gap in range(30, 130, 9) for side in (-1, 1))


def free(speed):
    return Scenario(999, None, speed)


def leaping(street, shift, turn, objects_too):
    """Return the hands with which `Street.until` makes the pose leap."""
    origin = [0j]

    def locates(ego):
        x, y, heading, frame = ego.pose
        origin[0], point = complex(x, y), complex(x, y) + shift
        return ego._replace(pose=type(ego.pose)(point.real, point.imag, heading + turn, frame))

    def moved(body):
        spin = cmath.exp(1j * turn)
        point = origin[0] + shift + (complex(body.x, body.y) - origin[0]) * spin
        velocity = complex(body.vx, body.vy) * spin
        numbers = point.real, point.imag, velocity.real, velocity.imag, body.heading + turn
        return type(body)(*numbers, *body[5:])

    return {"locates": locates, "sees": objects_too and (lambda bodies: [*map(moved, bodies)])}


@pytest.mark.parametrize(("shift", "turn"), [(0.9j, 0), (-4j, 0), (6, 0), (-6, 0), (0, 0.08)])
@pytest.mark.parametrize(("has_plan", "objects_too"), [(True, True), (True, False), (False, False)])
def test_a_pose_that_leaps_and_comes_back_is_not_felt(shift, turn, has_plan, objects_too):
    street = Street(Scenario(99, 12, 12, cars=PARKED), {"set_speed": 13}, has_plan=has_plan)

    def located(ego):  # the simulator's gyro reads exactly 0 on a straight
        return ego._replace(yaw_rate=1e-4)

    street.until(3, locates=located)
    hands = leaping(street, shift, turn, objects_too)
    street.until(3.6, sees=hands["sees"], locates=lambda ego: hands["locates"](located(ego)))
    assert np.abs(between(street.until(6, locates=located), "acceleration", 3)).max() < 0.2
    assert not faults(street.follower)


@pytest.mark.parametrize("steps", [2, 5])
def test_a_pose_that_is_renewed_less_often_than_the_speed_has_not_leapt(steps):
    street, held = Street(Scenario(99, 20, 20), has_plan=False), []

    def locates(ego):
        if street.world.step % steps == 0:
            held.append(ego.pose)
        return ego._replace(pose=held[-1])

    assert "the pose has leapt" not in street.until(6, locates=locates)["pause"]


def test_the_cap_goes_by_a_leap_that_puts_us_nearer():
    street = Street(Scenario(99, 10, 10), has_plan=False)
    street.until(3)
    assert street.until(3.2, **leaping(street, 15, 0, objects_too=False))["status"][-1] == "capped"


def test_a_small_correction_backwards_is_no_rolling_back():
    street = Street(free(1), has_plan=False)
    street.until(3)
    run = street.until(5, **leaping(street, -0.25, 0, objects_too=False))
    assert np.abs(between(run, "command", 3)).max() < 0.05


def test_a_leap_that_lasts_is_a_correction():
    street = Street(Scenario(99, None, 8, cars=(Car(60, -2.6, 0),)))
    street.until(2)
    assert street.until(15, **leaping(street, 2j, 0, objects_too=True))["speed"][-1] == 0


@pytest.mark.parametrize("shift", [2.0, -2.0])
def test_a_stop_is_kept_wherever_a_leap_or_the_steady_pose_puts_it(shift):
    street = Street(free(8))

    def planner():
        return street.plan(lambda s: 8.0 * (s < 50))

    while street.station < 46:
        street.until(street.world.time + 0.1, planner)
    street.until(street.world.time + 1, planner, **leaping(street, shift, 0, objects_too=False))
    assert street.station < 50 - max(shift, 0)
    assert street.until(20, planner)["station"].max() == pytest.approx(49.75, abs=0.25)


@pytest.mark.parametrize(("steps", "missing", "every"), [(1, 1, 2), (1, 3, 8), (10, 1, 3)])
@pytest.mark.parametrize(("goal", "scatter"), [(999, 0), (160, 0), (999, 4)])
def test_a_stop_that_flickers_is_kept(steps, missing, every, goal, scatter):
    street = Street(free(10))

    def planner():
        count, rest = divmod(street.world.step, steps)
        line = goal if count % every >= every - missing else 60 + scatter * (count // every % 2)
        return None if rest else street.plan(lambda s: 10.0 * (s < line), spacing=4)

    run = street.until(20, planner)
    assert 59.5 <= run["station"].max() <= 60 + scatter
    assert scatter or set(between(run, "status", 16)) == {"hold"}


@pytest.mark.parametrize("seed", range(3))
def test_a_stop_in_one_plan_is_braked_for_during_one_step(seed):
    rng, tuning, car = drawn(seed)
    street = Street(free(14), tuning, **car)
    street.until(3, lambda: street.plan(spacing=4))
    line = street.station + rng.uniform(4, 14)
    street.until(3.1, lambda: street.plan(lambda s: 14.0 * (s < line)))
    run = street.until(6, lambda: street.plan(spacing=4))
    assert np.count_nonzero(run["command"] < -0.3) == 1


@pytest.mark.parametrize("speed", [3, 20])
@pytest.mark.parametrize("is_repeated", [True, False])
def test_a_plan_of_only_our_own_place_with_no_speed_stops_the_car(speed, is_repeated):
    street = Street(free(speed))
    start, sent = street.until(3)["station"][-1], []

    def planner():
        point = street.world.road.at(street.world.ego.position - FRONT).point
        sent.append(Plan(0, [point.real], [point.imag], [0.0], "map"))
        return sent[-1] if is_repeated or len(sent) == 1 else None

    run = street.until(10, planner)
    assert run["station"][-1] - start < 0.7 * speed + speed**2 / 12
    assert (run["status"][-1], run["source"][-1]) == ("hold", "stop")


@pytest.mark.parametrize(("speeds", "tuning"), [([0.0], {}), (None, {"stop_at_plan_end": True})])
@pytest.mark.parametrize("radius", [0, 40, -150])
def test_a_plan_of_one_stop_ahead_is_driven_to(speeds, tuning, radius):
    street = Street(Scenario(99, None, 6, bends=(Bend(-10, radius),)), tuning)
    point = street.world.road.at(street.world.ego.position - FRONT + 30).point
    plans = [Plan(0, [point.real], [point.imag], speeds, "map")]
    run = street.until(12, lambda: plans.pop() if plans else None)
    assert run["station"][-1] == pytest.approx(29.75, abs=0.25)
    assert not faults(street.follower)


@pytest.mark.parametrize("ahead", [6, 25])
def test_a_route_that_comes_once_and_begins_ahead_is_taken_when_we_get_there(ahead):
    street = Street(free(12))
    street.until(3)
    plan = street.plan(lambda s: 12.0 * (s < 130))
    plans = [Plan(plan.stamp, *(column[5 + ahead :] for column in plan[1:4]), "map")]
    run = street.until(20, lambda: plans.pop() if plans else None)
    assert run["station"].max() == pytest.approx(129.75, abs=0.25)


@pytest.mark.parametrize("scatter", [0.001, 0.05])
def test_a_round_trip_that_is_sent_anew_with_small_differences_ends_at_its_goal(scatter):
    street = Street(Scenario(999, None, 10, bends=(Bend(-10, 20),)))
    rng, stations = np.random.default_rng(0), np.linspace(0, 40 * math.pi, 127)
    start = street.world.ego.position - FRONT
    points = np.array([street.world.road.at(start + s).point for s in stations])

    def planner():
        x, y = rng.normal((points.real, points.imag), scatter)
        return Plan(0, x, y, 10.0 * (stations < stations[-1]), "map")

    assert street.until(24, planner)["station"].max() == pytest.approx(stations[-1] - 0.2, abs=0.4)
