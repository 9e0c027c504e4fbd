"""`rigid-tube-mpc replay`, on bags of drives whose commands are known."""

import csv
import json
import math
import re
from pathlib import Path

import numpy as np
import pytest
from mcap.reader import make_reader
from recorded_runs import CLOCK, OWN, odometry_fields, real_types, run_of, write_bag
from rosbags.rosbag2 import StoragePlugin
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from rigid_tube_mpc.adapters.reports import explanation_from
from rigid_tube_mpc.cli.main import main
from rigid_tube_mpc.cli.replay_plot import ReplayPlot
from rigid_tube_mpc.following import ControllerSettings, Follower, Reading
from rigid_tube_mpc.recordings.timeline import RECORDER, Clock, Event, in_order

SECOND = 10**9
START = 1_700_000_000 * SECOND


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def replay(capsys):
    def replay(*words, config="road"):
        code = main(["replay", *map(str, words), "--config", config, "--json"])
        printed = capsys.readouterr()
        assert code == 0, printed.err
        return json.loads(printed.out)

    return replay


def tuning(**values):
    Path("mine.yaml").write_text(
        json.dumps({"/**": {"ros__parameters": {"model": "time_gap", **values}}})
    )
    return "mine.yaml"


def table(path="steps.csv"):
    names, *rows = csv.reader(Path(path).read_text().splitlines())
    return dict(zip(names, map(np.array, zip(*rows, strict=True)), strict=True))


def state(car, stamp, position, speed):
    fields = {
        "id": 7 * (car == "lead"),
        "position": position,
        "velocity": speed,
        "acceleration": 0.0,
        "absent": False,
    }
    return f"/{car}/state", OWN + "VehicleState", stamp, fields


def braking(time, start=6.0):
    """Return the position and speed of a car that brakes from 20 m/s to rest at 4 m/s²."""
    braked = min(max(time - start, 0), 5)
    return 20 * (min(time, start) + braked) - 2 * braked**2, 20 - 4 * braked


def driven_by_a_person(silent=(0, 0)):
    """The lead stops from 6 s on, and we do 1.5 s later."""
    messages = []
    for step in range(16 * 50):
        time, stamp = step / 50, START + step * SECOND // 50
        messages.append(state("ego", stamp, *braking(time, 7.5)))
        position, speed = braking(time)
        if step % 5 == 0 and not silent[0] <= time < silent[1]:
            messages.append(state("lead", stamp, position + 36, speed))
    return messages


def live_run(rng, settings):
    """Return the messages of a node that looks at its follower every millisecond, and their times.

    The sources have rates and latencies of their own, and fall silent at times.
    """
    arrivals = {}
    for car, offset, gap in ("ego", 2, 0), ("lead", 6, 36):
        interval, latency = 10 * rng.integers(2, 9), rng.integers(0, 12)
        silence = rng.uniform(2, 7)
        for sent in range(0, 8000, interval):
            if not 0 < sent / 1000 - silence < 0.8:
                position, speed = braking(sent / 1000, 5.5 if car == "lead" else 6.0)
                message = state(
                    car, START + sent * 10**6, position + gap, speed + rng.normal(0, 0.02)
                )
                arrivals[sent + 10 * latency + offset] = message
    follower, recorded = Follower(settings), []
    for millisecond in range(max(arrivals) + 1):
        now = START + millisecond * 10**6
        if message := arrivals.get(millisecond):
            recorded.append((now, message))
            receive = follower.receive_ego if "ego" in message[0] else follower.receive_lead
            receive(Reading(message[2], **message[3]), now)
        if command := follower.poll(now):
            fields = {"acceleration": command.acceleration, "status": command.status}
            recorded.append(
                (now, ("/acceleration_command", OWN + "AccelerationCommand", command.stamp, fields))
            )
    return [message for _, message in recorded], [int(now) for now, _ in recorded]


