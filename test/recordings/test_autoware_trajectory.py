"""Autoware's trajectory through the wiring. test/ros/test_stacks.py sends the real messages."""

import math

import numpy as np
import pytest
import stack_messages as stack
from driving import SECOND
from proving_ground import Course, Ground
from stack_planners import LightAndGoal, SpeedLimit

from rigid_tube_mpc.adapters.wiring import Wiring, converted
from rigid_tube_mpc.following import Follower, Status
from rigid_tube_mpc.following.health import Fault
from rigid_tube_mpc.simulation.configuration import load_configuration

AUTOWARE = load_configuration("autoware").controller


class Drive:
    def __init__(self, settings=AUTOWARE, **course):
        self.ground = Ground(Course(cut_in_at=100, stop_at=200, **course), 0.3, 0.15)
        self.follower, self.now = Follower(settings), SECOND
        self.wiring = Wiring(self.follower, lambda command: None, without=["steering"])

    def send(self, role, message):
        convert = self.wiring.wires[role].source.convert
        self.wiring.receive(role, converted(lambda: convert(message, AUTOWARE)), self.now)

    def step(self, points):
        ground, now = self.ground, self.now
        self.send("plan", stack.serialised(stack.trajectory(points, now)))
        self.send("ego", stack.odometry(now, ground.axle, ground.heading, ground.speed))
        self.send("lead", stack.stamped("autoware_perception_msgs/PredictedObjects", now))
        for _ in range(5):
            ground.advance(0.02, self.follower.last.acceleration, ground.steering())
        self.now += SECOND // 10


def convert(data):
    return Drive().wiring.wires["plan"].source.convert(data, AUTOWARE)


@pytest.mark.parametrize("letters", range(8))
def test_the_points_are_read_behind_any_header_and_the_last_is_a_stop(letters):
    x, y, speeds = np.random.default_rng(letters).uniform(1, 9, (3, 2 + letters))
    message = stack.trajectory(zip(x + 1j * y, speeds, strict=True), 3 * SECOND + 5)
    message.header.frame_id = "m" * letters
    data = stack.serialised(message, little_endian=letters % 3 > 0)
    plan = convert(data)
    assert (plan.stamp, plan.frame) == (3 * SECOND + 5, "m" * letters)
    assert np.array(plan[1:4]) == pytest.approx(np.array([x, y, [*speeds[:-1], 0]]))
    for other_version in data[:-4], data + bytes(8):
        with pytest.raises(ValueError, match="not a Trajectory"):
            convert(other_version)


@pytest.mark.parametrize(
    ("speeds", "words"),
    [([], "two different points"), ([0, -1], "in reverse"), ([1, math.nan], "speed is nan")],
)
def test_one_that_cannot_be_driven_is_refused(speeds, words):
    drive = Drive()
    drive.step([(drive.ground.lane(at), speed) for at, speed in enumerate(speeds)])
    assert drive.follower.last.status is Status.FALLBACK
    assert words in drive.follower.health.take_news()[Fault.INVALID]


@pytest.mark.parametrize(("speed", "line", "green", "goal"), [(4, 20, 11, 40), (8, 60, 16, 78)])
def test_a_red_light_a_start_from_a_crawl_and_a_goal(speed, line, green, goal):
    drive = Drive(speed=speed)
    planner = LightAndGoal(drive.ground, line, green, goal)
    while drive.ground.time < green + 15:
        drive.step(planner.points())
    planner.assert_obeyed()
    assert not any(drive.follower.health.counts.values())


def test_a_trajectory_of_200_m_allows_about_18_m_s():
    drive = Drive(AUTOWARE.replace(set_speed=30), speed=18.0, radius=2000.0)
    for _ in range(100):
        drive.step(SpeedLimit(drive.ground).points())
    assert drive.ground.speed == pytest.approx(18, abs=0.5)
    assert drive.follower.explanation.source == "stop"
