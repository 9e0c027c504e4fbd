"""What the controller does in the cases that the paper leaves open."""

import pickle

import numpy as np
import pytest
from core_systems import START, case_design, case_study, centred_box, controller, drive

from rigid_tube_mpc.learning import samples_needed
from rigid_tube_mpc.mpc import LinearSystem, TubeDesign, TubeMPC
from rigid_tube_mpc.mpc.solvers import SOLVERS
from rigid_tube_mpc.sets import Polytope

SMALL = np.array([[0.05, 0.02], [-0.05, -0.02]])
each_solver = pytest.mark.parametrize("solver", SOLVERS)


def assert_degraded_within_limits(result, reason):
    assert result.status == "degraded"
    assert reason in result.reason
    assert abs(result.u.item()) <= 2 + 1e-12
    assert np.isfinite(result.nominal).all()


def test_the_prior_holds_until_there_are_enough_samples():
    mpc = TubeMPC(*case_study())
    for index in range(samples_needed(2) - 1):
        mpc.learn(SMALL[index % 2])
    assert mpc.learned.alpha == 1
    mpc.learn([0.0, 0.0])
    assert mpc.learned.alpha == pytest.approx(0.1)


def test_without_learning_the_prior_holds_for_good():
    mpc = TubeMPC(*case_study(), learning=False)
    mpc.learn(np.tile(SMALL, (500, 1)))
    drive(mpc, np.zeros(2), SMALL)
    assert mpc.learned.alpha == 1


def test_a_smaller_set_is_adopted_at_once_before_the_first_step():
    mpc = controller(min_samples=2)
    mpc.solve(START)
    mpc.learn(SMALL)
    assert mpc.learned.alpha == pytest.approx(0.1)


@each_solver
def test_later_a_smaller_set_waits_for_a_step_at_which_it_is_feasible(solver):
    mpc = controller(solver=solver, min_samples=2)
    mpc.step([0.0, 0.0])
    mpc.learn(SMALL)
    assert mpc.learned.alpha == 1
    for x, status, alpha in ([14, 9], "degraded", 1), (START, "optimal", 0.1):
        mpc.reset_history()
        assert mpc.step(x).status == status
        assert mpc.learned.alpha == pytest.approx(alpha)


def test_a_larger_set_is_adopted_at_once_even_if_infeasible():
    mpc = controller(min_samples=2)
    mpc.learn(SMALL)
    assert mpc.step(START).status == "optimal"
    mpc.learn(9 * SMALL)
    assert mpc.learned.alpha == pytest.approx(0.9)
    assert mpc.solve(START).status == "degraded"


def test_a_sample_outside_the_prior_grows_the_set_to_the_prior_on_that_side(caplog):
    mpc = controller(min_samples=2)
    mpc.learn(SMALL)
    mpc.learn([[3.0, 0.0], [1e300, 0.0]])
    lower, upper = mpc.learned.polytope.bounds
    assert (lower[0], upper[0]) == pytest.approx((-0.05, 0.5))
    assert mpc.outside_prior == 2
    assert "outside the prior" in caplog.text


def test_step_learns_the_disturbance_and_solve_learns_nothing():
    mpc = controller(min_samples=2)
    drive(mpc, np.array([1.0, 0.0]), [[0.1, 0.0], [0.2, 0.04], [0, 0]])
    mpc.solve([5.0, 1.0])
    mpc.reset_history()
    mpc.step([1.0, 0.0])
    assert mpc.samples == 2
    assert mpc.learned.alpha == pytest.approx(0.1)
    assert mpc.learned.offset == pytest.approx([0.15, 0.02])


def test_the_applied_input_is_not_learned_as_disturbance():
    mpc = controller(min_samples=1)
    mpc.step([0.0, 0.0])
    mpc.step([0.01, 0.5], applied=1.0)
    assert mpc.learned.offset == pytest.approx([0.01, 0.0])


def test_reusing_the_arrays_of_a_step_changes_nothing():
    mpc, x = controller(min_samples=1), np.zeros(2)
    result = mpc.step(x)
    result.u[:], result.plan[:], x[:] = 7, 7, [0.01, 0.02]
    assert not mpc.solve([0.0, 0.0]).plan.any()
    mpc.step(x)
    assert mpc.learned.offset == pytest.approx([0.01, 0.02])


@each_solver
def test_an_infeasible_qp_brakes_within_the_limits_and_recovers(solver):
    mpc = controller(solver=solver, min_samples=10**6)
    result = mpc.step([14.0, 9.0])
    assert_degraded_within_limits(result, "infeasible")
    assert result.u.item() == pytest.approx(-2)
    _, reasons = drive(mpc, np.array([14.0, 9.0]), np.zeros((60, 2)))
    assert 0 < len(reasons) < 40


@each_solver
@pytest.mark.parametrize("size", [1e3, 1e8, 1e12, 1e16, 1e25, 1.7e308])
def test_a_huge_state_gets_the_full_input_against_it(solver, size):
    mpc = controller(solver=solver)
    for sign in 1, -1, 1:
        result = mpc.step(np.array([sign * size, sign * size]))
        assert_degraded_within_limits(result, "")
        assert result.u.item() == pytest.approx(-2 * sign, abs=1e-4)
    assert mpc.solve([1.0, 0.5]).status == "optimal"


@each_solver
def test_a_prior_that_leaves_no_room_degrades_until_a_learned_set_fits(solver):
    mpc = TubeMPC(*case_study()._replace(prior=centred_box([1, 0.5])), solver, min_samples=10)
    assert mpc.tightening.max() > 1
    assert_degraded_within_limits(mpc.solve([1.0, 0.0]), "no room")
    worst, reasons = drive(mpc, np.array([3.0, 0.0]), np.tile(SMALL, (10, 1)))
    assert worst <= 1 + 1e-7
    assert len(reasons) == 10


