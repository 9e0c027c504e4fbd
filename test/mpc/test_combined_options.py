"""The guarantees on random plants with random options, under vertex disturbances."""

from typing import NamedTuple

import numpy as np
import pytest
from core_systems import centred_box

from rigid_tube_mpc.mpc import LinearSystem, OutputTubeMPC, TubeMPC
from rigid_tube_mpc.sets import Polytope
from rigid_tube_mpc.sets.lp import SupportProgram


class Plant(NamedTuple):
    """A plant in its user's terms. `rest` is a steady (x, u) between `lower` and `upper`."""

    A: np.ndarray
    B: np.ndarray
    E: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    rest: np.ndarray
    prior: Polytope

    @property
    def system(self):
        n = len(self.A)
        x, u = (self.lower[:n], self.upper[:n]), (self.lower[n:], self.upper[n:])
        return LinearSystem.from_limits(self.A, self.B, x=x, u=u, E=self.E)

    def excess(self, x, u):
        both = np.append(x, u)
        return max((both - self.upper).max(), (self.lower - both).max())


def random_plant(rng):
    n = int(rng.integers(1, 4))
    m, q = int(rng.integers(1, min(n, 2) + 1)), int(rng.integers(1, n + 1))
    A, B = rng.normal(size=(n, n)), rng.normal(size=(n, m))
    A *= rng.choice([0.6, 0.9, 1.0, 1.15]) / np.abs(np.linalg.eigvals(A)).max()
    rest = np.linalg.svd(np.hstack([A - np.eye(n), B]))[2][-1] * rng.choice([0, 0, 30])
    lower, upper = rest - rng.uniform(2, 6, n + m), rest + rng.uniform(2, 6, n + m)
    lower[:n][rng.random(n) < 0.25], upper[:n][rng.random(n) < 0.25] = -np.inf, np.inf
    prior = Polytope.box(-rng.uniform(0.002, 0.02, q), rng.uniform(0.002, 0.02, q))
    if rng.random() < 0.3:
        prior = Polytope.from_vertices(0.01 * rng.normal(size=(q + 2, q)))
    return Plant(A, B, np.linalg.qr(rng.normal(size=(n, q)))[0], lower, upper, rest, prior)


def random_options(plant, rng, solver):
    n, m = plant.B.shape
    options = {"solver": solver, "horizon": int(rng.integers(2, 9)), "min_samples": 8}
    choices = {
        "shape": "facets",
        "escape_rate": 0.05,
        "window": 20,
        "track": rng.normal(size=(int(rng.integers(1, n + 1)), n)),
        "max_input_change": rng.uniform(0.5, 2, m),
    }
    return options | {name: value for name, value in choices.items() if rng.random() < 0.55}


def held_vertices(polytope, steps, rng):
    """Return vertices, each held for a while so that errors build up."""
    chosen = polytope.vertices[rng.integers(len(polytope.vertices), size=steps)]
    return np.repeat(chosen, rng.integers(1, 6, steps), axis=0)[:steps]


def references(plant, options, steps, rng):
    """Return references, near and far beyond the limits, that jump or stand."""
    if "track" not in options:
        return [None] * steps
    track = options["track"]
    sizes = rng.choice([1, 10, 1e4], (steps, 1))
    values = track @ plant.rest[: len(plant.A)] + sizes * rng.normal(size=(steps, len(track)))
    return [value if rng.random() < 0.2 or not k else None for k, value in enumerate(values)]


def assert_input_limits(plant, options, inputs):
    n = len(plant.A)
    assert (plant.lower[n:] - 1e-6 <= inputs).all()
    assert (inputs <= plant.upper[n:] + 1e-6).all()
    change = np.abs(np.diff(inputs, axis=0))
    assert (change <= options.get("max_input_change", np.inf) + 1e-6).all()


def check_state_feedback(seed, solver="daqp", steps=50):
    """After an optimal step and a d in the set in force, the next is optimal and within limits."""
    rng = np.random.default_rng(seed)
    plant = random_plant(rng)
    options, (n, m) = random_options(plant, rng, solver), plant.B.shape
    mpc = TubeMPC(plant.system, plant.prior, np.eye(n), np.eye(m), **options)
    inner = plant.prior.scaled(0.5, 0.5 * plant.prior.centre)
    mpc.learn(held_vertices(inner, 12, rng))
    # The start is near the edge of the feasible region.
    x, away = plant.rest[:n], 8 * rng.normal(size=n)
    for _ in range(10):
        x = x + away if mpc.solve(x + away).status == "optimal" else x
        away = away / 2
    owed, covered, inputs = False, 0, []
    for reference, d in zip(
        references(plant, options, steps, rng), held_vertices(inner, steps, rng), strict=True
    ):
        result = mpc.step(x, reference=reference)
        assert result.status == "optimal" or not owed, result.reason
        if result.status == "optimal":
            assert plant.excess(x, result.u) <= 1e-6
        in_force = mpc.learned.polytope
        if rng.random() < 0.7:
            d = SupportProgram(in_force.A, in_force.b + 1e-15).maximiser(d - inner.centre)
        owed = result.status == "optimal" and in_force.contains(d, 1e-12)
        covered += owed
        inputs.append(result.u)
        x = plant.A @ x + plant.B @ result.u + plant.E @ d
    assert_input_limits(plant, options, np.array(inputs))
    assert mpc.outside_prior == mpc.unexplained == 0
    return covered