@pytest.mark.parametrize("seed", range(6))
def test_late_and_silent_sources_give_the_commands_of_the_live_run(replay, seed):
    rng = np.random.default_rng(seed)
    values = {
        "time_gap": [1.5, 2.5][seed // 3],
        "state_wait": 0.25,
        "timeout": rng.uniform(0.4, 0.7),
    }
    messages, times = live_run(rng, ControllerSettings(model="time_gap", **values))
    storage = list(StoragePlugin)[seed % 2]
    report = replay(write_bag(Path("bag"), messages, storage, times=times), config=tuning(**values))
    assert report["compared_steps"] == sum("status" in message[3] for message in messages)
    assert (report["clock"], report["differing_steps"]) == (RECORDER, 0)
    assert report["largest_difference"] < 1e-9
    assert "fallback" in report["statuses"]


@pytest.mark.parametrize("config", ["car_following", "road"])
def test_a_runs_bag_gives_its_commands_and_every_output(replay, config):
    run = run_of(config)
    bag = write_bag(Path("bag"), run.messages("/car"))
    before = {file: file.read_bytes() for file in bag.iterdir()}
    report = replay(bag, "--csv", "steps.csv", "--plot", "a.png", "-o", "out.mcap", config=config)
    assert (report["compared_steps"], report["largest_difference"]) == (len(run.steps), 0)
    np.testing.assert_array_equal(table()["command"].astype(float), run.columns["command"])
    assert list(table()["source"]) == list(run.columns["source"])
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    assert {file: file.read_bytes() for file in bag.iterdir()} == before

    heard, stores = {}, {}
    with Path("out.mcap").open("rb") as file:
        for schema, channel, message in make_reader(file).iter_messages():
            if schema.name not in stores:
                stores[schema.name] = get_typestore(Stores.EMPTY)
                stores[schema.name].register(get_types_from_msg(schema.data.decode(), schema.name))
            decoded = stores[schema.name].deserialize_cdr(message.data, schema.name)
            heard.setdefault(channel.topic.rpartition("/")[2], []).append(decoded)
    rows = [row for *_, row in run.steps]
    assert [one.acceleration for one in heard["acceleration_command"]] == [r.command for r in rows]
    assert [str(explanation_from(one)) for one in heard["explanation"]] == [
        str(r.explanation) for r in rows
    ]
    texts = {marker.ns: marker.text for marker in heard["markers"][-1].markers}
    assert texts["why"].startswith(str(rows[-1].explanation))
    assert (
        stores[OWN + "Explanation"].fielddefs[OWN + "Explanation"]
        == real_types().fielddefs[OWN + "Explanation"]
    )


def test_another_tuning_differs_and_still_takes_the_recorded_commands_for_what_acted(replay):
    run = run_of("road")
    report = replay(
        write_bag(Path("bag"), run.messages()), "--csv", "steps.csv", config=tuning(time_gap=2.5)
    )
    steps = table()
    ours, recorded = (steps[name].astype(float) for name in ("command", "recorded_command"))
    np.testing.assert_array_equal(recorded, run.columns["command"])
    assert ours[-1] < recorded[-1] - 0.5
    assert report["largest_difference"] == np.abs(ours - recorded).max()
    assert "difference" in [event["kind"] for event in report["events"]]
    # Its own braking never acted, and is not taken for a descent.
    assert np.abs(steps["bias"].astype(float)).max() < 0.05


@pytest.mark.parametrize("clock", ["recorder", "ahead", "slow", "ticks"])
def test_in_a_drivers_shadow_it_says_when_and_why(replay, capsys, clock):
    messages = driven_by_a_person(silent=(2, 3))
    if clock == "ticks":
        messages = [one for m in messages for one in (("/clock", CLOCK, m[2], {}), m)]
    pace, offset = {"recorder": (1, 0), "ahead": (1, 37)}.get(clock, (3, 9999))
    times = [START + offset * SECOND + pace * (message[2] - START) for message in messages]
    report = replay(write_bag(Path("bag"), messages, times=times))
    assert report["clock"] == {"recorder": RECORDER, "ticks": "/clock"}.get(clock, "the stamps")
    assert (report["acted"], report["compared_steps"], report["steps"]) == ("measured", 0, 160)
    events = {event["kind"]: event for event in report["events"]}
    stale, firm, hold = (events[kind] for kind in ("stale_state", "firm_braking", "hold"))
    assert (stale["time"], stale["end"], stale["source"]) == (2.5, 2.9, "fallback")
    assert (firm["source"], firm["object_id"], hold["object_id"]) == ("lead", 7, 7)
    assert 6 < firm["time"] < 7.5 < 11 < firm["end"] < hold["time"] < 13 < hold["end"] == 15.9
    assert hold["object_gap"] == pytest.approx(6, abs=0.1)
    assert main(["replay", "bag", "--config", "road"]) == 0
    assert re.search(r"to 15.9 s +hold .* by lead \(hold\): id 7, 6.0 m", capsys.readouterr().out)


def test_a_late_lead_stays_late_on_a_recorder_with_another_clock(replay):
    def arrival(message):
        is_late = "lead" in message[0] and (message[2] - START) / SECOND >= 3
        return message[2] + 37 * SECOND + is_late * 8 * SECOND // 10

    messages = sorted(driven_by_a_person()[:300], key=arrival)
    report = replay(write_bag(Path("bag"), messages, times=list(map(arrival, messages))))
    assert [event["time"] for event in report["events"] if event["kind"] == "stale_state"] == [3.5]


def test_a_node_that_starts_later_than_the_recorder_is_matched_from_its_first_command(replay):
    run = run_of("road").messages()
    ego, lead = run[0], run[1]
    earlier = [
        (
            *one[:2],
            one[2] - age * SECOND // 10,
            {**one[3], "position": one[3]["position"] - age * 2.5},
        )
        for age in range(9, 1, -1)
        for one in (ego, lead)
    ]
    report = replay(write_bag(Path("bag"), earlier + run))
    assert report["steps"] >= report["compared_steps"] + 8 == len(run) // 3 + 8
    assert report["largest_difference"] == 0


def test_a_pause_of_the_recording_is_skipped(replay):
    messages = driven_by_a_person()[:120]
    messages += [(*m[:2], m[2] + 10**6 * SECOND, m[3]) for m in messages]
    report = replay(write_bag(Path("bag"), messages, times=[m[2] for m in messages]))
    assert report["steps"] < 120
    assert "missed_steps" in [event["kind"] for event in report["events"]]


def test_several_bags_get_files_of_their_own_and_a_bad_one_stops_no_other(capsys):
    messages = run_of("road").messages()
    for name, steps in ("a", 20), ("b", 30):
        write_bag(Path(name), messages[: 3 * steps])
    words = ["a", "absent", "b", "--config", "road", "--csv", "steps.csv", "--json", "--jobs", "2"]
    assert main(["replay", *words]) == 2
    printed = capsys.readouterr()
    assert [report.get("steps") for report in json.loads(printed.out)] == [20, None, 30]
    assert printed.err == "rigid-tube-mpc replay: absent: no such file\n"
    assert [len(table(f"steps.{name}.csv")["time"]) for name in "ab"] == [20, 30]


def test_an_unfit_bag_or_output_gets_one_message_and_nothing_is_written(capsys):
    messages = run_of("road").messages()[:90]
    whole = (write_bag(Path("bag"), messages) / "bag.mcap").read_bytes()
    write_bag(Path("nothing"), [])
    write_bag(Path("camera"), [("/image", "std_msgs/msg/Header", 1, {})])
    write_bag(Path("unstamped"), [(*m[:2], 0, m[3]) for m in messages])
    turned = odometry_fields(0.0, 20.0, w=math.nan)
    write_bag(
        Path("turned"),
        [(f"/{car}/odometry", "nav_msgs/msg/Odometry", START, turned) for car in ("ego", "lead")],
    )
    Path("empty.mcap").touch()
    Path("cut.mcap").write_bytes(whole[:-100])
    Path("spoilt.mcap").write_bytes(whole[:3000] + b"\xff" * 500 + whole[3500:])
    Path("steps.csv").write_text("kept")
    cases = {
        "nothing": "It has no messages",
        "camera": "no messages on ego/state.* It has /image",
        "unstamped": "gives no control step",
        f"turned --config {tuning(ego_input='odometry', lead_input='odometry')}": "quaternion",
        "empty.mcap": "is empty",
        "cut.mcap": "mcap recover",
        "spoilt.mcap": "cannot be read as a ROS 2 bag",
        "mine.yaml": "expected rows of bare numbers",
        "bag --config car_following": "period is 0.1 s",
        "bag --output bag/bag.mcap": "not overwritten",
        "bag --output bag/more.mcap": "in a bag's folder",
        "bag --mode-topic /mode": "does not take Autoware's control mode",
        "bag --jobs 0": "at least 1",
    }
    for words, cause in cases.items():
        assert main(["replay", "--config", "road", "--csv", "steps.csv", *words.split()]) == 2
        printed = capsys.readouterr()
        (line,) = printed.err.splitlines()
        assert re.search(cause, line)
        assert (printed.out, Path("steps.csv").read_text()) == ("", "kept")
    assert Path("bag/bag.mcap").read_bytes() == whole


def test_only_a_window_of_the_messages_is_read_ahead():
    read = 0

    def endless():
        nonlocal read
        while True:
            read += 1
            yield Event(read, "ego", Reading(read))

    for played, event in zip(range(1, 9000), in_order(endless(), Clock()), strict=False):
        assert played == event.time > read - 3000


def test_a_long_plot_keeps_a_bounded_number_of_rows_and_the_hardest_braking():
    plot = ReplayPlot()
    for step in range(50_000):
        plot.add({"time": step, "command": -float(step == 12_345)})
    times = [row["time"] for row in plot._rows]
    assert (len(times) <= 4000, times == sorted(times), 12_345 in times) == (True, True, True)
    assert max(np.diff([0, *times, 50_000])) < 50
