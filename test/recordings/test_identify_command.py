"""`rigid-tube-mpc identify` on each kind of log."""

import functools
import json
import re
from pathlib import Path

import numpy as np
import pytest
import stack_messages as stack
from identification import TrueCar, drive
from recorded_runs import OWN, odometry_fields, run_of, write_bag
from rosbags.rosbag2 import StoragePlugin, Writer

from rigid_tube_mpc.cli.main import main
from rigid_tube_mpc.files.parameter_edits import edited
from rigid_tube_mpc.files.parameter_file import shipped_folder
from rigid_tube_mpc.following import Status
from rigid_tube_mpc.recordings.identification.log import read_log
from rigid_tube_mpc.simulation.configuration import load_configuration

CAR = TrueCar(0.25, 0.45, 0.75, 3.0, seconds=40)
NAMES = "dead_time", "actuator_lag", "brake_gain", "max_braking_jerk"
START, ROAD = 1_700_000_000 * 10**9, load_configuration("road").controller


@pytest.fixture(autouse=True)
def _in_a_users_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@functools.cache
def columns(car=CAR):
    log = drive(car, np.random.default_rng(1))
    return log.speed.time.round(3), log.command.value, log.speed.value


def table(header="time (s),command (m/s^2),speed (m/s)", scales=(1, 1, 1), car=CAR):
    np.savetxt(
        "log.csv", np.transpose(columns(car)) * scales, "%.8g", ",", header=header, comments=""
    )
    return "log.csv"


