"""ScenarioMPC against the same problem written out scenario by scenario."""

import numpy as np
import pytest
from scipy.linalg import solve_discrete_are
from scipy.optimize import minimize

from rigid_tube_mpc.mpc import LinearSystem, ScenarioMPC

N = 4
CAR = LinearSystem(
    [[1, 0.5], [0, 1]], [0, 0.5], [[1 / 3, 0], [-1 / 3, 0], [0, 0], [0, 0]], [0, 0, 0.5, -0.5]
)
MIXED = LinearSystem(
    [[0.9, 0.4], [-0.2, 1.0]],
    [[0.5, 0.1], [0.0, 0.6]],
    [[0, 1.0], [0.2, 0], [0, 0], [0, 0]],
    [[0, 0], [0, -0.8], [1.0, 0], [-1.0, 0]],
    E=[[1.0], [0.5]],
)


def uncondensed(system, x0, scenarios, Q, R):
    """Return the best inputs and the least slack of any state constraint, by simulation."""
    P = solve_discrete_are(system.A, system.B, Q, R)
    on_state_alone = ~system.G.any(axis=1)

    def simulate(flat):
        cost, slack, state_slack = 0.0, [], []
        for scenario in scenarios:
            x = np.array(x0)
            for u, d in zip(flat.reshape(N, -1), scenario, strict=True):
                cost += x @ Q @ x + u @ R @ u
                slack.extend((1 - system.F @ x - system.G @ u)[~on_state_alone])
                x = system.A @ x + system.B @ u + system.E @ d
                state_slack.extend((1 - system.F @ x)[on_state_alone])
            cost += x @ P @ x
        return cost / len(scenarios) / 100, np.array(slack + state_slack), min(state_slack)

    answer = minimize(
        lambda flat: simulate(flat)[0],
        np.zeros(N * system.inputs),
        constraints={"type": "ineq", "fun": lambda flat: simulate(flat)[1]},
        method="SLSQP",
        options={"ftol": 1e-13, "maxiter": 300},
    )
    return answer.x, simulate(answer.x)[2]


@pytest.mark.parametrize("solver", ["daqp", "osqp"])
@pytest.mark.parametrize(
    ("system", "x", "state_limit_binds"),
    [(CAR, [0.2, -0.1], False), (CAR, [0.5, 2.2], True), (MIXED, [-6.0, 0.5], True)],
)
def test_inputs_match_the_uncondensed_problem(system, x, state_limit_binds, solver):
    Q, R = np.diag([1.0, 0.3]), (30.0 if system is CAR else 0.5) * np.eye(system.inputs)
    scenarios = np.random.default_rng(0).uniform(-0.05, 0.1, (5, N, system.disturbances))
    mpc = ScenarioMPC(system, scenarios.reshape(5 * N, -1), Q, R, N, solver)
    result = mpc.solve(x, scenarios)
    inputs, slack = uncondensed(system, x, scenarios, Q, R)
    assert (abs(slack) < 1e-6) == state_limit_binds
    assert result.status == "optimal"
    assert result.plan[2:] == pytest.approx(inputs, abs=1e-4)
    assert result.u == pytest.approx(inputs[: system.inputs], abs=1e-4)


def car(samples=None, **options):
    if samples is None:
        samples = np.random.default_rng(0).uniform(-0.1, 0.1, (42, 2))
    return ScenarioMPC(CAR, samples, np.eye(2), 0.1, N, **options)


def test_step_solves_for_scenarios_made_of_the_samples():
    w = np.array([0.05, -0.08])
    mpc = car(np.tile(w, (42, 1)))
    assert mpc.scenario_count == 10
    expected = mpc.solve([1.0, 1.0], np.tile(w, (1, N, 1))).plan
    assert mpc.step([1.0, 1.0]).plan == pytest.approx(expected)


def test_scenarios_are_dealt_anew_from_the_seed_unless_kept():
    def inputs(**options):
        mpc = car(**options)
        return [mpc.step([0.1, 0.0]).u.item() for _ in range(3)]

    assert len(set(inputs())) == 3
    assert inputs() == inputs() != inputs(seed=1)
    assert inputs(redraw=False) == inputs()[:1] * 3


@pytest.mark.parametrize("x", [[2.0, 5.0], [1e300, 1e300]])
def test_an_infeasible_state_gets_a_degraded_input_within_its_limits(x):
    result = car().step(x)
    assert result.status == "degraded"
    assert result.u == pytest.approx([-2.0])


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: car(np.zeros((3, 2))), "samples"),
        (lambda: car(np.zeros((8, 3))), "samples"),
        (lambda: car(solver="ipopt"), "solver"),
        (lambda: car().step(np.array([np.nan, 0.0])), "x"),
        (lambda: car().solve([0, 0], np.zeros((0, N, 2))), "scenarios"),
    ],
)
def test_bad_arguments_are_refused_by_name(call, named):
    with pytest.raises(ValueError, match=f"^{named}: "):
        call()
