"""The guarantees on many systems, from the edge of feasibility under the worst disturbances."""

import numpy as np
import pytest
from core_systems import (
    Problem,
    case_design,
    case_study,
    centred_box,
    controller,
    drive,
    edge_state,
    in_other_units,
    limits,
    mass_chain,
    nu_is_valid,
    random_problem,
    vertex_disturbances,
)

from rigid_tube_mpc.mpc import LinearSystem, TubeDesign
from rigid_tube_mpc.mpc.solvers import SOLVERS, DAQPSolver
from rigid_tube_mpc.sets import Polytope


def plain(A, B, half_widths, E=None, Q=None, horizon=8):
    n = len(A)
    system = LinearSystem(A, B, *limits(np.full(n, 5.0), [3.0]), E)
    Q = np.eye(n) if Q is None else Q
    return Problem(system, centred_box(half_widths), Q, np.eye(1), horizon)


def rotation(radius):
    return radius * np.array([[np.cos(0.1), np.sin(0.1)], [-np.sin(0.1), np.cos(0.1)]])


AWKWARD = {
    "one state, pole 0.999": plain([[0.999]], [1e-6], [1e-4]),
    "oscillation at 0.99": plain(rotation(0.99), [0, 1e-4], [1e-3, 1e-3]),
    "oscillation at 0.999": plain(rotation(0.999), [0, 1e-5], [1e-4, 1e-4]),
    "double pole at 0.999": plain([[0.999, 0.001], [0, 0.999]], [0, 1e-4], [1e-4, 1e-4]),
    "one slow pole in four": plain(
        np.diag([0.999, 0.9, 0.5, 1.1]) + 0.01 * np.eye(4, k=-1), [0, 0, 0, 1], [1e-4] * 4
    ),
    "nilpotent": plain(np.eye(3, k=1), [0, 0, 1], [0.1], E=[1, 0, 0]),
    "a state that d never reaches": plain(np.diag([0.9, 1.1]), [0, 1], [0.1], E=[0, 1]),
    "a state without cost": plain(np.diag([0.5, 1.2]), [1, 1], [0.1, 0.1], Q=np.diag([0, 1])),
    "unstable, long horizon": plain([[2, 1], [0, 1.5]], [0, 1], [0.01, 0.01], horizon=60),
    "tiny prior": case_study()._replace(prior=centred_box([1e-10, 1e-10])),
    "thin prior": case_study()._replace(prior=centred_box([0.3, 1e-9])),
    "lopsided prior": case_study()._replace(prior=Polytope.box([-0.02, 0], [0.4, 0.1])),
    "horizon 1": case_study()._replace(horizon=1),
}


def assert_guarantees(design, solver="daqp", alphas=(1, 0.3, 0), steps=30):
    rng, prior = np.random.default_rng(0), design.prior
    for alpha in alphas:
        mpc, scout = (controller(design, name, 10**9) for name in (solver, "daqp"))
        for each in mpc, scout:
            each.assume(alpha, (1 - alpha) * (prior.vertices[0] + prior.centre) / 2)
        start = (1 - 1e-5) * edge_state(scout, rng.normal(size=design.system.states))
        worst, reasons = drive(mpc, start, vertex_disturbances(mpc, steps, rng))
        assert reasons == []
        assert worst <= 1 + 1e-7


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("tube", ["maximal", "minkowski"])
def test_the_case_study(tube, solver):
    assert_guarantees(case_design(tube), solver, alphas=(1, 0.7, 0.3, 1e-4, 0), steps=60)


@pytest.mark.parametrize("seed", range(60))
def test_random_systems(seed):
    assert_guarantees(TubeDesign(*random_problem(seed)))


@pytest.mark.parametrize("seed", range(15))
def test_random_systems_on_osqp(seed):
    assert_guarantees(TubeDesign(*random_problem(seed)), "osqp")


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_systems(name, solver):
    assert_guarantees(TubeDesign(*AWKWARD[name]), solver, steps=15)


