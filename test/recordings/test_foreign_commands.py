"""`identify` on bags of other stacks, whose commands are not ours."""

import functools
import json
from pathlib import Path

import numpy as np
import pytest
import stack_messages as stack
from driving import ROAD
from identification import TrueCar, drive
from rosbags.rosbag2 import StoragePlugin, Writer

from rigid_tube_mpc.cli.main import main
from rigid_tube_mpc.recordings.identification.log import read_log
from rigid_tube_mpc.recordings.identification.series import Series
from rigid_tube_mpc.recordings.identification.setpoints import from_ackermann

START = 1_700_000_000 * 10**9
COMMANDS = np.array([0.5, 1.0, -1.5, -0.25, 0.75, -2.0, 1.25, 0.5])
SPEEDS = 10 + np.arange(8) / 100


@pytest.fixture(autouse=True)
def _in_a_users_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def bag(topics, commands=COMMANDS, speeds=SPEEDS):
    """Each topic makes a message from the time, the command and the speed."""
    store, connections = stack.types(), {}
    with Writer(Path("bag"), version=8, storage_plugin=StoragePlugin.MCAP) as writer:
        for step, values in enumerate(zip(commands, speeds, strict=True)):
            for topic, make in ({"/odom": odometry} | topics).items():
                kind = (message := make(now := START + step * 10**8, *values)).__msgtype__
                if topic not in connections:
                    connections[topic] = writer.add_connection(topic, kind, typestore=store)
                writer.write(connections[topic], now, store.serialize_cdr(message, kind))
    return "bag"


def odometry(now, command, speed):
    return stack.odometry(now, 0j, 0.0, speed)


def signed(now, command, speed):
    return stack.make("ackermann_msgs/AckermannDrive", acceleration=command, speed=20.0)


def magnitude(now, command, speed):
    inner = stack.make("ackermann_msgs/AckermannDrive", acceleration=abs(command))
    inner.speed = speed + command / 2
    return stack.stamped("ackermann_msgs/AckermannDriveStamped", 0, drive=inner)


def autoware(now, command, speed):
    message = stack.make("autoware_control_msgs/Control")
    message.longitudinal.acceleration = command
    return message


def number(now, command, speed):
    return stack.make("std_msgs/Float64", data=command)


def array(now, command, speed):
    return stack.make(
        "std_msgs/Float64MultiArray", data=np.array([speed, 100 * command, command < 1])
    )


def accel(now, command, speed):
    message = stack.stamped("geometry_msgs/AccelStamped", now)
    message.accel.linear.x = command
    return message


@pytest.mark.parametrize(
    ("topics", "named", "options"),
    [
        ({"/cmd": signed}, {}, {}),
        ({"/drive": magnitude, "/steering": signed}, {}, {}),
        ({"/control_cmd": autoware}, {}, {}),
        ({"/a": autoware, "/b": signed}, {"command": "b"}, {}),
        ({"/u": number}, {"applied": "/u"}, {}),
        ({"/u": accel}, {"command": "/u"}, {"command_field": "accel.linear.x"}),
        (
            {"/u": array},
            {"command": "/u"},
            {"command_field": "data[1]", "command_unit": "0.01 m/s^2"},
        ),
        ({"/cmd": signed, "/v": array}, {"ego": "/v"}, {"speed_field": "data[0]"}),
    ],
)
def test_a_command_is_read_from_any_topic(topics, named, options):
    log = read_log(bag(topics), ROAD, named, None, **options)
    time = START / 1e9 + np.arange(8) / 10
    np.testing.assert_allclose([*log.command, *log.speed], [time, COMMANDS, time, SPEEDS], 0, 1e-5)


def mode(now, command, speed):
    return stack.make("autoware_vehicle_msgs/ControlModeReport", mode=1 if command < 1 else 4)


