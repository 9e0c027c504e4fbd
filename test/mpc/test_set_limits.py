"""Limits that move while the controller runs."""

import numpy as np
import pytest
from core_systems import case_design, centred_box, closed_loop, controller, statuses

from rigid_tube_mpc.mpc import LinearSystem, OutputTubeMPC, TubeMPC, design

FIRST = {"x": (-10, 10), "u": (-12, 12), "y": (-15, 15)}
PRIOR = centred_box([0.1])


def tank(**limits):
    return LinearSystem.from_limits(0.9, 0.1, C=1, D=0.5, **FIRST | limits)


@pytest.mark.parametrize("options", [{}, {"track": 1, "shape": "facets", "max_input_change": 3}])
@pytest.mark.parametrize(
    "limits", [{"x": (-3, 4)}, {"x": (2, 6)}, {"u": (-30, 1)}, {"y": (-9, -2), "u": (-5, 5)}]
)
def test_moved_limits_act_like_those_of_a_new_design_but_need_none(limits, options, monkeypatch):
    fresh, moved = (TubeMPC(s, PRIOR, 1, 0.1, **options) for s in (tank(**limits), tank()))
    _ = moved.design.facet_tubes
    for name in "maximal_tube", "NuTable", "FacetTubes":
        monkeypatch.setattr(design, name, None)
    moved.set_limits(x=(-1, 1))
    moved.set_limits(**FIRST | limits)
    assert moved.tightening == pytest.approx(fresh.tightening)
    loads, reference = np.tile([0.1, -0.05], 15), [20.0] if options else None
    (states, results), (others, expected) = (
        closed_loop(mpc, [3], loads, reference) for mpc in (moved, fresh)
    )
    assert states == pytest.approx(others, abs=0.02)
    assert results[-1].status == expected[-1].status == "optimal"


def test_what_was_learned_stays_and_so_do_other_limits_and_a_shared_design():
    mpc, other = (controller(case_design(), min_samples=3) for _ in range(2))
    closed_loop(mpc, [1, 0], [[0.1, 0.02], [-0.1, -0.02]] * 3)
    learned, before = mpc.learned, mpc.tightening
    mpc.set_limits(u=(-1, 4))
    mpc.set_limits(x=([-5, -np.inf], [30, np.inf]))
    assert (mpc.learned, mpc.samples) == (learned, 5)
    assert mpc.tightening == pytest.approx(before * [0.5, 3, 0.5, 2])
    assert mpc.solve([4, 1]).u[0] >= -1 - 1e-9 > other.solve([4, 1]).u[0]


def test_a_state_beyond_a_new_limit_is_degraded_until_it_is_back():
    mpc = TubeMPC(tank(), PRIOR, 1, 0.1, track=1)
    x = closed_loop(mpc, [0], np.zeros(40), [8.0])[0][-1]
    mpc.set_limits(x=(-10, 3))
    mpc.reset_history()
    states, results = closed_loop(mpc, x, np.zeros(20))
    assert results[0].status == "degraded"
    assert statuses(results[5:]) == {"optimal"}
    assert 2.5 < states[-1, 0] <= states[5:].max() <= 3


def test_a_limit_can_be_lifted_and_put_back():
    mpc = TubeMPC(tank(), PRIOR, 1, 0.1, track=1)
    mpc.set_limits(x=(5, np.inf), u=(-np.inf, np.inf), y=(-np.inf, np.inf))
    for reference, end in (500, 500), (0, 5.35):
        assert closed_loop(mpc, [6], np.zeros(40), [reference])[0][-1] == pytest.approx(
            end, abs=0.1
        )
    mpc.set_limits(**FIRST)
    assert mpc.tightening == pytest.approx(TubeMPC(tank(), PRIOR, 1, 0.1).tightening)


def test_with_measured_outputs_the_true_state_keeps_the_new_limit():
    measuring = {"C": 1, "noise": centred_box([0.2]), "track": 1}
    fresh, mpc = (OutputTubeMPC(s, PRIOR, 1, 0.1, **measuring) for s in (tank(x=(-1, 3)), tank()))
    mpc.set_limits(x=(-1, 3))
    assert mpc.tightening == pytest.approx(fresh.tightening)
    states, _ = closed_loop(mpc, [0], np.full(40, 0.1), [9], tank(), lambda x: x - 0.2)
    assert 2.5 < states.max() <= 3


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"x": (-1, 1)}, r"x: .*only where.*an upper one at \[1\]"),
        ({"u": (1, -1)}, "u: expected each lower"),
        ({"u": (1, 2)}, "limits: expected a steady state"),
        ({"u": 3}, "u: expected a pair"),
        ({"y": (-1, 1)}, "y: expected none"),
    ],
)
def test_bad_limits_are_refused_by_name_and_change_nothing(limits, message):
    mpc = controller()
    with pytest.raises(ValueError, match=message):
        mpc.set_limits(**limits)
    assert mpc.design is case_design()