@pytest.mark.parametrize(
    ("masses", "period"), [*((count, 0.2) for count in range(1, 7)), (2, 0.01)]
)
def test_mass_chains(masses, period):
    assert_guarantees(TubeDesign(*mass_chain(masses, period)), alphas=(1, 0), steps=80)


def test_a_mass_chain_on_osqp():
    assert_guarantees(TubeDesign(*mass_chain(2)), "osqp", steps=15)


@pytest.mark.parametrize("seed", range(12))
def test_units_change_neither_inputs_nor_learning(seed):
    problem, rng = random_problem(seed), np.random.default_rng(seed)
    system = problem.system
    sizes = system.states, system.inputs, system.disturbances
    X, U, D = (10 ** rng.uniform(-4, 4, size) for size in sizes)
    scaled = in_other_units(problem, X, U, D, cost=10 ** rng.uniform(-6, 6))
    first, second = (controller(TubeDesign(*each), min_samples=5) for each in (problem, scaled))
    x = 0.9 * edge_state(first, rng.normal(size=system.states), limit=20)
    for d in rng.dirichlet(np.ones(len(problem.prior.vertices)), 15) @ problem.prior.vertices:
        result, other = first.step(x), second.step(X * x)
        assert other.status == result.status
        assert other.u / U == pytest.approx(result.u, abs=1e-4)
        x = system.A @ x + system.B @ result.u + system.E @ d
    assert second.learned.alpha == pytest.approx(first.learned.alpha, abs=1e-3)
    assert second.learned.alpha < 1
    assert second.unexplained == 0


@pytest.mark.parametrize("seed", [None, *range(12)])
def test_nu_meets_its_definition(seed):
    design = case_design() if seed is None else TubeDesign(*random_problem(seed))
    mpc, rng, system = controller(design), np.random.default_rng(0), design.system
    # The far bounds of open sides are constraints like the others, so they join the definition.
    C, G = design.prediction.C, design.prediction.G
    bounded = LinearSystem(system.A, system.B, C - G @ design.K, G)
    for alpha in 1, 0.8, 0.4, 0:
        corners = design.prior.vertices
        mpc.assume(alpha, (1 - alpha) * corners[rng.integers(len(corners))])
        assert nu_is_valid(bounded, design.K, design.horizon, mpc.tube.room, mpc.nu)


def test_nu_follows_very_unequal_room():
    design, found = case_design(), []
    for least in 0.5, 1e-2, 1e-5:
        room = np.array([1.0, 1.0, least, 1.5])
        found.append(design.nu_table.nu(room))
        assert nu_is_valid(design.system, design.K, design.horizon, room, found[-1])
    assert found[0] < found[1] < found[2]


def test_a_learned_set_of_one_sample_is_a_point():
    mpc = controller(min_samples=1)
    mpc.learn([0.1, -0.05])
    assert mpc.learned.alpha == pytest.approx(0, abs=1e-12)
    worst, reasons = drive(mpc, np.array([-12.0, 5.0]), np.tile([0.1, -0.05], (40, 1)))
    assert worst <= 1 + 1e-7
    assert reasons == []


def test_a_step_after_a_feasible_one_gets_a_second_try(monkeypatch):
    mpc = controller()
    mpc.step([1.6, 0.0])
    solve, failures = DAQPSolver.attempt, [True]
    monkeypatch.setattr(
        DAQPSolver,
        "attempt",
        lambda self, b: None if failures and failures.pop() else solve(self, b),
    )
    assert mpc.step([1.6, 0.0]).status == "optimal"
    assert not failures


def test_the_softened_problem_of_an_unstable_plant_still_plans():
    mpc = controller(TubeDesign(*AWKWARD["unstable, long horizon"]))
    for x in np.random.default_rng(0).uniform(5, 50, (10, 2)):
        result = mpc.solve(x)
        assert result.status == "degraded"
        assert result.u.item() == pytest.approx(-3)
        assert result.plan[2:].any()
