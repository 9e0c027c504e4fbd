import json
import math
import re
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from recorded_runs import OWN, STEPS, odometry_fields, real_types, run_of, write_bag
from rosbags.rosbag2 import StoragePlugin

from rigid_tube_mpc.cli.main import main
from rigid_tube_mpc.files.learned_file import load_learned
from rigid_tube_mpc.following import Status
from rigid_tube_mpc.recordings import read_samples
from rigid_tube_mpc.recordings.definitions import FIELDS, PARTS, known_types
from rigid_tube_mpc.simulation.configuration import load_configuration
from rigid_tube_mpc.simulation.record import write_csv
from rigid_tube_mpc.simulation.traces import read_trace
from rigid_tube_mpc.simulation.world import START_NS

CONFIGS = ["car_following", "road"]
BOX = "w1,w2\n" + "0.15,0.04\n-0.1,-0.06\n" * 60


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def learn(capsys):
    def learn(*words):
        assert main(["learn", *map(str, words), "--json"]) == 0, capsys.readouterr().err
        return json.loads(capsys.readouterr().out)

    return learn


@pytest.fixture
def refusal(capsys):
    def refusal(*words):
        assert main(["learn", *map(str, words)]) == 2
        assert not Path("learned_set.json").exists()
        (message,) = capsys.readouterr().err.splitlines()
        return message

    return refusal


@pytest.fixture
def run():
    return run_of("car_following")


def assert_is_the_runs_set(result, run):
    assert run.learner.fit.alpha < 0.9
    assert result["samples"] == run.learner.samples
    assert result["alpha"] == pytest.approx(run.learner.fit.alpha, abs=1e-9)
    assert result["offset"] == pytest.approx(run.learner.fit.offset, abs=1e-9)


def assert_bag_gives(expected, messages, settings, **topics):
    samples = read_samples(str(write_bag(Path("bag"), messages)), settings, topics, None)
    np.testing.assert_allclose(samples.rows, expected, atol=1e-9)
    return " ".join(samples.remarks)


def changed(message, stamp=None, **fields):
    return (*message[:2], message[2] if stamp is None else stamp, {**message[3], **fields})


@pytest.mark.parametrize(
    "text",
    [
        BOX,
        BOX.removeprefix("w1,w2\n"),
        "Monday\n" + BOX.upper().replace(",", ";").replace(".", ",") + "Total;-1,2\n",
        "k,w2,w1\n" + "1,0.04,0.15\n2,-0.06,-0.1\n3,,\n" * 60,
    ],
    ids=["header", "no header", "spreadsheet", "other columns"],
)
def test_disturbances_give_the_least_set(learn, run, text):
    Path("w.csv").write_text(text)
    result = learn("w.csv")
    assert [result["alpha"], *result["offset"]] == pytest.approx([0.25, 0.025, -0.01])
    assert load_learned("learned_set.json", run.settings)[0].samples == 120
    assert result["samples_wanted"] == 0


def test_the_report_says_what_theorem_1_still_wants(capsys):
    Path("w.csv").write_text("w1,w2\n0.9,0\n" + "0,0\n" * 49)
    assert main(["learn", "w.csv", "-o", "sets/a.json"]) == 0
    report = capsys.readouterr().out
    for line in ("Outside the prior +1", "alpha +1\n", "66 more samples", "would give alpha 0.5"):
        assert re.search(line, report)
    assert Path("sets/a.json").exists()


def test_the_configs_file_is_used_and_its_window_is_not(learn):
    Path("w.csv").write_text(BOX + "0,0\n" * 500)
    values = "{learned_set_file: mine.json, learning_window: 200, learning: false}"
    Path("c.yaml").write_text(f"/**: {{ros__parameters: {values}}}")
    result = learn("w.csv", "--config", "c.yaml")
    assert (result["samples"], result["alpha"]) == (620, pytest.approx(0.25))
    assert Path("mine.json").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("w1,w2,w3\n0,0,0\n", "2 columns.*got w1, w2, w3"),
        ("0,0,0\n0,0,0\n", "2 columns.*got 3"),
        ("w1,w2\n0,0\n0.1,\n0,0\n", "line 3, column 'w2'"),
        ("w1,w2\n0,0\n0,0\n0.1,x\n", "line 4, column 'w2'"),
        ("0.1,x\n0,0\n0,0\n", "line 1"),
        ("#DIV/0!,0.1\n0,0\n0,0\n", "line 1"),
        (",0.1\n0,0\n0,0\n", "line 1"),
        ("time,gap\n0,30\n0.5,30\n", "no column is named like the lead's speed"),
        ("time,gap,w1,w2\n0,30,,\n0.5,30,,\n", "no usable sample"),
        ("time,gap,w1,w2\n0,30,0,0\n0.1,30,0,0\n", "period is 0.1 s.*0.5 s"),
    ],
)
def test_unfit_tables_are_refused(refusal, text, message):
    Path("w.csv").write_text(text)
    assert re.search(f"w.csv.*{message}", refusal("w.csv"))


