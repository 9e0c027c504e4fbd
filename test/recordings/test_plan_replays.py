"""Bags with a plan."""

import json

import numpy as np
import pytest
from PIL import Image
from recorded_runs import OWN, odometry_fields, real_types, write_bag

from rigid_tube_mpc.cli.main import main

SECOND = 10**9
START, STEPS = 1000 * SECOND, 20


def route(kind, end):
    """Return the type and the fields of a straight plan that stops at `end`."""
    x = np.array([-5.0, 20.0, end])
    if kind == "plan":
        return OWN + "Plan", {"x": x, "y": 0 * x, "speed": np.array([20.0, 20.0, 0.0])}
    types = real_types().types
    header = types["std_msgs/msg/Header"](types["builtin_interfaces/msg/Time"](0, 0), "map")
    poses = [odometry_fields(one, 0.0)["pose"].pose for one in x]
    stamped = [types["geometry_msgs/msg/PoseStamped"](header, pose) for pose in poses]
    return "nav_msgs/msg/Path", {"poses": stamped}


def drive():
    """Someone else drives at 10 m/s along an empty road."""
    for step in range(STEPS):
        stamp = START + step * SECOND // 10
        yield "/ego/odometry", "nav_msgs/msg/Odometry", stamp, odometry_fields(float(step), 10.0)
        yield "/objects", OWN + "ObjectList", stamp, {"relative": False, "objects": []}


@pytest.fixture
def replay(tmp_path, capsys):
    def replay(messages, kind, *options):
        values = {"model": "time_gap", "ego_input": "odometry", "lead_input": "objects"}
        values |= {"plan_input": kind, "stop_at_plan_end": True}
        (tmp_path / "c.yaml").write_text(json.dumps({"/**": {"ros__parameters": values}}))
        bag = write_bag(tmp_path / "bag", messages)
        command = ["replay", bag, "--config", tmp_path / "c.yaml", "--json", *options]
        assert main(list(map(str, command))) == 0
        return json.loads(capsys.readouterr().out)

    return replay


@pytest.mark.parametrize("kind", ["plan", "path"])
@pytest.mark.parametrize("stamp", [0, SECOND, START, 10**18], ids=["none", "old", "now", "future"])
def test_a_route_that_was_sent_once_decides_whatever_its_stamp(replay, kind, stamp):
    type_name, fields = route(kind, 35.0)
    report = replay([("/plan", type_name, stamp, fields), *drive()], kind)
    assert (report["steps"], report["sources"]) == (STEPS, {"stop": STEPS})


def test_a_stop_counts_from_its_own_step_and_is_drawn(replay, tmp_path):
    (type_name, far), (_, near) = route("plan", 900.0), route("plan", 45.0)
    messages = [("/plan", type_name, START, far), *drive()]
    messages.insert(1 + 2 * 12, ("/plan", type_name, START + 12 * SECOND // 10, near))
    report = replay(messages, "plan", "--animate", tmp_path / "a.gif", "-o", tmp_path / "o.mcap")
    assert report["sources"]["stop"] == STEPS - 12
    with Image.open(tmp_path / "a.gif") as picture:
        has_a_stop = []
        for frame in range(picture.n_frames):
            picture.seek(frame)
            road = np.array(picture.convert("RGB"))[60:310]
            has_a_stop.append((road == (244, 68, 64)).all(2).any())
    assert has_a_stop == [False] * 12 + [True] * (STEPS - 12)


def test_a_bag_without_the_plan_is_a_drive_without_one(replay):
    report = replay(list(drive()), "plan")
    assert (report["lacks_plan"], report["sources"]) == (True, {"set_speed": STEPS})
