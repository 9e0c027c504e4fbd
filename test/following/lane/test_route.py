"""A plan's path and speeds, against curves whose answers are known."""

import cmath
import math

import numpy as np
import pytest

from rigid_tube_mpc.following import Plan, Pose
from rigid_tube_mpc.following.inputs.plan import MAX_PLAN_POINTS, checked
from rigid_tube_mpc.following.lane.route import Route, RouteAhead
from rigid_tube_mpc.following.lane.speeds import SpeedProfile

FAR_OFF = 81_000 - 49_000j


def pose_at(point, heading):
    return Pose(point.real, point.imag, heading)


def route_through(points, scale=1.0):
    return Route(checked(Plan(1, points.real, points.imag)).points, scale)


@pytest.mark.parametrize("seed", range(20))
def test_places_on_a_circle_however_it_is_sampled(seed):
    rng = np.random.default_rng(seed)
    radius, spacing = rng.choice([-1, 1]) * 10 ** rng.uniform(1.7, 3), 10 ** rng.uniform(-1, 1)

    def on_circle(station, left=0.0):
        return FAR_OFF - 1j * (radius - left) * np.exp(1j * station / radius)

    stations = np.cumsum(rng.uniform(0.2, 1.8, int(220 / spacing)) * spacing) - 30
    route = route_through(on_circle(stations.repeat(rng.integers(1, 3, len(stations)))))
    ego = pose_at(on_circle(0.0), 0.0)
    ahead, left = rng.uniform(0, 120, 30), rng.uniform(-4, 4, 30)
    path = RouteAhead(route, ego, route.match(ego, None, 1.0), 2.1)
    places = path.locate(on_circle(ahead, left) - on_circle(0.0))
    assert places.station == pytest.approx(ahead, abs=0.4)
    assert places.offset == pytest.approx(left, abs=0.06)
    assert np.angle(places.tangent) == pytest.approx(ahead / radius, abs=0.02)
    assert places.curvature == pytest.approx(1 / radius, rel=0.2)


@pytest.mark.parametrize("is_closed", [False, True])
def test_a_figure_of_eight_is_driven_lap_after_lap_without_a_leap(is_closed):
    def eight(angle):
        return 60 * np.sin(angle) + 12j * np.sin(2 * angle)

    route = route_through(eight(np.linspace(0, math.tau, 400, endpoint=is_closed) + 1))
    station, travel = None, 0.0
    angles = np.arange(1, 1 + 2.5 * math.tau, 0.004)
    for angle, step in zip(angles, np.abs(np.diff(eight(angles), prepend=eight(1))), strict=True):
        ego = pose_at(eight(angle), cmath.phase(eight(angle + 1e-4) - eight(angle)))
        station, travel = route.match(ego, station, 3.0), travel + step
        assert math.remainder(station - travel, route.length) == pytest.approx(0, abs=0.3)


def test_of_a_street_and_the_way_back_beside_it_heading_and_nearness_choose():
    there = np.arange(0, 100.0)
    turn = 100 + 1.75j - 1.75j * np.exp(1j * np.linspace(0, math.pi, 8))
    route = route_through(np.concatenate([there, turn, there[:20:-1] + 3.5j]))
    assert route.match(Pose(40, 2.0, 0.0), None, 3.0) == pytest.approx(40)
    assert route.match(Pose(40, 1.5, math.pi), None, 3.0) == pytest.approx(165.4, abs=0.2)
    assert route.match(Pose(40, 0.0, math.pi / 2), None, 3.0) is None
    assert route.match(Pose(40, -3.1, 0.0), None, 3.0) is None
    places = RouteAhead(route, Pose(40, 0, 0), 40, 2.1).locate(np.array([20 + 1.9j, 20 + 3.5j]))
    assert places.station == pytest.approx([20, 105.4], abs=0.2)


def test_a_long_straight_keeps_its_heading_up_to_a_corner_and_goes_on_past_its_end():
    route = route_through(np.array([0, 200, 200 + 50j]))
    assert np.angle(route.tangent(np.array([150.0, 189, 211]))) == pytest.approx(
        [0, 0, math.pi / 2]
    )
    places = RouteAhead(route, Pose(150, 0, 0), 150, 2.1).locate(np.array([49 + 120j]))
    assert (places.station[0], places.offset[0]) == pytest.approx((170, 1))


@pytest.mark.parametrize("seed", range(5))
def test_the_profile_is_the_highest_speed_from_which_every_later_one_can_be_met(seed):
    rng = np.random.default_rng(seed)
    stations, speeds = np.cumsum(rng.uniform(0.1, 20, 60)), rng.uniform(1, 30, 12).repeat(5)
    profile = SpeedProfile(stations, speeds, braking := rng.uniform(0.5, 3), 3.0)
    for index, station in enumerate(stations):
        reachable = np.sqrt(speeds[index:] ** 2 + 2 * braking * (stations[index:] - station))
        speed, acceleration = profile.at(station, 5.0)
        assert speed == pytest.approx(reachable.min())
        assert -braking - 1e-9 <= acceleration <= 3


@pytest.mark.parametrize(
    ("x", "speed", "words"),
    [
        ([0, math.nan], None, "x is nan at point 1"),
        ([0, 1], [1, math.inf], "speed is inf at point 1"),
        ([0, 1], [1, -2], "in reverse"),
        ([0, 1], [1], "2 values of x, but 2 and 1"),
        ([3, 3], None, "two different points, got 1"),
        ([], None, "two different points, got 0"),
        (["a", "b"], None, "x: expected numbers"),
        (np.arange(MAX_PLAN_POINTS + 1), None, "the limit is 200000"),
    ],
)
def test_a_plan_that_cannot_be_driven_is_refused_with_its_cause(x, speed, words):
    with pytest.raises(ValueError, match=words):
        checked(Plan(1, x, np.zeros(len(x)), speed))


def test_a_stop_on_a_repeated_point_is_kept():
    assert checked(Plan(1, [0, 1, 1, 2], [0] * 4, [5, 5, 1e-4, 5])).speeds.tolist() == [5, 0, 5]


@pytest.mark.parametrize("seed", range(10))
def test_a_point_far_outside_a_tight_turn_lies_at_its_nearest_place(seed):
    rng = np.random.default_rng(seed)
    radius, before = rng.uniform(4, 12), rng.uniform(20, 60)
    centre = before + 1j * radius
    turn = centre - 1j * radius * np.exp(1j * np.linspace(0, math.pi / 2, 30))
    route = route_through(np.r_[np.arange(0, before - 0.5), turn, turn[-1] + 1j * np.arange(1, 80)])
    angles, away = rng.uniform(0, math.pi / 2, 50), rng.uniform(10, 70, 50)
    points = centre - 1j * (radius + away) * np.exp(1j * angles)
    places = RouteAhead(route, Pose(0, 0, 0), 0.0, 2.1).locate(points)
    assert places.station == pytest.approx(before + radius * angles, abs=1.5)
    assert places.offset == pytest.approx(-away, rel=0.02)


def test_a_straight_path_with_one_long_segment_is_no_loop():
    assert not route_through(np.array([*range(8), 100], complex)).is_loop
