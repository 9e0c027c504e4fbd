"""Rows of references and of forecasts."""

import numpy as np
import pytest
from core_systems import centred_box, sliding_mass

from rigid_tube_mpc.mpc import LinearSystem, TubeMPC

MASS = sliding_mass(position=50, speed=3, force=2)
TANK = LinearSystem.from_limits(0.9, 0.1, x=(-2, 2), u=(-4, 4))


def cart(prior=0.1, **options):
    return TubeMPC(MASS, centred_box([prior]), np.eye(2), 0.1, 6, track=[1, 0], **options)


def run(mpc, x, loads, told):
    """Return the states and results, where `told(k)` gives the keywords of step k."""
    system, states, results = mpc.design.system, [np.array(x, float)], []
    for k, d in enumerate(loads):
        results.append(mpc.step(states[-1], **told(k)))
        states.append(system.A @ states[-1] + system.B @ results[-1].u + system.E @ [d])
    return np.array(states), results


@pytest.mark.parametrize(
    "options", [{}, {"tube_gain": [-0.5, -1.2]}, {"change_weight": 0.1}, {"prior": 3.0}]
)
@pytest.mark.parametrize("pace", [0.3, -0.6])
def test_a_ramp_in_view_is_followed_without_lag_under_a_load_and_even_without_room(options, pace):
    ramp, mpc = 0.2 * pace * np.arange(80)[:, None], cart(**options)
    states, results = run(mpc, [0, 0], np.full(70, 0.05), lambda k: {"reference": ramp[k : k + 7]})
    assert states[-1] == pytest.approx([ramp[70, 0], pace], abs=1e-3)
    assert results[-1].status == ("degraded" if "prior" in options else "optimal")


def test_where_no_limit_binds_the_input_is_that_of_least_squares():
    """The tank's aims are the path that meets each reference, so they can be written down."""
    rng, N = np.random.default_rng(0), 5
    r, f = np.cumsum(rng.uniform(0.01, 0.02, N + 1)), 0.02 * rng.normal(size=N + 1)
    mpc = TubeMPC(TANK, centred_box([0.01]), 2, 0.3, N, track=1, tube_gain=-0.5)
    exact = (r[1:] - 0.9 * r[:-1] - f[:-1]) / 0.1
    free = 0.9 ** np.arange(1, N + 1) * (0.1 - r[0])
    forced = np.tril(0.1 * 0.9 ** np.subtract.outer(range(N), range(N)))
    roots = np.sqrt([2] * (N - 1) + [(2 + 0.3 * 0.25) / (1 - 0.85**2)])
    rows = np.vstack([roots[:, None] * forced, np.sqrt(0.3) * np.eye(N)])
    change = np.linalg.lstsq(rows, np.append(-roots * free, np.zeros(N)), rcond=None)[0]
    result = mpc.step([0.1], reference=r[:, None], forecast=f[:, None])
    assert result.u == pytest.approx(exact[0] + change[0])


def test_a_far_jump_at_the_horizon_does_not_drive_the_plant_away_from_it():
    rows = np.repeat([0.0, 40.0], [7, 200])[:, None]
    states, _ = run(cart(), [0, 0], np.zeros(120), lambda k: {"reference": rows[k : k + 7]})
    assert -0.05 < states[:, 0].min() <= states[:, 0].max() < 40.2
    assert states[-1, 0] == pytest.approx(40, abs=0.01)


def test_a_step_down_in_view_does_not_first_raise_the_output():
    """The slow, untracked state would have to jump too, at a pace that nothing could keep."""
    system = LinearSystem.from_limits([[0.7, 0.2], [0.02, 0.98]], [1, 0], u=(-0.5, 3))
    mpc = TubeMPC(system, centred_box([0.01] * 2), np.diag([1, 0]), 0.2, track=[1, 0])
    rows, x, outputs = np.repeat([4.0, 0.0], [14, 1])[:, None], np.array([4.0, 4.0]), []
    for k in range(14):
        x = system.A @ x + system.B @ mpc.step(x, reference=rows[k:]).u
        outputs.append(x[0])
    assert max(outputs) < 4.02
    assert outputs[-1] < 3


