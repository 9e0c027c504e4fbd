"""The case study against the values that the paper's authors published."""

import numpy as np
import pytest
from core_systems import START, case_design, case_study, controller, nu_is_valid, support

from rigid_tube_mpc.learning import Learner, risk_bound, samples_needed
from rigid_tube_mpc.mpc import TubeMPC
from rigid_tube_mpc.simulation.case_study import CaseStudyDisturbance


def read(shared_data, name):
    return np.loadtxt(shared_data / "paper" / name, delimiter=",", skiprows=1)


def is_valid(mpc, nu):
    design = mpc.design
    return nu_is_valid(design.system, design.K, design.horizon, 1 - mpc.tightening, nu)


def test_gain_and_cost():
    design = case_design()
    assert pytest.approx(np.array([[-1.221425, -2.312337]]), abs=1e-6) == design.K
    assert design.P.ravel() == pytest.approx([3.786294, 1.637432, 1.637432, 2.281183], abs=1e-6)


def test_lemma_1_tightening():
    expected = np.repeat([0.148441, 0.925766], 2)
    assert case_design("minkowski").prior_tightening == pytest.approx(expected, abs=1e-6)


def test_maximal_tube_tightens_by_the_limit_plus_its_accuracy():
    limit = np.repeat([0.148042, 0.923099], 2)
    assert case_design().prior_tightening == pytest.approx(1.01 * limit, abs=2e-6)


@pytest.mark.parametrize("tube", ["maximal", "minkowski"])
def test_nu_of_the_prior_is_the_least_valid_one(tube):
    mpc = controller(case_design(tube))
    assert mpc.nu == mpc.design.prediction.smallest_nu(mpc.tube.room) == 9
    assert is_valid(mpc, 9)
    assert not is_valid(mpc, 8)


def test_nu_of_five_samples_depends_on_the_tie_break(shared_data):
    samples = read(shared_data, "samples_5.csv")
    mpc = controller(case_design("minkowski"), min_samples=1)
    mpc.learn(samples)
    assert mpc.nu == 9
    assert is_valid(mpc, 9)

    highest_offset = samples.min(axis=0) + mpc.learned.alpha * np.array([0.5, 0.2])
    mpc.assume(mpc.learned.alpha, highest_offset)
    assert mpc.nu == 10
    assert not is_valid(mpc, 9)


@pytest.mark.parametrize(("count", "alpha"), [(5, 0.079585), (50, 0.199010), (500, 0.271710)])
def test_alpha_of_the_authors_samples(shared_data, count, alpha):
    fit = Learner(case_study().prior, 1).learn(read(shared_data, f"samples_{count}.csv"))
    assert fit.alpha == pytest.approx(alpha, abs=1e-6)


def test_optimal_set():
    true_set = CaseStudyDisturbance().true_set
    assert len(true_set.vertices) == 6
    assert true_set.volume == pytest.approx(0.024658, abs=1e-6)
    fit = Learner(case_study().prior, 1).learn(true_set.vertices)
    assert (fit.alpha, fit.polytope.volume) == pytest.approx((0.367469, 0.054013), abs=1e-6)


def test_learning_widens_the_feasible_region_to_hold_the_start():
    design = case_design("minkowski")
    mpc = controller(design, min_samples=1)
    before = design.feasible_region(mpc.tube)
    assert before.volume == pytest.approx(21.1, rel=0.01)
    assert mpc.solve(START).status == "degraded"

    mpc.learn(CaseStudyDisturbance().true_set.vertices)
    after = design.feasible_region(mpc.tube)
    assert after.volume == pytest.approx(208.1, rel=0.01)
    assert mpc.solve(START).status == "optimal"
    for vertex in after.vertices[::5]:
        assert mpc.solve(0.999 * vertex).status == "optimal"
        assert mpc.solve(1.001 * vertex).status == "degraded"


@pytest.mark.parametrize("solver", ["daqp", "osqp"])
def test_the_authors_run_replays(shared_data, solver):
    mpc = TubeMPC(*case_study(), solver=solver, tube="minkowski")
    run = read(shared_data, "closed_loop_100_samples.csv")
    assert len(run) == 50
    for _, x1, x2, u, _, _, alpha, y1, y2 in run:
        mpc.assume(alpha, [y1, y2])
        result = mpc.solve([x1, x2])
        assert result.status == "optimal"
        assert result.u.item() == pytest.approx(u, abs=0.005)


def test_tightening_is_the_support_of_the_learned_tube():
    mpc = controller()
    mpc.assume(0.3, [0.1, -0.05])
    design = mpc.design
    tube = design.S.scaled(0.3, np.linalg.solve(np.eye(2) - design.Phi, [0.1, -0.05]))
    rows = design.system.F + design.system.G @ design.K
    assert mpc.tightening == pytest.approx([support(tube.A, tube.b, row) for row in rows])


def test_theorem_1_in_both_directions():
    assert risk_bound(2, 100, 0.005) == pytest.approx(0.1155, abs=1e-4)
    needed = samples_needed(2, 0.1, 0.005)
    assert risk_bound(2, needed) <= 0.1 < risk_bound(2, needed - 1)
    assert risk_bound(2, 0) == 1
