"""What users stored with release 0.1.0 opens whole. That release wrote stored/: never renew it."""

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
from rigid_tube_mpc.following.models import bounds_of
from rigid_tube_mpc.recordings import read_samples
from rigid_tube_mpc.simulation.configuration import load_configuration
from rigid_tube_mpc.simulation.loop import simulate
from rigid_tube_mpc.simulation.metrics import measure, summary
from rigid_tube_mpc.simulation.record import read_csv
from rigid_tube_mpc.simulation.scenarios import Event, read_scenario
from rigid_tube_mpc.simulation.traces import read_trace
from rigid_tube_mpc.simulation.world import World

STORED = Path(__file__).with_name("stored")
MODELS = ["car_following", "road"]


def cells_of_the_run():
    names, *rows = csv.reader((STORED / "run.csv").read_text().splitlines())
    return dict(zip(names, zip(*rows, strict=True), strict=True))


@pytest.mark.parametrize("name", MODELS)
def test_every_value_of_a_parameter_file_takes_effect(name):
    path = STORED / f"{name}.yaml"
    controller, simulator, remarks = load_configuration(path)
    assert remarks == []
    owners = {"tube_controller": [controller], "vehicle_simulator": [simulator]}
    for node, section in yaml.safe_load(path.read_text("utf-8")).items():
        for settings in owners.get(node.rpartition("/")[2], [controller, simulator]):
            for key, value in section["ros__parameters"].items():
                assert getattr(settings, key) == (tuple(value) if type(value) is list else value)
    lead = ["--lead", str(STORED / "commute.yaml")] * (name == "road")
    assert main(["simulate", "--config", str(path), *lead, "--steps", "20"]) == 0


def test_a_scenario_keeps_every_event():
    written = yaml.safe_load((STORED / "commute.yaml").read_text())
    scenario = read_scenario(STORED / "commute.yaml")
    assert (scenario.duration, scenario.lead_speed) == (180, 25)
    assert list(scenario.events) == [Event(**event) for event in written["events"]]


def test_a_run_keeps_every_cell_and_is_still_a_trace():
    run, cells = read_csv(STORED / "run.csv"), cells_of_the_run()
    assert list(run) == list(cells)
    assert tuple(run["status"]) == cells.pop("status")
    for name, column in cells.items():
        np.testing.assert_array_equal(run[name], [float(cell or "nan") for cell in column])
    trace = read_trace(STORED / "run.csv", "lead_velocity")
    np.testing.assert_array_equal([trace.time, trace.speed], [run["time"], run["lead_velocity"]])


@pytest.mark.parametrize("name", ["run.csv", "bag", "bag/bag.mcap", "bag/metadata.yaml"])
def test_a_recording_gives_every_sample(name):
    """The bag's run had the same disturbances as the CSV's."""
    settings = load_configuration(STORED / "car_following.yaml").controller
    samples, cells = read_samples(str(STORED / name), settings, {}, None), cells_of_the_run()
    expected = np.array([cells["w1"][1:], cells["w2"][1:]], dtype=float).T
    np.testing.assert_allclose(samples.rows, expected, atol=1e-9)
    assert samples.remarks == []


@pytest.mark.parametrize(("name", "samples"), [("car_following", 699), ("road", 648)])
@pytest.mark.parametrize("is_shipped", [False, True], ids=["stored settings", "today's settings"])
def test_a_learned_set_comes_back_as_it_was_saved(name, samples, is_shipped):
    settings = load_configuration(name if is_shipped else STORED / f"{name}.yaml").controller
    path, mpc = STORED / f"{name}_set.json", Follower(settings).mpc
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
    run, (settings, *_) = read_csv(STORED / "run.csv"), load_configuration("car_following")
    assert "Earned margin            median none" in summary(run, settings)
    plot_run(run, settings, tmp_path / "run.png")
    assert (tmp_path / "run.png").stat().st_size


def test_the_released_road_parameters_still_follow_with_a_guarantee():
    controller, simulator, _ = load_configuration(STORED / "road.yaml")
    metrics = measure(
        simulate(controller, World(simulator.replace(lead="stop_and_go"))), controller
    )
    assert metrics["constraints_kept"]
    assert metrics["status_share"]["optimal"] > 0.5
    assert metrics["status_share"]["degraded"] == metrics["status_share"]["gathering"] == 0