def test_rows_that_are_given_once_are_taken_in_turn_and_the_last_is_held():
    rows, loads = np.sin(np.arange(12) / 3)[:, None], np.zeros(25)
    padded = np.pad(rows, [(0, 30), (0, 0)], "edge")
    once = run(cart(), [0, 0], loads, lambda k: {} if k else {"reference": rows, "forecast": -rows})
    anew = run(cart(), [0, 0], loads, lambda k: {"reference": padded[k:], "forecast": -padded[k:]})
    assert once[0] == pytest.approx(anew[0], abs=1e-9)


def test_equal_rows_are_one_row_and_are_copied():
    plain, mpc, rows = cart(), cart(), np.full((9, 1), 20.0)
    first = mpc.step([0, 0], reference=rows, forecast=0 * rows).u
    rows[:] = -20
    assert [first, mpc.step([0, 0.3]).u] == [plain.step(x, None, 20).u for x in ([0, 0], [0, 0.3])]


@pytest.mark.parametrize("track", [None, 1])
def test_a_forecast_load_is_cancelled_and_only_the_rest_is_learned(track):
    mpc = TubeMPC(TANK, centred_box([0.02]), 1, 0.1, track=track, min_samples=5, shape="facets")
    known, rest = 0.3 * np.sin(np.arange(60) / 5)[:, None], np.tile([0.001, -0.001], 25)
    states, results = run(mpc, [0], known[:50, 0] + rest, lambda k: {"forecast": known[k:]})
    assert np.abs(states).max() < 0.003
    assert {result.status for result in results} == {"optimal"}
    assert np.ravel(mpc.learned.polytope.bounds) == pytest.approx([-0.001, 0.001])


def test_the_plant_makes_way_for_a_load_that_its_input_cannot_match():
    known = np.repeat([0.0, 1.1, 0.0], [12, 3, 30])[:, None]
    mpc = TubeMPC(TANK, centred_box([0.01]), 1, 0.1, 10, track=1)
    states, results = run(
        mpc, [1.9], known[:, 0], lambda k: {"reference": 1.9, "forecast": known[k:]}
    )
    assert states.max() <= 2
    # While the load is the horizon's last row it is taken to last, and no plan can end under it.
    assert [k for k, result in enumerate(results) if result.status != "optimal"] == [2, 3, 4]
    planned, s = mpc.design.trajectory(results[10].plan), results[10].nominal
    assert planned[0] == pytest.approx(s)
    assert planned[:, 0] == pytest.approx(states[10:21, 0], abs=0.15)


def test_a_forecast_that_nothing_can_meet_is_degraded_until_it_is_withdrawn():
    mpc = TubeMPC(TANK, centred_box([0.01]), 1, 0.1)
    result = mpc.step([0], forecast=[[0], [5], [0]])
    assert (result.status, result.u[0]) == ("degraded", pytest.approx(-4))
    assert mpc.step([-0.4], forecast=0).status == "optimal"


@pytest.mark.parametrize("name", ["reference", "forecast"])
@pytest.mark.parametrize(
    "bad", [[1, 2, 3], np.zeros((0, 1)), np.ones((4, 2)), [[0], [np.nan]], "a"]
)
def test_bad_rows_are_refused_by_name_and_change_nothing(name, bad):
    mpc, twin, rows = cart(), cart(), np.arange(9.0)[:, None] / 10
    for each in mpc, twin:
        each.step([0, 0], reference=rows, forecast=rows)
    with pytest.raises(ValueError, match=f"^{name}: expected"):
        mpc.step([0, 0], 0.3, **{"reference": 1, "forecast": 1, name: bad})
    assert mpc.step([0, 0.1]).u == twin.step([0, 0.1]).u
