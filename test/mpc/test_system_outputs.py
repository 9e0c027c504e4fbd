"""y = Cx + Du: limits on it, tracking it, and measuring it."""

import numpy as np
import pytest
from core_systems import centred_box, closed_loop, statuses
from scipy.signal import StateSpace

from rigid_tube_mpc.mpc import LinearSystem, OutputTubeMPC, TubeMPC

MODEL = StateSpace([[0, 1], [-2, -1]], [[0], [1]], [[1, 0.2]], [[0.4]])
SYSTEM = LinearSystem.from_limits(MODEL, u=(-9, 9), y=(-1, 2), E=MODEL.B, period=0.25)
PRIOR = centred_box([0.1])


def test_a_model_brings_its_outputs_and_others_may_be_given():
    assert np.hstack([SYSTEM.F, SYSTEM.G])[2:].tolist() == [[0.5, 0.1, 0.2], [-1, -0.2, -0.4]]
    other = LinearSystem.from_limits(MODEL, y=(-1, [1, 2]), C=np.eye(2), period=0.25)
    assert (other.F.tolist(), other.G.any()) == ([[1, 0], [-1, 0], [0, 0.5], [0, -1]], False)


@pytest.mark.parametrize("reference", [1.9, 5.0])
def test_the_output_follows_under_a_load_and_keeps_its_limit(reference):
    mpc = TubeMPC(SYSTEM, PRIOR, 10 * np.eye(2), 0.1, track="y", min_samples=10)
    states, results = closed_loop(mpc, [0, 0], np.full(70, 0.08), [reference])
    outputs = states @ [1, 0.2] + 0.4 * np.array([result.u[0] for result in results])
    assert statuses(results) == {"optimal"}
    assert outputs.max() <= 2
    assert [outputs[-1], *results[-1].target] == pytest.approx([min(reference, 2)] * 2, abs=3e-3)


def test_the_systems_outputs_are_measured_with_the_input_that_acted():
    mpc = OutputTubeMPC(SYSTEM, PRIOR, np.eye(2), 0.1, noise=centred_box([0.01]), track="y")
    x, u = np.zeros(2), np.array([0.7])  # the controller is not told the input before the first
    for _ in range(80):
        y = MODEL.C @ x + MODEL.D @ u
        result = mpc.step(y, reference=1.0)
        assert result.status == "optimal"
        x, u = SYSTEM.A @ x + SYSTEM.B @ result.u + SYSTEM.E @ [0.05], result.u
    assert y == pytest.approx(1, abs=1e-3)


def test_a_feedthrough_is_not_dropped_in_silence(caplog):
    OutputTubeMPC(SYSTEM, PRIOR, np.eye(2), 0.1, C=MODEL.C, D=0, noise=PRIOR)
    assert not caplog.text
    OutputTubeMPC(SYSTEM, PRIOR, np.eye(2), 0.1, C=MODEL.C, noise=PRIOR)
    assert "its D is taken as zero" in caplog.text


@pytest.mark.parametrize(
    ("given", "name"),
    [
        ({"y": (-1, 1)}, "y"),
        ({"D": 1}, "C"),
        ({"C": np.eye(2)}, "C"),
        ({"C": 1, "D": [1, 2]}, "D"),
        ({"C": 1, "y": (1, -1)}, "y"),
    ],
)
def test_bad_outputs_are_refused_by_name(given, name):
    with pytest.raises(ValueError, match=f"^{name}: expected"):
        LinearSystem.from_limits(0.5, 1, u=(-1, 1), **given)


def test_outputs_that_the_system_lacks_are_refused_by_name():
    problem = LinearSystem.from_limits(0.5, 1, u=(-1, 1)), PRIOR, 1, 1
    for track in "y", "x":
        with pytest.raises(ValueError, match=r"^track: expected"):
            TubeMPC(*problem, track=track)
    with pytest.raises(ValueError, match=r"^C: expected a matrix"):
        OutputTubeMPC(*problem, noise=PRIOR)
