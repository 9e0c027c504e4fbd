"""The example that is not a car."""

import runpy
from pathlib import Path

EXAMPLE = Path(__file__).resolve().parents[2] / "examples" / "heated_room.py"


def test_learning_makes_the_room_controllable_within_its_limits(capsys):
    run = runpy.run_path(str(EXAMPLE), run_name="__main__")
    assert "With the prior alone: degraded" in capsys.readouterr().out
    assert run["optimal"] == len(run["air"]) == 96
    assert -4 <= min(run["air"]) <= max(run["air"]) <= 0.5
    assert abs(run["air"][-1]) < 0.3
    assert max(map(abs, run["heater"])) <= 1.5 + 1e-6
