"""`tube_gain`."""

import numpy as np
import pytest
import quadcopter
from core_systems import (
    START,
    case_study,
    centred_box,
    closed_loop,
    drive,
    sliding_mass,
    statuses,
    vertex_disturbances,
)
from scipy.optimize import minimize

from rigid_tube_mpc.mpc import TubeDesign, TubeMPC, design
from rigid_tube_mpc.sets import ConvergenceError

SOFT = np.array([[-0.15, -0.6]])


def test_auto_gives_the_case_study_its_room():
    areas = []
    for gain in None, "auto":
        mpc = TubeMPC(*case_study(), tube_gain=gain)
        areas.append(mpc.design.feasible_region(mpc.tube).volume)
    assert areas == pytest.approx([23.5, 278.7], rel=0.01)


@pytest.mark.parametrize("x", [(0.3, -0.1), (-6, 3), (9, 0.5)])
def test_the_plan_minimises_the_cost_of_the_path_from_the_measured_state(x):
    system, _, Q, R, _ = case_study()
    mpc = TubeMPC(system, centred_box([0.05, 0.02]), Q, R, 4, tube_gain=SOFT)
    S, room, result = mpc.design.S, 1 - mpc.tightening, mpc.solve(x)

    def path(state, corrections):
        steps = []
        for c in np.pad(corrections, (0, 70)):
            steps.append(np.append(state, SOFT @ state + c))
            state = system.A @ state + system.B @ steps[-1][2:]
        return np.array(steps)

    # Both paths are linear in the plan, so their columns come from simulating unit plans.
    nominal = np.stack([path(z[:2], z[2:]) for z in np.eye(6)], axis=-1)
    limits = (np.hstack([system.F, system.G]) @ nominal[:30]).reshape(-1, 6)
    A, b = np.vstack([-S.A @ np.eye(2, 6), limits]), np.append(S.b - S.A @ x, np.tile(room, 30))
    best = minimize(
        lambda z: ((nominal @ np.append(x, z[2:])) ** 2 @ [1, 1, 0.1]).sum() / 100,
        np.append(x, np.zeros(4)),
        constraints={"type": "ineq", "fun": lambda z: b - A @ z},
        tol=1e-12,
    )
    assert (A @ result.plan <= b + 1e-7).all()
    assert result.plan[2:] == pytest.approx(best.x[2:], abs=5e-3)


def test_with_room_to_spare_a_soft_gain_acts_like_the_costs():
    soft, usual = (TubeMPC(*case_study(), tube_gain=gain) for gain in (SOFT, None))
    assert soft.solve([0.2, 0.1]).u == pytest.approx(usual.solve([0.2, 0.1]).u, rel=0.01)


def test_the_costs_own_gain_gives_the_papers_controller():
    usual = TubeMPC(*case_study())
    given = TubeMPC(*case_study(), tube_gain=usual.design.K)
    assert given.solve([1.6, 0]).plan == pytest.approx(usual.solve([1.6, 0]).plan, abs=1e-12)


@pytest.mark.parametrize("gain", [SOFT, "auto"])
def test_without_disturbances_the_cost_falls_until_the_state_is_home(gain):
    mpc = TubeMPC(*case_study(), learning=False, tube_gain=gain)
    states, results = closed_loop(mpc, 0.8 * START, np.zeros((30, 2)))
    costs = []
    for x, result in zip(states, results, strict=True):
        path, error = np.append(x, result.plan[2:]), x - result.nominal
        costs.append(path @ mpc.design.path_cost @ path + 1e-3 * error @ mpc.design.P @ error)
    assert (np.diff(costs) <= -(states[:-1] ** 2).sum(axis=1) + 1e-9).all()
    assert statuses(results) == {"optimal"}
    assert np.abs(states[-1]).max() < 1e-3


@pytest.mark.parametrize("reference", [12.0, -1e9])
def test_a_long_move_runs_at_the_speed_limit_and_does_not_overshoot(reference):
    system = sliding_mass(position=15, speed=1.5)
    mpc = TubeMPC(system, centred_box([0.05]), np.eye(2), 0.1, track=[1, 0], tube_gain=SOFT)
    states, results = closed_loop(mpc, [0, 0], np.zeros(110), [reference])
    assert statuses(results) == {"optimal"}
    assert 1.2 < np.abs(states[:, 1]).max() <= 1.5
    assert np.abs(states[:, 0]).max() < abs(states[-1, 0]) + 0.05
    assert states[-1, 0] == pytest.approx(max(reference, -14.65), abs=0.01 + 0.3 * (reference < 0))


def test_a_tube_without_room_suggests_the_gain_that_then_gives_it():
    problem = case_study()._replace(prior=centred_box([0.7, 0.28]))
    assert 'tube_gain="auto"' in TubeMPC(*problem).step([0, 0]).reason
    assert TubeMPC(*problem, tube_gain="auto").step([0, 0]).status == "optimal"
    hopeless = TubeMPC(*problem._replace(prior=centred_box([5, 2])), tube_gain="auto")
    assert "tube_gain" not in hopeless.step([0, 0]).reason
    # A softened step still acts by the cost, not by the soft gain.
    best = problem.system.lqr(problem.Q, problem.R)[0] @ [0.3, 0]
    assert hopeless.solve([0.3, 0]).u == pytest.approx(best, rel=0.02)


def test_a_quadcopter_in_strong_gusts_goes_from_no_room_to_every_step_optimal():
    prior, rng = centred_box(2.5 * quadcopter.MOST_WIND), np.random.default_rng(0)
    problem = quadcopter.quadcopter(), prior, quadcopter.Q, quadcopter.R
    assert TubeDesign(*problem).prior_tightening.max() > 1
    mpc = TubeMPC(*problem, tube_gain="auto", learning=False)
    worst, reasons = drive(mpc, np.zeros(12), vertex_disturbances(mpc, 80, rng))
    assert (worst <= 1 + 1e-7, reasons) == (True, [])


def test_auto_passes_over_a_gain_whose_tube_cannot_be_finished(monkeypatch):
    build, tried = design.maximal_tube, []

    def unfinished_once(Phi, *rest):
        tried.append(Phi)
        if len(tried) == 1:
            raise ConvergenceError("tube: too slow")
        return build(Phi, *rest)

    monkeypatch.setattr(design, "maximal_tube", unfinished_once)
    assert TubeDesign(*case_study(), tube_gain="auto").Phi is tried[1]


@pytest.mark.parametrize(
    ("gain", "message"),
    [("soft", '"auto"'), (-SOFT, "stable.*sign"), ([1, 2, 3], "shape"), ([np.nan, 0], "finite")],
)
def test_a_bad_gain_is_refused_by_name(gain, message):
    with pytest.raises(ValueError, match=f"^tube_gain: expected.*{message}"):
        TubeMPC(*case_study(), tube_gain=gain)