def check_output_feedback(seed, solver="daqp", steps=50):
    """An optimal step keeps the true state within limits, and on the prior every step is."""
    rng = np.random.default_rng(seed)
    plant = random_plant(rng)
    options, (n, m) = random_options(plant, rng, solver), plant.B.shape
    C = rng.normal(size=(int(rng.integers(1, 4)), n))
    noise = Polytope.box(-rng.uniform(0, 0.005, len(C)), rng.uniform(0.001, 0.005, len(C)))
    learning, unsure = rng.random() < 0.5, centred_box(np.full(n, 0.01))
    measuring = {"C": C, "noise": noise, "start": plant.rest[:n], "start_error": unsure}
    mpc = OutputTubeMPC(
        plant.system, plant.prior, np.eye(n), np.eye(m), learning=learning, **measuring, **options
    )
    x, optimal, inputs = plant.rest[:n] + unsure.vertices[0], [], []
    for reference, d, v in zip(
        references(plant, options, steps, rng),
        held_vertices(plant.prior, steps, rng),
        held_vertices(noise, steps, rng),
        strict=True,
    ):
        result = mpc.step(C @ x + v, reference=reference)
        optimal.append(result.status == "optimal")
        assert not optimal[-1] or plant.excess(x, result.u) <= 1e-6
        assert optimal[-1] or learning or not optimal[0], result.reason
        assert "cannot explain" not in result.reason
        inputs.append(result.u)
        x = plant.A @ x + plant.B @ result.u + plant.E @ d
    assert_input_limits(plant, options, np.array(inputs))
    assert mpc.outside_prior == mpc.unexplained == 0
    return sum(optimal)


@pytest.mark.parametrize("check", [check_state_feedback, check_output_feedback])
@pytest.mark.parametrize(("solver", "first", "count"), [("daqp", 0, 24), ("osqp", 24, 4)])
def test_the_guarantees_hold_whatever_is_combined(check, solver, first, count):
    covered = [check(seed, solver) for seed in range(first, first + count)]
    assert np.median(covered) > 40  # so the checks above did apply


@pytest.mark.parametrize("seed", range(10))
def test_the_limits_on_the_input_hold_from_any_state(seed):
    rng = np.random.default_rng(seed)
    plant = random_plant(rng)
    options, (n, m) = random_options(plant, rng, "daqp"), plant.B.shape
    options["max_input_change"] = rng.uniform(0.5, 2, m)
    mpc = TubeMPC(plant.system, plant.prior, np.eye(n), np.eye(m), **options)
    states = rng.normal(size=(30, n)) * rng.choice([1, 10, 1e3, 1e8, 1e300], (30, 1))
    wanted = references(plant, options, 30, rng)
    results = [mpc.step(x, reference=r) for x, r in zip(states, wanted, strict=True)]
    assert_input_limits(plant, options, np.array([result.u for result in results]))
    assert any(result.status == "degraded" for result in results)


@pytest.mark.parametrize("seed", range(6))
def test_both_solvers_give_the_same_inputs(seed):
    rng = np.random.default_rng(100 + seed)
    plant = random_plant(rng)
    options, (n, m) = random_options(plant, rng, "daqp"), plant.B.shape
    problem = plant.system, plant.prior, np.eye(n), np.eye(m)
    first, second = (TubeMPC(*problem, **options | {"solver": s}) for s in ("daqp", "osqp"))
    x = plant.rest[:n] + rng.normal(size=n)
    for r, d in zip(
        references(plant, options, 15, rng), held_vertices(plant.prior, 15, rng), strict=True
    ):
        result, other = first.step(x, reference=r), second.step(x, reference=r)
        assert (other.status, *other.u) == pytest.approx((result.status, *result.u), abs=1e-5)
        x = plant.A @ x + plant.B @ result.u + plant.E @ d