def test_the_input_is_not_overwritten(refusal):
    Path("w.csv").write_text(BOX)
    assert "not overwritten" in refusal("w.csv", "--out", "w.csv")
    assert Path("w.csv").read_text() == BOX


@pytest.mark.parametrize("config", CONFIGS)
@pytest.mark.parametrize("with_w", [True, False])
def test_a_runs_csv_gives_the_runs_set(learn, config, with_w):
    run = run_of(config)
    write_csv("run.csv", {k: v for k, v in run.columns.items() if with_w or k[0] != "w"})
    assert_is_the_runs_set(learn("run.csv", "--config", config), run)


def test_faulty_rows_and_new_leads_are_not_learned(run):
    columns = {name: values.copy() for name, values in run.columns.items() if name[0] != "w"}
    columns["ego_velocity"][20] = math.nan
    columns["status"] = np.where(np.arange(STEPS) == 40, "disengaged", columns["status"])
    columns["lead_id"][60:] += 1
    columns["gap"][60:] += 1
    write_csv("run.csv", columns)
    samples = read_samples("run.csv", run.settings, {}, None).rows
    np.testing.assert_allclose(samples, run.samples([20, 21, 40, 41, 42, 60]), atol=1e-9)


def test_a_runs_csv_is_also_a_trace():
    run = run_of("road")
    write_csv("run.csv", run.columns)
    speed = read_trace("run.csv", "lead_velocity").speed
    np.testing.assert_array_equal(speed, run.columns["lead_velocity"])


@pytest.mark.parametrize("config", CONFIGS)
@pytest.mark.parametrize("storage", StoragePlugin)
def test_a_bag_gives_the_runs_set(learn, config, storage):
    run = run_of(config)
    bag = write_bag(Path("bag"), run.messages("/fleet/car"), storage)
    assert_is_the_runs_set(learn(bag, "--config", config), run)
    (bag / "metadata.yaml").unlink()
    assert_is_the_runs_set(learn(next(bag.iterdir()), "--config", config), run)


def test_a_bag_without_definitions_is_read(learn, run):
    bag = write_bag(Path("bag"), run.messages(), StoragePlugin.SQLITE3)
    with closing(sqlite3.connect(bag / "bag.db3")) as database, database:
        database.execute("DELETE FROM message_definitions")
    assert_is_the_runs_set(learn(bag), run)


@pytest.mark.parametrize("name", PARTS | FIELDS)
def test_the_built_in_definitions_are_those_of_the_package(name):
    assert known_types().fielddefs[OWN + name] == real_types().fielddefs[OWN + name]


def test_the_order_between_topics_does_not_matter(run):
    messages = run.messages()
    batches = [sorted(messages[i : i + 30], key=lambda m: m[0]) for i in range(0, 3 * STEPS, 30)]
    assert_bag_gives(run.samples(), [m for batch in batches for m in batch], run.settings)


def test_looped_time_is_not_learned_again(run):
    remarks = assert_bag_gives(run.samples(), run.messages() * 3, run.settings)
    assert "time jumps back" in remarks


@pytest.mark.parametrize("topic", [0, 1], ids=["ego", "lead"])
@pytest.mark.parametrize(
    "fault",
    [{"velocity": math.nan}, {"stamp": 0}, {"stamp": START_NS}, {"stamp": 10**15}],
    ids=["NaN", "zero stamp", "old stamp", "future stamp"],
)
def test_a_faulty_state_costs_only_its_own_steps(run, topic, fault):
    messages = run.messages()
    messages[3 * 50 + topic] = changed(messages[3 * 50 + topic], **{"velocity": 10.5, **fault})
    assert "learned nothing" in assert_bag_gives(run.samples([50, 51]), messages, run.settings)


