"""`rigid-tube-mpc design`."""

import json

import numpy as np
import pytest
import yaml
from assessing import VAN, as_json, written
from driving import ROAD, Steady

from rigid_tube_mpc.cli.main import main
from rigid_tube_mpc.files.learned_file import save_learned
from rigid_tube_mpc.following import ControllerSettings, Follower
from rigid_tube_mpc.following.tube.models import controller_for
from rigid_tube_mpc.following.tuning.analysis import tube_at
from rigid_tube_mpc.following.tuning.plane import region_slice
from rigid_tube_mpc.sets import Polytope

PNG = b"\x89PNG"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def report_for(tmp_path, capsys):
    def report(*options, **parameters):
        path = tmp_path / "tuning.yaml"
        values = {"model": "constant_gap", **parameters}
        path.write_text(yaml.safe_dump({"/**": {"ros__parameters": values}}))
        assert main(["design", "--config", str(path), "--json", *(options or ["--no-plot"])]) == 0
        return json.loads(capsys.readouterr().out)

    return report


def shares(case):
    return [constraint["share_left"] for constraint in case["constraints"]]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ([], ["command ≥ -2 m/s²", "needs 116", "leaves room in every constraint"]),
        (["--config", "road"], ["needs 137", "met by the margin", "rate of 1%", "GATHERING"]),
    ],
)
def test_shipped_configurations_are_reported_and_drawn(options, words, tmp_path, capsys):
    assert main(["design", *options]) == 0
    text = capsys.readouterr().out
    for expected in words:
        assert expected in text
    assert (tmp_path / "output" / "design.png").read_bytes().startswith(PNG)


def test_limits_left_match_the_reference_tightening(report_for):
    report = report_for("--no-plot", "--alpha", "0.25", tube="minkowski")
    limits, h_s = np.array([15, -15, 2, -2]), np.repeat([0.148441, 0.925766], 2)
    for name, alpha in (("prior", 1), ("learned", 0.25)):
        left = [row["tightened_limit"] for row in report[name]["constraints"]]
        assert left == pytest.approx(limits * (1 - alpha * h_s), abs=2e-5)
    spacing = report["prior"]["states"][0]
    assert spacing["tube"] == pytest.approx([-15 * 0.148441, 15 * 0.148441], abs=2e-5)
    assert spacing["excursion"] == pytest.approx([-15 * 0.148042, 15 * 0.148042], abs=2e-5)


def test_no_room_is_explained_and_is_no_error(report_for, tmp_path):
    report = report_for("--plot", "deep/tight.png", "--alpha", "0.9", max_acceleration=1.0)
    advice = " ".join(report["advice"])
    assert report["prior"]["nu"] is None
    for words in ("leaves no room", "α = 0.9 does not fit", "raise max_acceleration"):
        assert words in advice
    assert "gap_tolerance" not in advice
    assert (tmp_path / "deep" / "tight.png").read_bytes().startswith(PNG)


def test_largest_alpha_is_where_the_room_ends(report_for):
    tuning = {"gap_tolerance": 1.0, "prior_lower": [-0.2, -0.2]}
    largest = report_for(**tuning)["largest_alpha"]
    for factor, fits in ((0.99, True), (1.01, False)):
        report = report_for("--no-plot", "--alpha", str(factor * largest), **tuning)
        assert report["learned"]["has_room"] is fits


def test_the_road_report_gives_the_margin_that_a_run_keeps(report_for, tmp_path):
    settings, lower, upper = ROAD.replace(gap_tolerance=1.0), [-3, -0.5, 0], [1, 1.5, 0.1]
    follower = Follower(settings)
    follower.update_tube(np.repeat([lower, upper], 100, axis=0))
    follower.restart()
    save_learned(tmp_path / "set.json", follower.mpc.learner, settings)
    options = "--learned", "set.json", "--plot", "set.png"
    learned = report_for(*options, model="time_gap", gap_tolerance=1.0)["learned"]
    spans = np.array([axis["span"] for axis in learned["bounds"]])
    assert spans == pytest.approx(np.column_stack([lower, upper]))
    assert learned["gap_reach"] == pytest.approx(learned["states"][0]["excursion"][1], rel=0.02)
    assert learned["margin"] == pytest.approx(learned["gap_reach"] - 1, abs=0.01)
    cars = Steady(settings)
    cars.follower = follower
    cars.step()
    assert follower.margin == pytest.approx(learned["margin"])


def test_the_road_runs_out_of_room_only_in_the_brakes(report_for):
    largest = report_for(model="time_gap", gap_tolerance=0.1)["largest_alpha"]
    for factor, fits in ((0.99, True), (1.01, False)):
        options = "--no-plot", "--alpha", str(factor * largest)
        report = report_for(*options, model="time_gap", gap_tolerance=0.1)
        assert report["learned"]["has_room"] is fits
    assert "min_acceleration" in report["advice"][-1]
    assert "gap_tolerance" not in report["advice"][-1]


def test_following_the_advice_on_weights_gains_the_room_promised(report_for):
    before = report_for()
    weight = before["better_weight"]
    after = report_for(**{weight["parameter"]: weight["value"]})
    assert min(shares(after["prior"])) == pytest.approx(weight["share_left"], abs=0.005)
    assert min(shares(after["prior"])) > min(shares(before["prior"]))


@pytest.mark.parametrize("model", ["constant_gap", "time_gap"])
def test_the_drawn_region_is_where_the_controller_is_feasible(model):
    mpc = controller_for(ControllerSettings(model=model, horizon=12))
    tube = tube_at(mpc.design, 0.4)
    mpc.assume(tube.learned.alpha, tube.learned.offset)
    window = Polytope.box([-16, -8], [16, 8])
    region = Polytope.from_vertices(region_slice(mpc.design, tube, window))
    points = np.random.default_rng(0).uniform(*window.bounds, (200, 2))
    padding = np.zeros(mpc.design.system.states - 2)
    feasible = [mpc.solve(np.append(point, padding)).status == "optimal" for point in points]
    assert 10 < sum(feasible) < 190
    assert [region.contains(point) for point in points] == feasible


@pytest.mark.parametrize(
    ("options", "named"),
    [
        (["--alpha", "nan"], "--alpha"),
        (["--alpha", "1.5"], "--alpha"),
        (["--learned", "missing.json"], "missing.json"),
        (["--config", "missing.yaml"], "missing.yaml"),
        (["--plot", "picture.doc"], "picture.doc"),
        (["--plot", "taken/picture.png"], "picture.png"),
    ],
)
def test_bad_input_gets_one_line(options, named, tmp_path, capsys):
    (tmp_path / "taken").write_text("a file, not a folder")
    assert main(["design", *options]) == 2
    output = capsys.readouterr()
    assert not output.out
    assert named in output.err
    assert output.err.count("\n") == 1


@pytest.mark.parametrize("name", ["max_range", "sensor_range"])
def test_it_warns_from_about_the_speed_at_which_a_standing_car_is_hit(name, tmp_path):
    def warnings(speed):
        config = written(tmp_path / "van.yaml", **VAN, set_speed=speed, **{name: 150.0})
        advice = as_json("design", "--config", config, "--no-plot")[1]["advice"]
        (tmp_path / "car.yaml").write_text(
            f"duration: 20\nlead_speed: 0\nego_speed: {speed}\ngap: 200"
        )
        metrics = as_json("simulate", "--config", config, "--lead", tmp_path / "car.yaml")[1]
        return sum(f"outruns {name} (150 m)" in text for text in advice), metrics["contact"]

    assert [warnings(30), warnings(32)] == [(0, False), (1, True)]