@each_solver
@pytest.mark.parametrize("wrong", [0.0, np.nan])
def test_an_answer_that_fails_its_check_is_not_used(monkeypatch, solver, wrong):
    mpc = controller(solver=solver)
    assert mpc.step([1.6, 0.0]).status == "optimal"
    with monkeypatch.context() as patch:
        patch.setattr(SOLVERS[solver], "attempt", lambda self, b: np.full(len(self.H), wrong))
        assert_degraded_within_limits(mpc.step([1.6, 0.0]), "check")
    assert mpc.solve([1.6, 0.0]).status == "optimal"


@pytest.mark.parametrize(
    ("method", "argument", "message"),
    [
        ("step", [1, 2, 3], r"x: expected shape \(2\), got \(3,\)"),
        ("step", np.array([np.nan, 0]), "x: expected finite numbers, got nan"),
        ("step", np.array([0, np.inf]), "x: expected finite numbers, got inf"),
        ("solve", None, "x: expected real numbers"),
        ("solve", [1j, 0], "x: expected real numbers"),
        ("learn", np.zeros((4, 3)), r"samples: expected shape \(any, 2\), got \(4, 3\)"),
        ("learn", [[0.4, 0.1], [np.nan, 0]], "samples: expected finite numbers"),
        ("learn", [[0.4, 0.1], [0]], "samples: expected real numbers"),
    ],
)
def test_a_refused_call_names_its_argument_and_changes_nothing(method, argument, message):
    mpc, twin = controller(min_samples=2), controller(min_samples=2)
    for each in mpc, twin:
        each.learn(SMALL)
        each.step([1.0, 0.0])
    with pytest.raises(ValueError, match=message):
        getattr(mpc, method)(argument)
    assert mpc.step([1.1, -0.5]).u == twin.step([1.1, -0.5]).u
    assert (mpc.samples, mpc.learned.alpha) == (twin.samples, twin.learned.alpha)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"prior": Polytope([[1, 0], [-1, 0], [0, 1]], [1, 1, 1])}, "prior: .*unbounded"),
        ({"prior": Polytope([[1, 1], [-1, -1]], [0, -1])}, "prior: .*empty"),
        ({"prior": centred_box([0.1, 0.0])}, "prior: .*flat.*E=E"),
        ({"prior": centred_box([0.1])}, "prior: expected 2 dimensions, got 1"),
        ({"prior": [0.1, 0.1]}, "prior: expected a Polytope"),
        ({"Q": np.eye(3)}, r"Q: expected shape \(2, 2\), got \(3, 3\)"),
        ({"Q": -np.eye(2)}, "Q: expected a positive semidefinite"),
        ({"Q": np.zeros((2, 2))}, "Q: expected a weight on every mode"),
        ({"R": 0}, "R: expected a positive definite"),
        ({"horizon": 0}, "horizon: expected an integer"),
        ({"solver": "ipopt"}, "solver: expected one of daqp, osqp"),
        ({"tube": "round"}, "tube: expected one of"),
        ({"min_samples": -1}, "min_samples: expected an integer"),
        ({"window": 5}, "window: expected at least min_samples"),
        ({"system": LinearSystem(np.diag([1.1, 0.5]), [0, 1], [1, 0], 0)}, "unstabilisable.*1.1"),
    ],
)
def test_a_bad_argument_is_refused_by_name(change, message):
    with pytest.raises(ValueError, match=message):
        TubeMPC(**case_study()._asdict() | change)


@pytest.mark.parametrize(
    "change",
    [
        {"A": np.ones((2, 3))},
        {"B": [1, 2, 3]},
        {"F": [[np.nan, 0]]},
        {"G": [1, 2]},
        {"E": np.ones((2, 2))},
    ],
)
def test_a_bad_matrix_is_refused_by_name(change):
    with pytest.raises(ValueError, match=f"^{next(iter(change))}: expected"):
        LinearSystem(**{"A": np.eye(2), "B": [0, 1], "F": [[1, 0]], "G": [0]} | change)


def test_with_e_learning_lives_in_d_and_a_residual_is_reported(caplog):
    old, _, Q, R, _ = case_study()
    system = LinearSystem(old.A, old.B, old.F, old.G, E=[0, 2])
    mpc = controller(TubeDesign(system, centred_box([0.1]), Q, R), min_samples=2)
    drive(mpc, np.array([1.0, 0.0]), [[0.01], [0.05], [0.0]])
    assert (mpc.learned.alpha, *mpc.learned.offset) == pytest.approx((0.2, 0.03))
    assert mpc.unexplained == 0

    mpc.reset_history()
    mpc.step([0.0, 0.0])
    mpc.step([0.3, 0.04], applied=0.0)
    assert mpc.unexplained == 1
    assert mpc.residual == pytest.approx([0.3, 0])
    assert "outside the range of E" in caplog.text


def test_the_trajectory_is_the_nominal_system_under_the_plan():
    mpc = controller(min_samples=2)
    mpc.learn(SMALL)
    design, result = mpc.design, mpc.solve(START)
    assert result.plan[2:].any()
    states = [result.nominal]
    for correction in result.plan[2:]:
        u = design.K @ states[-1] + correction
        states.append(design.system.A @ states[-1] + design.system.B @ u)
    assert design.trajectory(result.plan) == pytest.approx(np.array(states))


def test_a_design_can_be_pickled():
    copy = pickle.loads(pickle.dumps(case_design()))
    assert controller(copy).solve([1.6, 0.0]).u == controller().solve([1.6, 0.0]).u
