"""docs/tutorial.md, from top to bottom. test/ros/test_doc_commands.py runs its launch."""

import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
from doc_examples import ROOT, of_kind

from rigid_tube_mpc.cli.main import main
from rigid_tube_mpc.simulation.configuration import load_configuration


def test_each_step_gives_what_the_page_says(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    printed = {}
    for example in of_kind("tutorial"):
        program, *words = example.words
        if program == "python":
            monkeypatch.setattr(sys, "argv", words)
            runpy.run_path(str(ROOT / words[0]), run_name="__main__")
        elif program == "rigid-tube-mpc":
            assert main(words) == 0
        else:
            subprocess.run(example.words, check=True)
        printed[words[0]] = capsys.readouterr().out
        for name in re.findall(r" --(?:plot|output) (\S+)", example.text):
            assert Path(name).stat().st_size

    page, ours = (ROOT / "docs" / "tutorial.md").read_text("utf-8"), load_configuration("mine.yaml")
    rows = re.findall(r"^\| `(\w+)` \| ([\d.]+)", page, re.M)
    assert len(rows) == printed["identify"].count("UNSAFE") == 4
    for name, value in rows:
        assert getattr(ours.controller, name) == pytest.approx(float(value), rel=0.02)
    assert float(re.search(r"capped (\S+)%", printed["replay"])[1]) > 10
    assert (ours.controller.time_gap, ours.controller.lead_braking) == (4, 8)
    assert float(re.search(r"Least gap +(\S+) m", printed["simulate"])[1]) > 5
    assert re.search(r"Constraints +BROKEN\n", printed["simulate"])
    assert "capped" not in printed["simulate"]
