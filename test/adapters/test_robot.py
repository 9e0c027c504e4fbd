"""A robot with a lidar, tf and its own controller, in closed loop through the wiring."""

import math

import numpy as np
import pytest
from robot import FRONT, MOUNTS, NAV2, START, Hall, Robot, tf

from rigid_tube_mpc.adapters.transforms import from_tf
from rigid_tube_mpc.following.governor import Twist

HALL, OPEN = Hall(), Hall(0, math.inf)


def stopped_before_a_box(things=lambda t: [OPEN.box(1.2)], hall=OPEN):
    robot = Robot(hall, things)
    run = robot.until(5)
    assert (run["status"][-1], robot.twist) == ("hold", (0, 0))
    assert 1.2 - robot.front == pytest.approx(NAV2.standstill_gap, abs=0.08)
    return robot


@pytest.mark.parametrize(
    ("mount", "plan_input"), list(zip(MOUNTS, ("none", "path", "path"), strict=True))
)
def test_it_follows_round_bends_no_faster_than_asked_and_on_the_curvature_asked(mount, plan_input):
    def lead(t):
        return np.interp(t, (0, 12, 12.5), (1.2, 7.2, 7.3))

    robot = Robot(HALL, lambda t: [HALL.box(lead(t))], mount, plan_input=plan_input)
    run = robot.until(16)
    gaps, (speed, turn), asked = lead(run["time"]) - run["front"], run["twist"].T, run["request"].T
    assert np.abs(run["gap"] - gaps)[10:].max() < (0.1 if plan_input == "path" else 0.25)
    assert run["speed"][30:120].min() > 0.4
    assert gaps.min() > 1.5 * NAV2.safe_gap
    assert speed[-1] == 0
    assert (speed <= asked[0]).all()
    assert np.abs(turn).max() > 0.3
    assert turn * asked[0] == pytest.approx(asked[1] * speed)
    assert robot.faults.keys() <= {"outside_prior", "degraded_step"}


def test_on_a_free_way_the_robots_own_twist_passes_as_it_is():
    robot = Robot(HALL, plan_input="path")
    run = robot.until(10)
    assert (run["twist"][20:] == run["request"][20:]).all()
    assert np.isnan(run["gap"]).all()
    assert not robot.faults


def test_a_speed_that_its_own_controller_keeps_changing_is_no_hill_and_no_fault():
    robot = Robot(OPEN, lambda t: [OPEN.box(5.0)])
    for step, speed in enumerate([0.8, 0.1, 0.5, 0.0, 0.8, 0.1], 1):
        robot.asks = speed, 0.0
        assert robot.until(1.5 * step)["twist"][-1, 0] == pytest.approx(speed, abs=0.15)
        assert abs(robot.follower.estimate.ego.bias) < 0.3
    assert robot.follower.learning_pause == "the robot's own controller sets the speed"
    robot.asks = 0.9, 0.0
    robot.until(17)
    assert 5 - robot.front == pytest.approx(NAV2.standstill_gap, abs=0.08)
    assert not robot.faults


@pytest.mark.parametrize("way_out", [(0.0, 1.0), (-0.3, 0.0)], ids=["turning", "reversing"])
def test_held_before_a_box_it_may_turn_or_reverse_and_then_drives_on(way_out):
    robot = stopped_before_a_box()
    robot.asks = way_out
    assert (robot.until(7.5)["twist"][51:] == way_out).all()
    robot.asks = 0.4, 0.0
    assert robot.until(9)["speed"][-1] > 0.2
    assert not robot.faults


def test_a_request_that_bends_away_from_the_box_frees_it():
    robot = stopped_before_a_box(lambda t: [OPEN.box(1.2, -0.2)])
    robot.asks = 0.3, 0.6
    assert robot.until(8)["speed"][-1] > 0.2


def test_held_before_a_wall_it_may_curve_away_as_tightly_as_it_likes():
    robot = stopped_before_a_box(lambda t: [OPEN.box(1.2, width=4)])
    robot.asks = 0.05, 1.0
    assert robot.until(8)["heading"][-1] > 2


def test_off_its_plan_it_curves_back_and_sees_what_is_on_its_own_way():
    robot = Robot(OPEN, plan_input="path")
    robot.heading = 1.4
    assert robot.until(6)["speed"][-1] > 0.6
    robot = Robot(OPEN, lambda t: [OPEN.box(2.0, 0.45)], plan_input="path")
    robot.place, robot.asks = 0.45j, (0.6, 0.0)
    robot.until(8)
    assert 2 - robot.front == pytest.approx(NAV2.standstill_gap, abs=0.1)


def test_it_stops_for_a_post_that_only_one_beam_meets_but_not_for_a_speck_on_the_lidar():
    def speck(ranges):
        ranges[0] = 1.0  # straight ahead, as the lidar looks back

    robot = Robot(HALL, lambda t: [OPEN.box(2.5, 0.05, 0.015, 0.015)], speed=1.0)
    robot.until(8)
    assert 2.5 - robot.front == pytest.approx(NAV2.standstill_gap, abs=0.1)
    robot = Robot(OPEN)
    robot.spoil = speck
    assert np.isnan(robot.until(3)["gap"]).all()


