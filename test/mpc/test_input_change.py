"""`max_input_change` and `change_weight`."""

import numpy as np
import pytest
from core_systems import centred_box, closed_loop, sliding_mass, statuses
from scipy.linalg import solve_discrete_are

from rigid_tube_mpc.mpc import LinearSystem, TubeMPC


def limited(change=0.25, **options):
    prior = centred_box([0.05])
    return TubeMPC(sliding_mass(), prior, np.eye(2), 1, 20, max_input_change=change, **options)


@pytest.mark.parametrize("start", [(3, 0), (-4, -1.2), (2, 3), (-9, 0)])
def test_both_limits_hold_and_the_state_comes_home(start):
    states, results = closed_loop(limited(), start, np.tile([0.05, -0.05], 70))
    inputs = np.array([result.u[0] for result in results])
    assert np.abs(inputs).max() <= 1 + 1e-7
    assert np.abs(np.diff(inputs)).max() == pytest.approx(0.25, abs=0.02)
    assert np.abs(np.diff(inputs)).max() <= 0.25 + 1e-7
    assert statuses(results[-20:]) == {"optimal"}
    assert np.abs(states[-1]).max() < 0.05


def test_the_first_input_is_free_unless_the_one_before_is_given():
    assert limited().step([3, 0]).u[0] < -0.9
    assert limited().step([3, 0], applied=0.5).u[0] == pytest.approx(0.25, abs=0.01)


def test_the_change_is_counted_from_what_was_applied_and_survives_a_reset():
    mpc = limited()
    mpc.step([3, 0])
    u = mpc.step([3, 0], applied=0.6).u[0]
    assert 0.35 - 1e-7 <= u < 0.4
    mpc.reset_history()
    mpc.solve([-4, 0])
    assert u - 0.25 - 1e-7 <= mpc.step([3, 0]).u[0] < u


def test_the_limits_on_the_input_come_first_and_other_inputs_keep_theirs():
    system = LinearSystem.from_limits(0.9 * np.eye(2), np.eye(2), u=(-1, 1))
    mpc = TubeMPC(system, centred_box([0.01] * 2), np.eye(2), np.eye(2), max_input_change=0.1)
    result = mpc.step([0, 0], applied=[5, 0.8])
    assert result.status == "degraded"
    assert result.u == pytest.approx([0.9, 0.7])


def test_an_infinite_limit_is_none():
    free = TubeMPC(sliding_mass(), centred_box([0.05]), np.eye(2), 1, 20)
    paths = [closed_loop(mpc, [3, 0], np.zeros(20))[0] for mpc in (limited(np.inf), free)]
    assert paths[0] == pytest.approx(paths[1], abs=0.01)


@pytest.mark.parametrize("change", [0, -1, np.nan, [1, 1], "fast"])
def test_a_bad_limit_is_refused_by_name(change):
    with pytest.raises(ValueError, match=r"^max_input_change: expected"):
        limited(change)


def test_softened_steps_settle_though_the_input_takes_longer_than_the_horizon_to_reverse():
    mpc = TubeMPC(
        sliding_mass(), centred_box([0.9]), np.eye(2), 1, 3, learning=False, max_input_change=0.06
    )
    states, results = closed_loop(mpc, [4, 1], np.zeros(200))
    assert statuses(results) == {"degraded"}
    assert np.abs(states[-1]).max() < 0.01


@pytest.mark.parametrize("R", [0, 0.5])
@pytest.mark.parametrize("gain", [None, [-0.4, -1.0]])
def test_a_weight_on_the_change_gives_the_lqr_of_the_plant_that_is_driven_by_changes(R, gain):
    mass, x, last = sliding_mass(), np.array([0.1, -0.05]), 0.02
    A, B = np.block([[mass.A, mass.B], [0, 0, 1]]), np.vstack([mass.B, 1])
    # With u = last + change, R·u² has a term in both.
    P = solve_discrete_are(A, B, np.diag([1, 1, R]), R + 3, s=[[0], [0], [R]])
    change = -(B.T @ P @ A + [0, 0, R]) @ [*x, last] / (R + 3 + B.T @ P @ B)
    mpc = TubeMPC(mass, centred_box([0.2]), np.eye(2), R, 40, change_weight=3, tube_gain=gain)
    assert mpc.step(x, applied=last).u == pytest.approx(last + change[0], abs=1e-6)


def test_with_a_weight_the_first_input_is_free_too():
    problem = sliding_mass(), centred_box([0.05]), np.eye(2), 0, 20
    u = TubeMPC(*problem, change_weight=9).step([0.3, 0]).u
    assert u == pytest.approx(TubeMPC(*problem, change_weight=9).step([0.3, 0], u).u, abs=0.01)
    assert u < 2 * TubeMPC(*problem, change_weight=9).step([0.3, 0], applied=0).u < 0


@pytest.mark.parametrize(
    ("R", "weight", "name"),
    [(1, -1, "change_weight"), (1, [1, 1], "change_weight"), (0, 0, r"R \+ change_weight")],
)
def test_a_bad_weight_is_refused_by_name(R, weight, name):
    with pytest.raises(ValueError, match=f"^{name}: expected"):
        TubeMPC(sliding_mass(), centred_box([0.05]), np.eye(2), R, change_weight=weight)


def test_an_input_on_its_limit_does_not_hold_back_another_in_a_softened_step():
    system = LinearSystem.from_limits(np.eye(2), 0.1 * np.eye(2), x=(-5, 5), u=(-1, 1))
    mpc = TubeMPC(system, centred_box([1e-3, 1e-3]), np.eye(2), np.eye(2), max_input_change=0.2)
    for x in np.random.default_rng(0).uniform(20, 90, (40, 2)):
        mpc.reset_history()
        assert mpc.step(x, applied=[-1, 0]).u == pytest.approx([-1, -0.2], abs=1e-7)
