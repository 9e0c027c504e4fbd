"""The programs in examples/."""

import re
import runpy
import sys
from pathlib import Path

import numpy as np
from doc_examples import each

ROOT = Path(__file__).resolve().parents[2]


def run_example(name, monkeypatch, tmp_path):
    picture = tmp_path / "plot.png"
    monkeypatch.setattr(sys, "argv", [name, str(picture)])
    names = runpy.run_path(str(ROOT / "examples" / name), run_name="__main__")
    assert picture.stat().st_size > 10_000
    return names


def test_each_measure_saves_heat_and_the_room_stays_comfortable(monkeypatch, tmp_path, capsys):
    room = run_example("heated_room.py", monkeypatch, tmp_path)
    runs, printed = room["runs"], capsys.readouterr().out
    for name, run in runs.items():
        air = run.states[:, 0] + room["OUTSIDE"]
        coldest = np.where(room["is_night"][: len(run)] & (name == "night setback"), 16, 20)
        assert run.optimal.all()
        assert (coldest <= air).all()
        assert air.max() <= 24
    used = [run.inputs.sum() / 6 for run in runs.values()]
    figures = "Of {:.1f} kWh in four days, learning saves {:.1f}, then a weather forecast {:.1f}, "
    figures += "then a night setback {:.1f}"
    assert figures.format(used[0], *-np.diff(used)) in (ROOT / "docs/library.md").read_text("utf-8")
    for name, saved in zip(list(runs)[1:], -np.diff(used), strict=True):
        assert saved > 0.005 * used[0]
        assert re.search(rf"{name}: .* saves +{saved:.1f} kWh", printed)


def test_a_model_fitted_to_a_log_controls_the_nonlinear_tanks(monkeypatch, tmp_path):
    run = run_example("from_a_log.py", monkeypatch, tmp_path)
    assert (run["optimal"], run["mpc"].outside_prior) == (len(run["levels"]), 0)
    assert (run["levels"] <= run["HIGHEST"]).all()
    assert run["levels"][:, 0].max() > 0.9 * run["HIGHEST"][0]
    assert np.abs(run["misses"]).max() < 0.05


def test_the_car_keeps_its_lane_and_its_steering_rate(monkeypatch, tmp_path):
    run = run_example("lane_keeping.py", monkeypatch, tmp_path)
    assert run["run"].optimal.all()
    assert 0.6 < np.abs(run["offsets"]).max() <= 0.85
    assert 0.149 < np.abs(run["rates"]).max() <= 0.15 + 1e-7
    assert abs(np.mean(run["offsets"][420:470]) + 0.4) < 0.01  # in spite of the crosswind


@each("program")
def test_a_program_that_the_docs_name_is_run_above(example):
    assert f'run_example("{Path(example.words[1]).name}"' in Path(__file__).read_text("utf-8")
