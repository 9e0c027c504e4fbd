"""Valid tunings design and drive, and a refusal says which parameter to change."""

import json
import re

import pytest
import yaml
from tunings import ROAD_NAMES, SHIPPED, Tuning, draw, failure, sweep

from rigid_tube_mpc.cli.main import main
from rigid_tube_mpc.following import ControllerSettings, Follower, Status
from rigid_tube_mpc.following.tube.models import _DESIGN_PARAMETERS, design_for
from rigid_tube_mpc.simulation.loop import closed_loop
from rigid_tube_mpc.simulation.scenarios import Scenario
from rigid_tube_mpc.simulation.world import World

NEAR_THE_DEFAULTS = [
    *({"time_gap": gap} for gap in (1.2, 1.3, 1.4)),
    {"actuator_lag": 0.2},
    {"time_gap": 1.2, "actuator_lag": 0.2},
    {"state_weights": [0.5, 2.0, 0.0]},
]
# Each with a change that its message must ask for, and that must then be enough.
REFUSED = [
    ({"tube": "minkowski"}, {"tube": "maximal"}),
    ({"input_weight": 1e6, "period": 0.01}, {"input_weight": 1.0}),
    ({"input_weight": 1e5, "period": 0.01}, {"period": 0.5}),
    ({"state_weights": [1e-9, 2.0, 0.0]}, {"state_weights": [1.0, 2.0, 0.0]}),
    ({"state_weights": [1e-30, 1.0, 1.0]}, {"state_weights": [1.0, 1.0, 1.0]}),
    ({"prior_lower": [5 - 1e-15, -4.0, -1.0]}, {"prior_lower": [-5.0, -4.0, -1.0]}),
]


@pytest.fixture
def file_with(tmp_path):
    def file_with(changes):
        values = {"model": "time_gap", **changes}
        (tmp_path / "mine.yaml").write_text(yaml.safe_dump({"/**": {"ros__parameters": values}}))
        return str(tmp_path / "mine.yaml")

    return file_with


@pytest.mark.parametrize("changes", NEAR_THE_DEFAULTS, ids=str)
def test_small_changes_to_the_road_configuration(changes, file_with, capsys):
    assert failure(Tuning("road", changes)) == ""
    assert main(["design", "--config", file_with(changes), "--json", "--no-plot"]) == 0
    assert json.loads(capsys.readouterr().out)["learned"]["has_room"]


def test_a_sample_of_time_gaps_and_lags_in_every_shipped_configuration():
    sample = list(sweep())[::251]
    assert {tuning.name for tuning in sample} == set(ROAD_NAMES)
    assert [(tuning, reason) for tuning in sample if (reason := failure(tuning))] == []


# The last has Lemma 1's tube, whose facets are nearly parallel, with a set for each facet.
@pytest.mark.parametrize("seed", [*range(24), 496])
def test_random_tunings(seed):
    assert failure(draw(seed)) == ""


def test_the_random_tunings_vary_every_parameter_of_the_design():
    drawn = [draw(seed).settings for seed in range(24)]
    for name in (*_DESIGN_PARAMETERS, "shape", "solver"):
        assert len({getattr(settings, name) for settings in drawn}) > 1, name


def test_the_gap_follows_a_live_change_of_the_time_gap():
    road, world, _ = SHIPPED["road"]
    follower, gaps = Follower(road), []
    for row in closed_loop(follower, World(world, Scenario(40.0, 20.0))):
        gaps.append(row.truth.gap)
        assert row.status is not Status.FALLBACK
        if len(gaps) == 50:
            follower.retune(road.replace(time_gap=1.2))
    assert (gaps[49], gaps[-1]) == pytest.approx((5 + 1.5 * 20, 5 + 1.2 * 20), abs=0.5)


@pytest.mark.parametrize(("changes", "cure"), REFUSED, ids=str)
def test_a_refusal_names_a_parameter_that_cures_it(changes, cure, file_with, capsys):
    for command in ["simulate"], ["design", "--no-plot"]:
        assert main([*command, "--config", file_with(changes)]) != 0
        message = capsys.readouterr().err
        assert all(name in message.rpartition(". ")[2] for name in cure)
        assert not re.search(r"\b[QR]\b|Traceback", message)
    assert design_for(ControllerSettings(model="time_gap", **{**changes, **cure})).tracks
