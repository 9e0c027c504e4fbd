"""The guarantees on random plants with random options, under vertex disturbances."""

import copy

import numpy as np
import pytest
from core_systems import centred_box
from random_plants import (
    assert_input_limits,
    forecasts,
    held_vertices,
    interfere,
    random_options,
    random_plant,
    references,
)

from rigid_tube_mpc.mpc import OutputTubeMPC, TubeMPC, tail
from rigid_tube_mpc.sets import Polytope
from rigid_tube_mpc.sets.lp import SupportProgram


def check_state_feedback(seed, solver="daqp", steps=50):
    """After an optimal step and a d in the set in force, the next is optimal and within limits."""
    rng = np.random.default_rng(seed)
    plant = random_plant(rng)
    options, n = random_options(plant, rng, solver), len(plant.A)
    mpc = TubeMPC(plant.system, plant.prior, **options)
    inner = plant.prior.scaled(0.5, 0.5 * plant.prior.centre)
    mpc.learn(held_vertices(inner, 12, rng))
    # The start is near the edge of the feasible region.
    x, away = plant.rest[:n], 8 * rng.normal(size=n)
    for _ in range(10):
        x = x + away if mpc.solve(x + away).status == "optimal" else x
        away = away / 2
    owed, covered, last = False, 0, None
    for reference, (forecast, known, is_news), d in zip(
        references(plant, options, steps, rng),
        forecasts(plant, options, steps, rng),
        held_vertices(inner, steps, rng),
        strict=True,
    ):
        before, (plant, mpc) = plant, interfere(plant, mpc, rng)
        result = mpc.step(x, reference=reference, forecast=forecast)
        assert result.status == "optimal" or not owed or is_news or plant is not before
        if result.status == "optimal":
            assert plant.excess(x, result.u) <= 1e-6
        assert_input_limits(plant, options, result.u, last)
        in_force = mpc.learned.polytope
        if rng.random() < 0.7:
            d = SupportProgram(in_force.A, in_force.b + 1e-15).maximiser(d - inner.centre)
        owed = result.status == "optimal" and in_force.contains(d, 1e-12)
        covered, last = covered + owed, result.u
        x = plant.A @ x + plant.B @ result.u + plant.E @ (known + d)
    assert mpc.outside_prior == mpc.unexplained == 0
    return covered


def check_output_feedback(seed, solver="daqp", steps=50):
    """An optimal step keeps the true state within limits, and on the prior so does the next."""
    rng = np.random.default_rng(seed)
    plant = random_plant(rng)
    options, (n, m) = random_options(plant, rng, solver), plant.B.shape
    C = rng.normal(size=(int(rng.integers(1, 4)), n))
    D = rng.normal(size=(len(C), m)) * rng.integers(2)
    noise = Polytope.box(-rng.uniform(0, 0.005, len(C)), rng.uniform(0.001, 0.005, len(C)))
    learning, unsure = rng.random() < 0.5, centred_box(np.full(n, 0.01))
    measuring = {"C": C, "D": D, "noise": noise, "start": plant.rest[:n], "start_error": unsure}
    mpc = OutputTubeMPC(plant.system, plant.prior, learning=learning, **measuring, **options)
    x, optimal, last = plant.rest[:n] + unsure.vertices[0], [False], None
    for reference, (forecast, known, is_news), d, v in zip(
        references(plant, options, steps, rng),
        forecasts(plant, options, steps, rng),
        held_vertices(plant.prior, steps, rng),
        held_vertices(noise, steps, rng),
        strict=True,
    ):
        before, (plant, mpc) = plant, interfere(plant, mpc, rng)
        y = C @ x + D @ (plant.rest[n:] if last is None else last) + v
        result = mpc.step(y, reference=reference, forecast=forecast)
        owed = optimal[-1] and not (learning or is_news) and plant is before
        optimal.append(result.status == "optimal")
        assert not optimal[-1] or plant.excess(x, result.u) <= 1e-6
        assert optimal[-1] or not owed, result.reason
        assert "cannot explain" not in result.reason
        assert_input_limits(plant, options, result.u, last)
        x, last = plant.A @ x + plant.B @ result.u + plant.E @ (known + d), result.u
    assert mpc.outside_prior == mpc.unexplained == 0
    return sum(optimal)


@pytest.mark.parametrize("check", [check_state_feedback, check_output_feedback])
@pytest.mark.parametrize(("solver", "first", "count"), [("daqp", 0, 24), ("osqp", 24, 4)])
def test_the_guarantees_hold_whatever_is_combined(check, solver, first, count):
    covered = [check(seed, solver) for seed in range(first, first + count)]
    assert np.median(covered) > 40  # so the checks above did apply


def check_any_state(seed):
    rng = np.random.default_rng(seed)
    plant = random_plant(rng)
    options, (n, m) = random_options(plant, rng, "daqp"), plant.B.shape
    options["max_input_change"] = rng.uniform(0.5, 2, m)
    mpc, last, statuses = TubeMPC(plant.system, plant.prior, **options), None, set()
    for reference in references(plant, options, 30, rng):
        sizes = rng.choice([0, 1, 10, 1e3, 1e8, 1e300], 2)
        forecast = sizes[1] * rng.normal(size=(3, plant.prior.dimension)) if seed % 2 else None
        result = mpc.step(sizes[0] * rng.normal(size=n), None, reference, forecast)
        assert_input_limits(plant, options, result.u, last)
        last, statuses = result.u, statuses | {result.status}
    assert "degraded" in statuses


@pytest.mark.parametrize("seed", range(10))
def test_the_limits_on_the_input_hold_from_any_state(seed):
    check_any_state(seed)


def check_twins(seed, twin_of):
    """Run a controller beside `twin_of(it, its last twin, a builder)`: their inputs agree."""
    rng = np.random.default_rng(100 + seed)
    plant = random_plant(rng)
    options, n = random_options(plant, rng, "daqp"), len(plant.A)

    def build(**changes):
        return TubeMPC(plant.system, plant.prior, **options | changes)

    mpc, twin, u, x = build(), None, None, plant.rest[:n] + rng.normal(size=n)
    for r, (forecast, known, _), d in zip(
        references(plant, options, 15, rng),
        forecasts(plant, options, 15, rng),
        held_vertices(plant.prior, 15, rng),
        strict=True,
    ):
        twin = twin_of(mpc, twin, build)
        result, other = (each.step(x, u, r, forecast) for each in (mpc, twin))
        assert (other.status, *other.u) == pytest.approx((result.status, *result.u), abs=1e-5)
        x, u = plant.A @ x + plant.B @ result.u + plant.E @ (known + d), result.u


def on_osqp(mpc, twin, build):
    return twin or build(solver="osqp")


def copied(mpc, twin, build):
    return copy.copy(mpc) if mpc.samples % 4 == 0 else twin


def with_few_rows(mpc, twin, build):
    """Return a copy whose QP starts with a single step past the horizon."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tail, "_FIRST_ROWS", 0)
        return copy.copy(mpc)


@pytest.mark.parametrize("twin_of", [on_osqp, copied, with_few_rows])
@pytest.mark.parametrize("seed", range(6))
def test_the_inputs_depend_on_no_solver_copy_or_choice_of_rows(seed, twin_of):
    check_twins(seed, twin_of)
