"""One suite for every solver."""

import numpy as np
import pytest
from core_systems import controller, predicted_rows
from scipy.optimize import nnls

from rigid_tube_mpc.mpc.solvers import SOLVERS, make_solver

pytestmark = pytest.mark.parametrize("solver", SOLVERS)


def assert_optimal(H, A, b, z):
    """Check the KKT conditions: the gradient is a nonnegative sum of the active normals."""
    slack, gradient = b - A @ z, H @ z
    assert slack.min() > -1e-7
    active = np.vstack([A[slack < 1e-6], np.zeros(len(z))])
    assert nnls(active.T, -gradient)[1] <= 1e-6 * (1 + np.linalg.norm(gradient))


@pytest.mark.parametrize("spread", [0, 5])
def test_warm_answers_are_optimal_in_any_units(solver, spread):
    rng = np.random.default_rng(0)
    root, A = rng.normal(size=(9, 6)), rng.normal(size=(25, 6))
    H, units = root.T @ root, np.logspace(-spread, spread, 6)
    qp = make_solver(solver, H / units / units[:, None], A / units)
    for _ in range(20):
        b = A @ rng.normal(size=6) + rng.random(25)
        assert_optimal(H, A, b, qp.solve(b) / units)


def test_an_infeasible_problem_leaves_no_trace(solver):
    qp = make_solver(solver, np.eye(2), np.array([[1.0, 1.0], [-1.0, -1.0]]))
    assert qp.solve(np.array([-2.0, 1.0])) is None
    assert "infeasible" in qp.failure
    assert qp.solve(np.array([-2.0, 3.0])) == pytest.approx([-1, -1])


def test_many_facets_through_the_only_feasible_point(solver):
    A = np.random.default_rng(0).normal(size=(100, 3))
    point = np.array([1.0, -2.0, 3.0])
    assert make_solver(solver, np.eye(3), A).solve(A @ point) == pytest.approx(point)


def test_a_thin_direction_stays_exact_beside_a_very_long_one(solver):
    """A preview pulls the plan far, while a tube that is a point holds its start."""
    rng = np.random.default_rng(0)
    thin = np.pad(rng.normal(size=(3, 3)), [(0, 0), (0, 4)])
    A = np.vstack([thin, -thin, np.hstack([np.zeros((4, 3)), 1e-10 * np.eye(4)])])
    A[6:, :3] = 1e-10 * rng.normal(size=(4, 3))
    z = make_solver(solver, np.eye(7), A).solve(np.append(np.zeros(6), -np.ones(4)))
    assert z == pytest.approx([0] * 3 + [-1e10] * 4, abs=1e-7, rel=1e-9)


def test_a_plan_is_optimal_for_the_papers_problem(solver):
    mpc, rng = controller(solver=solver), np.random.default_rng(0)
    mpc.assume(0.3, [0.05, -0.02])
    design, solved = mpc.design, 0
    tube = design.S.scaled(0.3, np.linalg.solve(np.eye(2) - design.Phi, [0.05, -0.02]))
    # Far more steps than ν, so that a ν that is too small would show.
    A = np.vstack([-tube.A @ np.eye(2, 10), *predicted_rows(design.system, design.K, 8, 40)])
    for x in rng.uniform(-1, 1, (60, 2)) * [15, 6] * rng.random((60, 1)):
        result = mpc.solve(x)
        if result.status == "optimal":
            b = np.concatenate([tube.b - tube.A @ x, np.tile(1 - mpc.tightening, 40)])
            assert_optimal(design.H, A, b, result.plan)
            assert result.u == pytest.approx(design.K @ x + result.plan[2])
            solved += 1
    assert solved > 40
