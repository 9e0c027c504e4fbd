"""The docs' examples that need no ROS, in a folder with the files that they speak of."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml
from doc_examples import EXAMPLES, EXEMPT, ROOT, each, examples_in, of_kind
from recorded_runs import run_of, write_bag
from robot import Hall, Robot, write_robot_bag

from rigid_tube_mpc.cli.main import main
from rigid_tube_mpc.following.inputs.plan_file import read_plan
from rigid_tube_mpc.simulation.configuration import load_configuration
from rigid_tube_mpc.simulation.record import write_csv
from rigid_tube_mpc.simulation.traces import read_trace


@pytest.fixture(autouse=True)
def _in_a_users_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "config" / "road.yaml", "mine.yaml")
    Path("drive.csv").write_text(of_kind("trace")[0].text)
    Path("cars.csv").write_text("id,speed (m/s)\n" + "7,20\n8,5\n" * 50)
    Path("platoon.csv").write_text("Time (s),Speed1 (m/s),IVS1 (m)\n0,20,30\n0.1,20,\n0.2,20,31\n")


def test_every_example_is_run_or_exempt():
    assert [one for one in EXAMPLES if one.kind is None] == []
    for pattern in EXEMPT:
        assert any(re.search(pattern, one.text, re.M) for one in EXAMPLES), f"unused: {pattern}"


@pytest.mark.parametrize(
    "block",
    [
        "```sh\nmake  # it\n```",
        "```\nls\n```",
        "1. So:\n   ```toml\n   a = 1\n   ```",
        "~~~c\n;\n~~~",
    ],
)
def test_an_example_of_a_new_kind_is_noticed(block):
    assert [one.kind for one in examples_in("new.md", block)] == [None]


def test_each_benchmark_and_its_options_exist():
    commands = [one for one in EXAMPLES if one.language == "sh" and " benchmarks/" in one.text]
    assert commands
    for one in commands:
        source = (ROOT / next(word for word in one.words if word.endswith(".py"))).read_text(
            "utf-8"
        )
        assert all(f'"{word}"' in source for word in one.words if word.startswith("--")), one


@each("command")
def test_a_command_succeeds_and_writes_what_it_names(example, capsys, coarse_manoeuvres):
    words = example.words[example.words.index("rigid-tube-mpc") + 1 :]
    if "my_bag" in words:
        write_bag(Path("my_bag"), run_of("road").messages())
    if "robot_bag" in words:
        robot = Robot(things=lambda t: [Hall().box(1.5)])
        robot.until(1)
        write_robot_bag(Path("robot_bag"), robot)
    if "my_log.csv" in words:
        write_csv("my_log.csv", run_of("road").columns)
    if "--lead run.csv" in example.text:
        write_csv("run.csv", run_of("road").columns)
    if words == ["reproduce"]:
        words += ["--quick", "--jobs", "1"]  # the same experiments, with fewer runs
    if words[0] == "assess":
        words += ["--runs", "2", "--jobs", "1"]
    assert main(words) == 0
    printed = capsys.readouterr().out
    assert json.loads(printed) if "--json" in words else printed
    assert all(float(gap) > 0 for gap in re.findall(r"Least gap +(\S+) m", printed))
    for name in re.findall(r" (?:--plot|--csv|--output|-o) (\S+)", example.text):
        assert Path(name).stat().st_size


@pytest.mark.parametrize("page", sorted({one.page for one in of_kind("python")}))
def test_a_pages_python_runs_from_top_to_bottom(page):
    names = {}
    for one in of_kind("python"):
        if one.page == page:
            exec(compile(one.text, page, "exec"), names)
    assert names


@each("trace")
def test_a_trace_is_read_whole(example):
    Path("trace.csv").write_text(example.text)
    trace = read_trace("trace.csv")
    assert (len(trace.time), trace.remarks) == (example.text.count("\n") - 1, [])


@each("plan")
def test_a_plan_is_read_whole_and_in_metres_a_second(example):
    Path("plan.csv").write_text(example.text)
    plan, _ = read_plan("plan.csv")
    x, y, speed = np.loadtxt("plan.csv", delimiter=",", skiprows=1, unpack=True)
    assert (tuple(plan.x), tuple(plan.y)) == (tuple(x), tuple(y))
    assert 3.6 * plan.speed == pytest.approx(speed)


@each("scenario")
def test_a_scenario_is_driven_to_its_end(example, capsys):
    Path("scenario.yaml").write_text(example.text)
    scenario = yaml.safe_load(example.text)
    config = "traffic" if "cars" in scenario else "road"
    assert main(["simulate", "--config", config, "--lead", "scenario.yaml", "--json"]) == 0
    metrics = json.loads(capsys.readouterr().out)
    assert metrics["duration"] == pytest.approx(scenario["duration"])
    assert metrics["least_gap"] > 0


@each("parameters")
def test_parameters_take_effect(example):
    sections = yaml.safe_load(example.text)
    if "ros__parameters" in example.text:
        Path("given.yaml").write_text(example.text)
    else:
        sections = {"/**": {"ros__parameters": {"model": "time_gap", **sections}}}
        Path("given.yaml").write_text(yaml.safe_dump(sections))
    controller, _, remarks = load_configuration("given.yaml")
    assert remarks == []
    for section in sections.values():
        for name, value in section["ros__parameters"].items():
            if name != "qos_overrides":  # which only a node has
                assert getattr(controller, name) == (tuple(value) if type(value) is list else value)