def test_steps_without_a_recorded_command_are_not_learned(run):
    messages = [m for i, m in enumerate(run.messages()) if i % 3 < 2 or not 50 <= i // 3 < 70]
    assert_bag_gives(run.samples(range(51, 71)), messages, run.settings)


def test_the_applied_command_replaces_the_controllers(run):
    messages = []
    for message in run.messages():
        if "status" in message[3]:
            fields = {"acceleration": message[3]["acceleration"], "engaged": True}
            messages.append(("/applied_command", OWN + "AppliedCommand", message[2], fields))
            message = changed(message, acceleration=2.0)
        messages.append(message)
    assert_bag_gives(run.samples(), messages, run.settings)


def test_disengaged_steps_are_not_learned(run):
    messages = run.messages()
    messages[3 * 50 + 2] = changed(messages[3 * 50 + 2], status=Status.DISENGAGED)
    assert_bag_gives(run.samples([50, 51, 52]), messages, run.settings)


def test_a_radar_and_its_news_of_no_lead_are_read(run):
    messages = run.messages()
    for step, (ego, lead, _) in enumerate(run.steps):
        fields = {"range": lead.position - ego.position, "range_rate": lead.velocity - ego.velocity}
        fields |= {"id": 1, "absent": False}
        messages[3 * step + 1] = ("/radar/front", OWN + "LeadRange", lead.stamp, fields)
    messages[3 * 50 + 1] = ("/lead/absent", "std_msgs/msg/Header", messages[3 * 50][2], {})
    settings = run.settings.replace(lead_input="range")
    assert assert_bag_gives(run.samples([50, 51]), messages, settings, lead="radar/front") == ""


def test_odometry_is_read_and_its_faults_are_not_learned(run):
    messages = run.messages()
    for place, (topic, _, stamp, state) in enumerate(messages):
        if "position" in state:
            fields = odometry_fields(state["position"], state["velocity"], float(place != 3 * 50))
            topic = topic.replace("state", "odometry")
            messages[place] = (topic, "nav_msgs/msg/Odometry", stamp, fields)
    settings = run.settings.replace(ego_input="odometry", lead_input="odometry")
    assert "quaternion" in assert_bag_gives(run.samples([50, 51]), messages, settings)


def test_two_cars_need_a_choice_and_are_not_mixed(learn, refusal, run):
    fields = {"acceleration": 2.0, "engaged": True}
    other = [*run.messages("/b")[:30], ("/b/applied_command", OWN + "AppliedCommand", 1, fields)]
    bag = write_bag(Path("bag"), other + run.messages("/a"))
    assert re.search("/a/ego/state, /b/ego/state.*--namespace", refusal(bag))
    assert_is_the_runs_set(learn(bag, "--namespace", "a"), run)
    assert_is_the_runs_set(learn(bag, "--ego-topic", "/a/ego/state"), run)


def test_unfit_bags_are_refused(refusal, run):
    states = write_bag(Path("states"), [m for m in run.messages() if "state" in m[0]])
    assert "no messages on acceleration_command" in refusal(states)
    bag = write_bag(Path("bag"), run.messages())
    assert "period is 0.5 s" in refusal(bag, "--config", "road")
    assert "expected rigid_tube_mpc/msg/Veh" in refusal(bag, "--lead-topic", "acceleration_command")
    Path("cut.mcap").write_bytes((bag / "bag.mcap").read_bytes()[:5000])
    Path("text.db3").write_text(BOX)
    for name in ("cut.mcap", "text.db3"):
        assert f"{name}: cannot be read as a ROS 2 bag" in refusal(name)
    assert "expected a bag's folder" in refusal(bag.absolute().parent)
    assert "absent.mcap: no such file" in refusal("absent.mcap")


def test_states_at_their_own_rates_are_aligned_to_the_commands():
    def state(topic, time, position, velocity):
        fields = {"id": 0, "position": position, "velocity": velocity, "acceleration": 0.0}
        return topic, OWN + "VehicleState", round(time * 1e9), {**fields, "absent": False}

    messages = [state("/ego/state", t, 20 * t, 20.0) for t in np.arange(1, 7, 1 / 50)]
    for t in np.arange(1.013, 7, 1 / 17):
        messages.append(state("/lead/state", t, 35 + 20 * t + t * t / 4, 20 + t / 2))
    for stamp in range(2_037_000_000, 6_000_000_000, 100_000_000):
        fields = {"acceleration": 0.0, "status": Status.OPTIMAL}
        messages.append(("/acceleration_command", OWN + "AccelerationCommand", stamp, fields))
    bag = write_bag(Path("bag"), sorted(messages, key=lambda message: message[2]))
    samples = read_samples(str(bag), load_configuration("road").controller, {}, None).rows
    assert len(samples) == 40
    assert np.median(samples, axis=0) == pytest.approx([0.5, 0, 0], abs=0.02)
