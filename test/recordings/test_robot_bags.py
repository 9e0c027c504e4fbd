"""A bag of standard messages only, replayed with a parameter file alone."""

import csv
import json

import numpy as np
import pytest
from robot import TOPICS, Hall, Robot, write_robot_bag

from rigid_tube_mpc.cli.main import main
from rigid_tube_mpc.files.parameter_file import shipped_folder


@pytest.fixture(scope="module")
def drive():
    hall = Hall()
    robot = Robot(hall, lambda t: [hall.box(1.2 + 0.5 * t)], plan_input="path")
    return robot, robot.until(11)


def replay(robot, folder, capsys, *options, topics=TOPICS, clock_offset=0):
    write_robot_bag(folder / "bag", robot, topics, clock_offset)
    text = (shipped_folder() / "nav2.yaml").read_text()
    (folder / "mine.yaml").write_text(
        text.replace("use_tf: true", "use_tf: true\n    plan_input: path")
    )
    files = [folder / "bag", "--config", folder / "mine.yaml", "--csv", folder / "steps.csv"]
    assert main(["replay", *map(str, files), "--json", *options]) == 0
    with (folder / "steps.csv").open() as file:
        return json.loads(capsys.readouterr().out), list(csv.DictReader(file))


def troubles(report):
    """The measured acceleration comes late, so the tube may not cover the start."""
    return {event["kind"] for event in report["events"]} - {"degraded_step"}


@pytest.mark.parametrize("clock_offset", [0, 10**18], ids=["wall_time", "simulated_time"])
def test_odometry_a_path_in_the_map_a_backward_lidar_and_tf(drive, tmp_path, capsys, clock_offset):
    robot, run = drive
    report, steps = replay(robot, tmp_path, capsys, clock_offset=clock_offset)
    assert report["topics"] == TOPICS
    assert troubles(report) == set()
    gaps = np.array([float(step["gap"]) for step in steps])
    assert gaps == pytest.approx(1.2 + 0.5 * run["time"] - run["front"], abs=0.08)


def test_a_bag_without_the_mount_says_which_frames_it_lacks(drive, tmp_path, capsys):
    topics = {role: name for role, name in TOPICS.items() if role != "tf_static"}
    report, _ = replay(drive[0], tmp_path, capsys, topics=topics)
    assert "no transform from 'laser' to 'base_footprint'" in json.dumps(report["events"])


def test_a_robot_in_a_namespace_has_its_own_tf(drive, tmp_path, capsys):
    topics = {role: f"/robot1{name}" for role, name in TOPICS.items()} | {"tf_static": "/mounts"}
    report, _ = replay(drive[0], tmp_path, capsys, "--tf-static-topic", "/mounts", topics=topics)
    assert (report["topics"], troubles(report)) == (topics, set())
