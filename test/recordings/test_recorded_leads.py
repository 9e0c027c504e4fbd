"""`simulate --lead BAG`: the lead that a bag recorded, followed in closed loop."""

import numpy as np
import pytest
from assessing import written
from recorded_runs import OWN, write_bag

from rigid_tube_mpc.cli.main import main
from rigid_tube_mpc.simulation.record import read_csv

TIME = np.arange(401) / 10
SPEED = 18 + 2 * np.sin(TIME / 4)
PLACE = 18 * TIME - 8 * np.cos(TIME / 4)


def bag_of(folder, gaps):
    """Someone drives at `SPEED`, with a car as fast at these gaps. NaN is no car."""
    messages = []
    for time, place, speed, gap in zip(TIME, PLACE, SPEED, gaps, strict=True):
        ego = {"id": 1, "position": place, "velocity": speed, "acceleration": 0.0, "absent": False}
        lead = ego | ({"absent": True} if np.isnan(gap) else {"position": place + gap})
        for topic, fields in ("/ego/state", ego), ("/lead/state", lead):
            messages.append((topic, OWN + "VehicleState", round((5 + time) * 1e9), fields))
    write_bag(folder / "bag", messages)
    return str(folder / "bag")


def followed(folder, gaps):
    config = written(folder / "mine.yaml", time_gap=2.5)
    words = "--config", config, "--lead", bag_of(folder, gaps), "--csv", str(folder / "run.csv")
    assert main(["simulate", *words, "--check"]) == 0
    return read_csv(folder / "run.csv")


def test_we_drop_back_to_our_own_gap_behind_the_recorded_lead(tmp_path):
    run = followed(tmp_path, np.full(401, 25.0))
    assert (run["gap"][0], run["ego_velocity"][0]) == pytest.approx((25, 18))
    assert run["lead_velocity"][:401] == pytest.approx(SPEED, abs=0.1)
    assert np.abs(run["spacing_error"][-100:]).max() < 1
    assert np.mean(run["command"] < -1.5) < 0.05


def test_without_a_lead_we_keep_the_recorded_speed_and_meet_the_next_as_it_was_met(
    tmp_path, capsys
):
    run = followed(tmp_path, np.where(TIME < 20, np.nan, 40.0))
    assert run["ego_velocity"][:200] == pytest.approx(SPEED[:200], abs=0.8)
    assert run["gap"][~np.isnan(run["gap"])][0] == pytest.approx(40, abs=0.1)
    assert "shows no lead for 20 s of 40 s" in capsys.readouterr().err


@pytest.mark.parametrize(("gap", "leap"), [(45, 20), (15, -10)])
def test_another_lead_comes_where_it_was_against_the_last(gap, leap, tmp_path):
    run = followed(tmp_path, np.where(TIME < 25, 25.0, gap))
    (change,) = np.flatnonzero(np.diff(run["lead_id"]))
    assert np.diff(run["gap"])[change] == pytest.approx(leap, abs=0.3)


def test_refusals(tmp_path, capsys):
    bag = bag_of(tmp_path, np.full(401, np.nan))
    for words, message in (
        ([bag], "shows no lead to follow"),
        ([bag, "--unit", "km/h"], "Leave the options for traces out"),
        ([bag, "--csv", f"{bag}/run.csv"], "in a bag's folder"),
        (["cut_in", "--ego-topic", "/a"], "is not a bag"),
    ):
        assert main(["simulate", "--config", "road", "--lead", *words]) == 2
        assert message in capsys.readouterr().err