def test_a_box_that_is_set_down_close_ahead_is_braked_for_at_the_second_scan():
    robot = Robot(OPEN)
    robot.until(3)
    place = robot.front + 0.6
    robot.things = lambda t: [OPEN.box(place)]
    run = robot.until(5)
    assert run["time"][np.argmax(run["command"] < -0.2)] == pytest.approx(3.1)
    assert place - robot.front > NAV2.safe_gap


@pytest.mark.parametrize(
    ("things", "hall"),
    [
        (lambda t: [OPEN.box(1.2, np.clip(t - 5, 0, 0.4))], OPEN),
        (lambda t: [OPEN.box(1.2, 0.4 * (t > 5))], OPEN),
        (lambda t: [OPEN.box(1.2)] * (t < 5), HALL),
    ],
    ids=["steps_just_aside", "does_so_between_two_scans", "is_lifted_away_before_a_wall"],
)
def test_it_drives_on_once_the_beams_show_the_place_to_be_empty(things, hall):
    robot = stopped_before_a_box(things, hall)
    assert robot.until(7.5)["speed"][-1] > 0.3
    assert "lead_vanished" not in robot.faults


@pytest.mark.parametrize("value", [math.inf, math.nan])
def test_a_box_that_stops_returning_the_beams_is_still_waited_for(value):
    def dark(ranges):
        ranges[ranges < 1] = value

    robot = stopped_before_a_box()
    robot.spoil = dark
    assert robot.until(9)["speed"][50:].max() < 0.01
    assert "lead_vanished" in robot.faults


def test_a_stale_request_stops_the_robot_unless_it_was_for_rest():
    robot = Robot(OPEN)
    robot.asks = 0.0, 0.0
    robot.until(0.5)
    robot.asks = "nothing"
    robot.until(2)
    assert not robot.faults
    assert robot.follower.governor.twist is None  # so that a joystick can have the base
    for start, request in (2, (0.5, 0.2)), (4, (0.0, 1.0)):
        robot.asks = request
        assert robot.until(start + 1)["twist"][-1, 1] > 0.1
        robot.asks = "nothing"
        robot.until(start + 1.1 + NAV2.timeout)
        assert robot.twist == (0, 0)
        assert "the twist to pass on is stale" in robot.faults.pop("stale_steering")


@pytest.mark.parametrize("bad", [Twist(math.nan), Twist(0.1, math.inf), Twist(0.1, 0, 1e3)])
def test_a_request_that_is_not_finite_is_never_passed_on(bad):
    robot = Robot(OPEN)
    robot.until(2)
    assert not robot.follower.governor.receive(bad, robot.now)
    assert robot.follower.governor.twist == pytest.approx((0.7, 0, 0), abs=1e-6)


def test_a_correction_of_the_map_is_no_motion_of_the_robot_or_of_its_lead():
    def drive(error):
        robot = Robot(OPEN, lambda t: [OPEN.box(1 + 0.4 * t)], plan_input="path")
        robot.until(4)
        robot.map_error = error
        return robot.until(7), robot.faults

    (steady, _), (corrected, faults) = drive(0j), drive(0.8 + 0.03j)
    assert corrected["command"] == pytest.approx(steady["command"], abs=1e-6)
    assert not faults
    assert not "".join(corrected["beliefs"])


def test_a_correction_moves_the_plans_stop():
    robot = Robot(OPEN, plan_input="path", stop_at_plan_end=True, speed=1.0)
    robot.until(0.5)
    robot.silent, end = {"plan"}, FRONT + 8.9
    before = robot.follower.estimate.course.stop.distance
    assert before == pytest.approx(end - robot.place.real, abs=0.1)
    robot.map_error = 2.0
    robot.until(1)
    after = robot.follower.estimate.course.stop.distance
    assert after == pytest.approx(end - 2 - robot.place.real, abs=0.1)


def test_a_stale_map_stops_the_robot_and_names_both_frames():
    robot = Robot(OPEN, plan_input="path")
    robot.until(2)
    robot.silent = {"tf"}
    assert robot.until(2.8)["status"][-1] == "cruise"
    assert (robot.until(5)["status"][-1], robot.twist[0] < 0.02) == ("fallback", True)
    assert "no transform from 'odom' to 'map'" in robot.faults.pop("no_transform")
    robot.silent = set()
    assert robot.until(7)["speed"][-1] > 0.5


def test_without_its_mount_the_lidar_is_not_guessed_at():
    robot = Robot(OPEN)
    robot.silent = {"tf_static"}
    assert set(robot.until(2)["status"]) == {"fallback"}
    assert robot.place == pytest.approx(0)
    assert "from 'laser' to 'base_footprint'" in robot.faults["no_transform"]


@pytest.mark.parametrize(
    ("parent", "child", "place", "words"),
    [
        ("odom", "map", 0j, "closes a loop"),
        ("elsewhere", "laser", 0j, "already has the parent"),
        ("map", "odom", complex(math.nan), "translation"),
    ],
)
def test_a_bad_transform_is_a_fault_and_changes_nothing(parent, child, place, words):
    robot = Robot(OPEN, lambda t: [OPEN.box(3.0)], plan_input="path")
    robot.until(1)
    robot.follower.receive_transforms(
        from_tf(tf(START, parent, child, place, (0, 0, 1)), NAV2), robot.now
    )
    run = robot.until(2)
    assert words in robot.faults["no_transform"]
    assert "fallback" not in run["status"]
    assert run["gap"][-1] == pytest.approx(3 - run["front"][-1], abs=0.03)
