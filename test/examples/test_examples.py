"""The programs in examples/."""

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


def test_learning_saves_heat_and_keeps_the_room_comfortable(monkeypatch, tmp_path, capsys):
    runs = run_example("heated_room.py", monkeypatch, tmp_path)["runs"]
    for log in runs.values():
        assert log["optimal"].all()
        assert 20 <= log["air"].min() <= log["air"].max() <= 24
    saved = runs["prior"]["kWh"][-1] - runs["learned"]["kWh"][-1]
    assert saved > 0.05 * runs["prior"]["kWh"][-1]
    assert f"saves {saved:.1f} kWh" in capsys.readouterr().out


def test_the_car_keeps_its_lane_and_its_steering_rate(monkeypatch, tmp_path):
    run = run_example("lane_keeping.py", monkeypatch, tmp_path)
    assert run["optimal"] == len(run["offsets"])
    assert 0.6 < np.abs(run["offsets"]).max() <= 0.85
    assert 0.149 < np.abs(run["rates"]).max() <= 0.15 + 1e-7
    assert abs(np.mean(run["offsets"][420:470]) + 0.4) < 0.01  # in spite of the crosswind


@each("program")
def test_a_program_that_the_docs_name_is_run_above(example):
    assert f'run_example("{Path(example.words[1]).name}"' in Path(__file__).read_text("utf-8")
