"""What users stored with a release opens whole. Each wrote its own stored/: never renew it."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
import yaml

from rigid_tube_mpc.cli.main import main
from rigid_tube_mpc.cli.run_plot import plot_run
from rigid_tube_mpc.files.learned_file import load_learned
from rigid_tube_mpc.following import Follower
from rigid_tube_mpc.following.inputs.plan_file import read_plan
from rigid_tube_mpc.following.models import bounds_of
from rigid_tube_mpc.recordings import read_samples
from rigid_tube_mpc.simulation.configuration import load_configuration
from rigid_tube_mpc.simulation.loop import simulate
from rigid_tube_mpc.simulation.metrics import measure, summary
from rigid_tube_mpc.simulation.record import read_csv
from rigid_tube_mpc.simulation.scenarios import (
    Bend,
    Car,
    Crosser,
    Event,
    Light,
    SpeedLimit,
    StopLine,
    read_scenario,
)
from rigid_tube_mpc.simulation.traces import read_trace
from rigid_tube_mpc.simulation.world import World

HERE = Path(__file__).parent
FIRST, SECOND, THIRD = (HERE / version / "stored" for version in ("0.1.0", "0.2.0", "0.3.0"))
SCENARIOS = [FIRST / "commute.yaml", *sorted(HERE.glob("*/stored/scenarios/*.yaml"))]
PARAMETER_FILES = [
    FIRST / "car_following.yaml",
    FIRST / "road.yaml",
    *sorted(SECOND.glob("*.yaml")),
    *sorted(THIRD.glob("*.yaml")),
]
ENTRIES = {
    "events": Event,
    "cars": Car,
    "bends": Bend,
    "crossers": Crosser,
    "speed_limits": SpeedLimit,
    "stop_lines": StopLine,
    "lights": Light,
}


def short(path):
    return str(path.relative_to(HERE))


def cells_of_the_run(stored):
    names, *rows = csv.reader((stored / "run.csv").read_text().splitlines())
    return dict(zip(names, zip(*rows, strict=True), strict=True))


@pytest.mark.parametrize("path", PARAMETER_FILES, ids=short)
def test_every_value_of_a_parameter_file_takes_effect(path):
    controller, simulator, remarks = load_configuration(path)
    assert remarks == []
    owners = {"tube_controller": [controller], "vehicle_simulator": [simulator]}
    owners["**"] = [controller, simulator]
    for node, section in yaml.safe_load(path.read_text("utf-8")).items():
        for settings in owners.get(node.rpartition("/")[2], []):  # or another stack's node
            for key, value in section["ros__parameters"].items():
                expected = tuple(value) if type(value) is list else value
                assert key == "use_sim_time" or getattr(settings, key) == expected
    lead = ["--lead", str(FIRST / "commute.yaml")] * (path == FIRST / "road.yaml")
    assert main(["simulate", "--config", str(path), *lead, "--steps", "20"]) == 0


@pytest.mark.parametrize("path", SCENARIOS, ids=short)
def test_a_scenario_keeps_every_event_car_bend_and_sign(path):
    written, scenario = yaml.safe_load(path.read_text()), read_scenario(path)
    assert (scenario.duration, scenario.lead_speed) == (written["duration"], written["lead_speed"])
    assert scenario.goal == written.get("goal")
    for name, kind in ENTRIES.items():
        assert list(getattr(scenario, name)) == [kind(**one) for one in written.get(name, [])]


@pytest.mark.parametrize("stored", [FIRST, SECOND, THIRD], ids=short)
def test_a_run_keeps_every_cell_and_is_still_a_trace(stored):
    run, cells = read_csv(stored / "run.csv"), cells_of_the_run(stored)
    assert list(run) == list(cells)
    for name in cells.keys() & {"status", "source", "change"}:
        assert tuple(run[name]) == cells.pop(name)
    for name, column in cells.items():
        np.testing.assert_array_equal(run[name], [float(cell or "nan") for cell in column])
    speed = "ego_velocity" if stored == THIRD else "lead_velocity"  # that lead comes and goes
    trace = read_trace(stored / "run.csv", speed)
    np.testing.assert_array_equal([trace.time, trace.speed], [run["time"], run[speed]])


@pytest.mark.parametrize("name", ["run.csv", "bag", "bag/bag.mcap", "bag/metadata.yaml"])
def test_a_recording_gives_every_sample(name):
    """The bag's run had the same disturbances as the CSV's."""
    settings = load_configuration(FIRST / "car_following.yaml").controller
    samples, cells = read_samples(str(FIRST / name), settings, {}, None), cells_of_the_run(FIRST)
    expected = np.array([cells["w1"][1:], cells["w2"][1:]], dtype=float).T
    np.testing.assert_allclose(samples.rows, expected, atol=1e-9)
    assert samples.remarks == []


@pytest.mark.parametrize(("name", "samples"), [("car_following", 699), ("road", 648)])
@pytest.mark.parametrize("is_shipped", [False, True], ids=["stored settings", "today's settings"])
def test_a_learned_set_comes_back_as_it_was_saved(name, samples, is_shipped):
    settings = load_configuration(name if is_shipped else FIRST / f"{name}.yaml").controller
    path, mpc = FIRST / f"{name}_set.json", Follower(settings).mpc
    mpc.restore(load_learned(path, settings))
    saved, fit = json.loads(path.read_text()), mpc.learner.fit
    assert mpc.samples == samples
    if name == "car_following":
        assert [fit.alpha, *fit.offset] == pytest.approx(
            [saved["alpha"], *saved["offset"]], abs=1e-7
        )
        return
    # The road's set is now the samples' own box, whichever prior they are measured against.
    lower, upper = (np.array(saved["belongs_to"][f"prior_{side}"]) for side in ("lower", "upper"))
    levels = np.max([block["maxima"] for block in saved["blocks"]], axis=0)
    middle, half = (upper + lower) / 2, (upper - lower) / 2
    box = np.array([middle - half * levels[1::2], middle + half * levels[::2]])
    assert np.array(bounds_of(fit)) == pytest.approx(box, abs=1e-9)
    assert is_shipped or fit.alpha == pytest.approx(saved["alpha"], abs=1e-7)


def test_a_run_without_bounds_is_still_summed_up_and_drawn(tmp_path):
    run, (settings, *_) = read_csv(FIRST / "run.csv"), load_configuration("car_following")
    assert "Earned margin            median none" in summary(run, settings)
    plot_run(run, settings, tmp_path / "run.png")
    assert (tmp_path / "run.png").stat().st_size


@pytest.mark.parametrize("stored", [FIRST, SECOND, THIRD], ids=short)
def test_the_released_road_parameters_still_follow_with_a_guarantee(stored):
    controller, simulator, _ = load_configuration(stored / "road.yaml")
    metrics = measure(
        simulate(controller, World(simulator.replace(lead="stop_and_go"))), controller
    )
    assert metrics["constraints_kept"]
    assert metrics["status_share"]["optimal"] > 0.5
    assert metrics["status_share"]["degraded"] == 0
    assert stored != FIRST or metrics["status_share"]["gathering"] == 0


@pytest.mark.parametrize(
    ("stored", "samples", "widening", "lower", "upper"),
    [
        (
            SECOND,
            596,
            0.203,
            [-3.80202002, -2.09073939, -0.01015],
            [2.82120183, 1.96948213, 0.01015],
        ),
        (THIRD, 202, 0.044, [-1.58325583, -0.01057492, -0.0022], [0.08297737, 0.02618432, 0.0022]),
    ],
    ids=["0.2.0", "0.3.0"],
)
@pytest.mark.parametrize("is_shipped", [False, True], ids=["stored settings", "today's settings"])
def test_a_widened_set_comes_back_with_the_bounds_that_were_in_force(
    stored, samples, widening, lower, upper, is_shipped
):
    settings = load_configuration("road" if is_shipped else stored / "road.yaml").controller
    mpc = Follower(settings).mpc
    mpc.restore(load_learned(stored / "road_set.json", settings))
    assert mpc.samples == samples
    assert mpc.learner.memory.blocks()[-1].widening == pytest.approx(widening)
    np.testing.assert_allclose(mpc.learned.polytope.bounds, [lower, upper], atol=1e-7)


def test_a_run_with_bounds_gives_its_samples_its_figures_and_its_plot(tmp_path):
    settings, cells = load_configuration(SECOND / "road.yaml").controller, cells_of_the_run(SECOND)
    written = [row for row in zip(cells["w1"], cells["w2"], cells["w3"], strict=True) if row[0]]
    samples = read_samples(str(SECOND / "run.csv"), settings, {}, None)
    np.testing.assert_array_equal(samples.rows, np.array(written, dtype=float))
    run = read_csv(SECOND / "run.csv")
    metrics = measure(run, settings)
    assert (metrics["lower"], metrics["upper"]) == ([-10, -4, -1], [5, 4, 1])
    assert (metrics["run_samples"], metrics["target_escape_rate"]) == (15, 0.01)
    plot_run(run, settings, tmp_path / "run.png")
    assert (tmp_path / "run.png").stat().st_size


def test_a_bag_of_lists_gives_every_sample():
    """With a nearer car in the next lane, the lead slows by 1 m/s² after a second."""
    settings = load_configuration(SECOND / "traffic.yaml").controller
    samples = read_samples(str(SECOND / "bag"), settings, {}, None)
    np.testing.assert_allclose(samples.rows, [[0, 0, 0]] * 10 + [[-1, 0, 0]] * 14, atol=2e-3)
    assert samples.remarks == []


def test_a_run_with_reasons_is_summed_up_and_drawn(tmp_path):
    run, settings = read_csv(THIRD / "run.csv"), load_configuration(THIRD / "town.yaml").controller
    assert set(run["source"]) == {"stop", "lead"}
    metrics = measure(run, settings)
    assert (metrics["steps"], metrics["stop_lines_passed"]) == (25, 0)
    assert metrics["least_clearance"] == min(run["clearance"])
    assert summary(run, settings)
    plot_run(run, settings, tmp_path / "run.png")
    assert (tmp_path / "run.png").stat().st_size


def test_a_bag_with_a_plan_gives_its_stop_its_car_and_every_command(tmp_path):
    """At 10 m/s towards a stop 45 m ahead. After a second, a car at 8 m/s comes into view."""
    bag, config, table = THIRD / "bag", THIRD / "town.yaml", tmp_path / "steps.csv"
    assert main(["replay", str(bag), "--config", str(config), "--csv", str(table)]) == 0
    steps = list(csv.DictReader(table.read_text().splitlines()))
    assert len(steps) == 20
    assert [float(step["recorded_command"]) for step in steps[:3]] == [-0.25, -0.5, -0.75]
    assert all(step["recorded_status"] == "cruise" and step["limit_stop"] for step in steps)
    assert float(steps[-1]["lead_velocity"]) == pytest.approx(8, abs=0.5)


@pytest.mark.parametrize(
    ("name", "speeds"),
    [
        ("units.csv", [50 / 3.6, 30 / 3.6, 0]),
        ("raceline.csv", [5.5, 4.25, 3]),
        ("sheet.csv", [10, 6.25, 0]),
        ("bare.txt", None),
    ],
)
def test_a_plan_file_keeps_every_point_and_speed(name, speeds):
    plan, _ = read_plan(THIRD / "plans" / name)
    assert (list(plan.x), list(plan.y)) == ([0, 400, 450], [0, 0, 20])
    assert plan.speed is None if speeds is None else plan.speed == pytest.approx(speeds)
    settings = load_configuration(THIRD / "town.yaml").controller
    Follower(settings.replace(plan_input="file", plan_file=str(THIRD / "plans" / name)))