def report(capsys, *words):
    assert main(["identify", *map(str, words), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def assert_is(car, found, names=NAMES):
    for name in names:
        assert found[name] == pytest.approx(getattr(car, name), abs=found["uncertainty"][name])
        assert found["uncertainty"][name] < 0.3 * max(getattr(car, name), 0.3)


def test_the_written_file_has_the_car_and_is_no_longer_unsafe(capsys):
    found = report(capsys, table(), "--config", "autoware", "-o", "car.yaml")
    assert_is(CAR, found)
    assert (set(found["unsafe"]), found["unknown"]) == (set(NAMES), {})
    ours, world, remarks = load_configuration("car.yaml")
    values = {name: getattr(ours, name) for name in NAMES}
    assert values == pytest.approx({name: found[name] for name in NAMES}, abs=0.0051)
    assert (ours, remarks) == (load_configuration("autoware").controller.replace(**values), [])
    simulated = world.vehicle_dead_time, world.vehicle_lag, world.vehicle_brake_gain
    assert (*simulated, world.vehicle_max_braking_jerk) == tuple(values.values())
    assert "# --- Your vehicle ---" in Path("car.yaml").read_text()
    assert main(["identify", "log.csv", "--config", "car.yaml"]) == 0
    assert "nothing that is configured on the unsafe side" in capsys.readouterr().out


def test_a_better_car_is_safe_and_its_stated_limit_is_kept(capsys):
    good = TrueCar(0.05, 0.2, 1.2, seconds=40)
    assert report(capsys, table(car=good), "--config", "autoware", "-o", "car.yaml")["unsafe"] == {}
    stated, written = (load_configuration(name).controller for name in ("autoware", "car.yaml"))
    assert written.max_braking_jerk == stated.max_braking_jerk > 0


def test_saturation_becomes_the_hardest_command(capsys):
    found = report(capsys, table(car=TrueCar(grip=1.2, seconds=60)), "-o", "car.yaml")
    assert "min_acceleration" in found["unsafe"]
    ours = load_configuration("car.yaml").controller
    assert ours.min_acceleration * ours.brake_gain == pytest.approx(-1.2, abs=0.05)


def test_the_unknown_comes_with_its_manoeuvre_and_is_not_written(capsys):
    time = np.arange(400) / 10
    speed = 9 + np.sin((time - 0.85) / 2) * 3 + np.random.default_rng(0).normal(0, 0.05, 400)
    np.savetxt("log.csv", np.c_[time, 1.5 * np.cos(time / 2), speed], "%.4f")
    assert main(["identify", "log.csv", "-o", "car.yaml"]) == 0
    text = capsys.readouterr().out
    assert "To show max_braking_jerk: on a closed road" in text
    assert "UNSAFE: dead_time is 0.1, but with actuator_lag that makes 0.4 s" in text
    ours = load_configuration("car.yaml").controller
    assert (ours.actuator_lag, ours.max_braking_jerk) == (0.3, 0)
    longest = sum(map(float, re.search(r"are (\S+) \+- (\S+) s", text).groups()))
    assert longest == pytest.approx(0.85, abs=0.04)
    assert ours.dead_time == pytest.approx(longest - 0.3, abs=0.006)
    assert f"car.yaml has the safe split: dead_time {ours.dead_time} s, actuator_lag 0.3" in text


@pytest.mark.parametrize(("size", "cleared"), [(0.4, ""), (1.5, "brake_gain")])
def test_nothing_is_claimed_of_a_value_that_was_not_found(capsys, size, cleared):
    time = np.arange(400) / 10
    noise = np.random.default_rng(0).normal(0, 0.03 * size, 400)
    speed = 9 + np.sin((time - 0.4) / 2) * 2 * size + noise
    np.savetxt("log.csv", np.c_[time, size * np.cos(time / 2), speed], "%.4f")
    assert main(["identify", "log.csv"]) == 0
    lines = capsys.readouterr().out.splitlines()
    claim = f"The log shows only {cleared}: not configured on the unsafe side."
    assert [line for line in lines if "unsafe" in line.lower()] == [claim] * bool(cleared)
    unknown = ", ".join(name for name in NAMES if name != cleared)
    assert f"NOT CHECKED: {unknown}. The car may be worse than configured." in lines


@pytest.mark.parametrize(
    ("header", "scales", "options"),
    [
        ("", (1, 1, 1), {}),
        ("t,u,v", (1, 1, 1), {}),
        ("Time [ms],Accel request [g],Speed [km/h]", (1000, 1 / 9.80665, 3.6), {}),
        ("time,cmd_ftps2,speed_mph", (1, 1 / 0.3048, 1 / 0.44704), {}),
        ("time,target acceleration,velocity\ns,m/s²,m/s", (1, 1, 1), {}),
        ("time,command [m s⁻²],speed", (1, 1, 1), {}),
        ("time,a,speed", (1, 100, 1), {"command_column": "a", "command_unit": "0.01 m/s^2"}),
    ],
)
def test_a_table_is_read_in_its_own_words_and_units(header, scales, options):
    log = read_log(table(header, scales), ROAD, {}, None, **options)
    time, command, speed = columns()
    np.testing.assert_allclose([*log.command, *log.speed], [time, command, time, speed], atol=1e-5)


def test_commands_and_speeds_may_have_rows_of_their_own():
    Path("log.csv").write_text("time;speed;command\n0;5;\n0,05;;-1,5\n0,1;4,9;\n0,15;;2\n")
    log = read_log("log.csv", ROAD, {}, None)
    assert np.array([*log.speed, *log.command]).tolist() == [
        [0, 0.1],
        [5, 4.9],
        [0.05, 0.15],
        [-1.5, 2],
    ]


def test_of_a_replays_table_only_the_recorded_commands_acted():
    rows = "0,1,cruise,2,cruise,9\n0.1,1,cruise,3,disengaged,9\n"
    Path("log.csv").write_text(
        f"time,command,status,recorded_command,recorded_status,ego_velocity\n{rows}"
    )
    np.testing.assert_equal(read_log("log.csv", ROAD, {}, None).command.value, [2, np.nan])


@pytest.mark.parametrize(
    ("header", "scales", "words", "cause"),
    [
        ("time,a,speed", (1, 1, 1), [], "no column is named like the commanded acceleration"),
        ("time,command (%),speed", (1, 1, 1), [], "not in a known unit"),
        ("time,command (m/s),speed", (1, 1, 1), [], "not in a known unit"),
        ("time,command,speed", (1, 100, 1), [], "expected a command within 15"),
        ("time,command,speed", (1, 0, 1), [], "log.csv: has too little excitation"),
        ("time,command,speed", (1, 1, 1), ["--rate", "0"], "--rate: expected more than 0"),
        ("time,command,speed", (1, 1, 1), ["--namespace", "a"], "is not a bag"),
        ("time,command,speed", (1, 1, 1), ["--plot", "log.csv"], "is the input"),
        ("time,command,speed", (1, 1, 1), ["--config", "car_following"], "has no dead time"),
    ],
)
def test_a_refusal_names_the_cause_and_writes_nothing(header, scales, words, cause, capsys):
    assert main(["identify", table(header, scales), "-o", "car.yaml", *words]) == 2
    message = capsys.readouterr().err
    assert cause in message
    assert "parameter lead_" not in message
    assert [path.name for path in Path().iterdir()] == ["log.csv"]


def test_a_runs_record_gives_the_simulated_car(capsys):
    car = {"vehicle_dead_time": 0.2, "vehicle_lag": 0.5, "vehicle_brake_gain": 0.85}
    Path("car.yaml").write_text(
        edited(shipped_folder() / "road.yaml", {"/**/vehicle_simulator": car})
    )
    assert (
        main(["simulate", "--config", "car.yaml", "--lead", "sudden_stop", "--csv", "run.csv"]) == 0
    )
    capsys.readouterr()
    assert_is(TrueCar(0.2, 0.5, 0.85), report(capsys, "run.csv"), NAMES[:3])


def test_the_papers_car_obeys_at_once(capsys):
    bag = write_bag(Path("bag"), run_of("car_following").messages())
    found = report(capsys, bag, "--config", "car_following")
    assert found["delay"] <= found["uncertainty"]["delay"]
    assert found["unsafe"] == {}


@pytest.mark.parametrize("config", sorted(path.stem for path in shipped_folder().glob("*.yaml")))
def test_a_bag_of_each_shipped_configuration_needs_no_lead(config):
    settings, messages = load_configuration(config).controller, []
    time, commands, speeds = (column[:50] for column in columns())
    for step, (command, speed) in enumerate(zip(commands, speeds, strict=True)):
        stamp, status = START + step * 10**8, Status.DISENGAGED if step == 7 else Status.CRUISE
        ego = "ego/state", OWN + "VehicleState", stamp
        fields = {"id": 0, "position": 0.0, "velocity": speed, "acceleration": 0.0, "absent": False}
        if settings.ego_input == "odometry":
            ego = settings.ego_topic or "ego/odometry", "nav_msgs/msg/Odometry", stamp
            fields = odometry_fields(0.0, speed)
        ours = {"acceleration": command, "status": status}
        messages += [
            (*ego, fields),
            ("acceleration_command", OWN + "AccelerationCommand", stamp, ours),
        ]
    log = read_log(str(write_bag(Path("bag"), messages)), settings, {}, None)
    assert log.speed.value.tolist() == speeds.tolist()
    np.testing.assert_equal(log.command.value, np.where(np.arange(50) == 7, np.nan, commands))
    assert log.speed.time - START / 1e9 == pytest.approx(time, abs=1e-6)


def test_autowares_gate_is_the_limiter_and_its_output_drives_the_car(capsys):
    settings, store, topics, gated = (
        load_configuration("autoware").controller,
        stack.types(),
        {},
        0.0,
    )
    with Writer(Path("bag"), version=8, storage_plugin=StoragePlugin.MCAP) as writer:

        def write(topic, now, message):
            kind = message.__msgtype__
            topics[topic] = topics.get(topic) or writer.add_connection(topic, kind, typestore=store)
            writer.write(topics[topic], now, store.serialize_cdr(message, kind))

        for step, (_, command, speed) in enumerate(zip(*columns(), strict=True)):
            now, is_manual = START + step * 10**8, 370 <= step < 380
            mode = stack.make("autoware_vehicle_msgs/ControlModeReport", mode=1 + 3 * is_manual)
            write(settings.mode_topic, now, mode)
            write(settings.ego_topic, now, stack.odometry(now, 0j, 0.0, speed))
            ours = {"acceleration": command, "status": Status.CRUISE}
            ours = stack.stamped("rigid_tube_mpc/AccelerationCommand", now, **ours)
            write("/acceleration_command", now, ours)
            for part in range(4):
                gated, out = (
                    max(command, gated - 3 / 40),
                    stack.make("autoware_control_msgs/Control"),
                )
                out.longitudinal.acceleration = -1.5 if is_manual else gated
                write(settings.applied_topic, now + part * 25_000_000, out)
    found = report(capsys, "bag", "--config", "autoware")
    assert found["source"]["command"] == settings.applied_topic
    assert_is(CAR, found)


@pytest.mark.parametrize(
    "text",
    [
        "/**:\n  ros__parameters:\n    model: time_gap  # keep\n    dead_time: 0.5 # keep",
        "tube_controller:\r\n    ros__parameters:\r\n        model: time_gap  # keep\r\n",
        "/**: {ros__parameters: {model: time_gap, dead_time: 0.5}}",
        "car:\n  tube_controller:\n    ros__parameters:\n      model: time_gap\n      dead_time: 1",
        "/**:\n  ros__parameters:\n    model: time_gap\n    dead_time: &a 1\n    time_gap: *a\n",
    ],
)
def test_a_parameter_file_of_any_layout_is_changed_in_nothing_else(text):
    other = "\nother:\n  ros__parameters:\n    dead_time: 7.5\n"
    Path("old.yaml").write_text(text + other, newline="")
    values = {"dead_time": 0.25, "brake_gain": 0.8}
    Path("new.yaml").write_text(new := edited("old.yaml", {"/**/tube_controller": values}))
    old = load_configuration("old.yaml").controller
    assert load_configuration("new.yaml").controller == old.replace(**values)
    assert "dead_time: 7.5" in new
    assert new.count("# keep") == text.count("# keep")
