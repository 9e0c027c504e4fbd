"""`LinearSystem.from_limits`."""

from types import SimpleNamespace

import numpy as np
import pytest
from core_systems import case_study, centred_box, closed_loop, statuses
from scipy import signal

from rigid_tube_mpc.mpc import LinearSystem, ScenarioMPC, TubeMPC

INF = np.inf
FLOW, PUSH = [[0, 1], [-2, -0.3]], [[0], [1.5]]
VALVE = {"A": 0.9, "B": 0.05, "x": (0, 40), "u": (10, 70)}


def test_limits_about_zero_give_the_papers_rows():
    paper = case_study().system
    system = LinearSystem.from_limits(paper.A, paper.B, x=([-15, -INF], [15, INF]), u=(-2, 2))
    assert system.origin is None
    assert np.hstack([system.F, system.G]) == pytest.approx(np.hstack([paper.F, paper.G]))


@pytest.mark.parametrize("seed", range(30))
def test_the_rows_are_the_limits_in_any_units(seed):
    rng = np.random.default_rng(seed)
    A, B, u = 0.3 * rng.normal(size=(3, 3)), rng.normal(size=(3, 2)), 20 * rng.normal(size=2)
    units = 10 ** rng.uniform(-3, 3, 5)
    rest = np.append(np.linalg.solve(np.eye(3) - A, B @ u), u)
    lower, upper = (rest + sign * rng.choice([0.1, 3, INF], 5) for sign in (-1, 1))
    lower[4] = min(u[1] - 1, max(lower[4], u[1] - 1))
    lower, upper, X, U = lower * units, upper * units, units[:3, None], units[3:]
    A, B = X * A / X.T, X * B / U
    system = LinearSystem.from_limits(A, B, x=(lower[:3], upper[:3]), u=(lower[3:], upper[3:]))
    x, u = system.origin or (np.zeros(3), np.zeros(2))
    assert (A @ x + B @ u) / units[:3] == pytest.approx(x / units[:3], abs=1e-8)
    for point in (rest + rng.normal(size=(40, 5)) * rng.choice([0.05, 2], (40, 1))) * units:
        inside = (system.F @ point[:3] + system.G @ point[3:] <= system.bound).all()
        assert inside == ((lower <= point) & (point <= upper)).all()


def test_a_continuous_model_is_held_over_the_period():
    system = LinearSystem.from_limits(FLOW, PUSH, u=(-1, 1), E=[1, 0], period=0.3)
    both = np.column_stack([PUSH, [1, 0]])
    A, B, *_ = signal.cont2discrete((np.array(FLOW), both, np.eye(2), np.zeros((2, 2))), 0.3)
    assert np.hstack([system.A, system.B, system.E]) == pytest.approx(np.hstack([A, B]))


def test_a_state_space_model_stands_for_a_and_b():
    expected = LinearSystem.from_limits(FLOW, PUSH, u=(-1, 1), period=0.3)
    continuous = signal.StateSpace(FLOW, PUSH, [[1, 0]], 0)
    # python-control marks a continuous model with dt = 0, and an unknown period with True.
    for model, period in [
        (continuous, 0.3),
        (continuous.to_discrete(0.3), None),
        (continuous.to_discrete(0.3), 0.3),
        (SimpleNamespace(A=FLOW, B=PUSH, dt=0), 0.3),
        (SimpleNamespace(A=expected.A, B=expected.B, dt=True), 0.3),
    ]:
        system = LinearSystem.from_limits(model, u=(-1, 1), period=period)
        assert np.hstack([system.A, system.B]) == pytest.approx(np.hstack([expected.A, expected.B]))


def test_without_track_the_plant_rests_as_near_to_zero_as_its_limits_allow():
    mpc = TubeMPC(LinearSystem.from_limits(**VALVE), centred_box([0.01]), 1, 0.01, learning=False)
    states, results = closed_loop(mpc, [30], np.zeros(90))
    assert statuses(results) == {"optimal"}
    assert all(10 - 1e-6 <= result.u[0] <= 70 for result in results)
    assert (states[-1, 0], results[-1].target[0]) == pytest.approx((5.1, 5.1), abs=0.1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"x": (36, 40)}, "no steady state"),
        ({"x": (35, 40)}, "no steady state"),
        ({"A": 1.0}, "no steady state"),
        ({"A": 1.0, "u": (0, 1)}, "no steady state"),
        ({"x": (40, 0)}, r"x: expected each lower limit below .* 40 and 0 at \[0\]"),
        ({"u": (INF, INF)}, "u: expected each lower limit below"),
        ({"u": 70}, r"u: expected a pair \(lower, upper\)"),
        ({"u": (np.nan, 1)}, r"u\[0\]: expected numbers"),
        ({"u": (0, None)}, r"u\[1\]: expected numbers, with inf for no limit"),
        ({"x": ([0, 0], [1, 1])}, r"x\[0\]: expected shape \(1\), got \(2,\)"),
        ({"x": None, "u": (-INF, INF)}, "at least one finite limit"),
        ({"B": None}, "B: expected a matrix"),
        ({"period": 0}, "period: expected a finite number"),
        ({"period": 1e6}, "period: expected one over which the model stays finite"),
        ({"A": signal.StateSpace(-1, 1, 1, 0), "B": None}, "period: expected the sampling"),
        ({"A": signal.StateSpace(-1, 1, 1, 0)}, "B: expected none"),
        ({"A": signal.StateSpace(0, 1, 1, 0, dt=1), "B": None, "period": 2}, "model's own"),
        ({"A": signal.TransferFunction(1, [1, 1]), "B": None}, "A: expected a state-space"),
    ],
)
def test_bad_limits_and_models_are_refused_with_the_cause(change, message):
    with pytest.raises(ValueError, match=message):
        LinearSystem.from_limits(**VALVE | change)


def test_scenario_mpc_refuses_limits_that_exclude_zero():
    with pytest.raises(ValueError, match="system: expected limits with zero inside"):
        ScenarioMPC(LinearSystem.from_limits(**VALVE), np.zeros((8, 1)), 1, 1)