@pytest.mark.parametrize(
    ("flag", "named", "field"),
    [
        (mode, {}, None),
        (mode, {"mode": "/who"}, "mode!=4"),
        (lambda now, u, v: stack.make("std_msgs/Bool", data=bool(u < 1)), {"mode": "/who"}, None),
        (array, {"mode": "/who"}, "data[2]"),
    ],
)
def test_a_topic_says_who_drove(flag, named, field):
    log = read_log(bag({"/who": flag, "/cmd": autoware}), ROAD, named, None, engaged_field=field)
    np.testing.assert_equal(log.command.value, np.where(COMMANDS < 1, COMMANDS, np.nan))


def test_a_commanded_speed_gives_its_change():
    def twist(now, command, speed):
        message = stack.make("geometry_msgs/Twist")
        message.linear.x = speed
        return message

    path, field = bag({"/cmd_vel": twist}), "linear.x"
    log = read_log(path, ROAD, {"command": "/cmd_vel"}, None, command_field=field)
    assert log.command.value[1:] == pytest.approx(0.1, abs=1e-4)
    assert "is a speed" in log.remarks[0]


@pytest.mark.parametrize(
    ("topics", "words", "cause"),
    [
        ({"/a": signed, "/b": autoware}, "", "could be the controller's command: /a, /b"),
        ({"/u": number}, "", "Name the topic with --command-topic. It has /odom, /u"),
        ({"/u": number}, "--command-field data", "name the field's topic with --command-topic"),
        ({"/u": accel}, "--command-topic /u", "--command-field: it has accel.linear.x, accel."),
        ({"/u": array}, "--command-topic u --command-field data[7]", "no numeric field 'data[7]'"),
        ({"/u": array}, "--command-topic u --command-field data[1]", "a command within 15"),
        ({"/u": signed, "/v": number}, "--ego-topic v", "Name the speed in it with --speed-field"),
        ({"/u": signed}, "--command-unit %", "--command-unit: expected one of"),
        ({"/u": signed}, "--engaged-column on", "is a bag"),
    ],
)
def test_an_unclear_bag_is_refused_with_the_option_that_helps(topics, words, cause, capsys):
    assert main(["identify", bag(topics), *words.split()]) == 2
    assert cause in capsys.readouterr().err


@functools.cache
def driven():
    return drive(TrueCar(0.25, 0.35, seconds=40), np.random.default_rng(1))


@pytest.mark.parametrize("kind", ["ahead of the car", "one step ahead", "integrated", "no rate"])
def test_ackermanns_magnitude_gets_its_sign_back(kind):
    speed, (time, command) = driven()[:2]
    integrated = 12 + np.cumsum(command) / 10
    ahead = {
        "ahead of the car": speed.value + command,
        "one step ahead": speed.value + command / 10,
    }
    size = abs(command) * (kind != "no rate")
    found, _ = from_ackermann(Series(time, ahead.get(kind, integrated)), size, speed)
    assert found[1:] == pytest.approx(command[1:])


def test_a_standing_limit_gives_ramps_to_each_new_speed():
    time = np.arange(60) / 10
    goal, speed = np.select([time < 1, time < 4], [5, 7], 6.0), np.where(time < 3, 5.0, 7.0)
    found, how = from_ackermann(Series(time, goal), np.full(60, 2.0), Series(time, speed))
    assert found == pytest.approx(np.repeat([0, 2, 0, -2, 0], [10, 10, 20, 5, 15]), abs=1e-9)
    assert "is a limit" in how


def test_an_ackermann_bag_gives_the_car_without_any_option(capsys):
    path = bag({"/drive": magnitude}, driven().command.value, driven().speed.value)
    assert main(["identify", path, "--json"]) == 0
    printed = capsys.readouterr()
    found = json.loads(printed.out)
    assert found["delay"] == pytest.approx(0.6, abs=found["uncertainty"]["delay"])
    assert found["source"] == {"speed": "/odom", "command": "/drive drive.acceleration"}
    assert "is a magnitude" in printed.err
