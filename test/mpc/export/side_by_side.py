"""A random controller and its twin in C, which both see the same random life."""

import sys
from collections import Counter
from typing import NamedTuple

import numpy as np
from random_plants import Plant, held_vertices, random_options, random_plant, references

from rigid_tube_mpc.mpc import CompiledMPC, CompiledResult, Result, TubeMPC
from rigid_tube_mpc.mpc.export.start import renewed
from rigid_tube_mpc.sets import Polytope


class Step(NamedTuple):
    plant: Plant
    x: np.ndarray
    mpc: TubeMPC
    twin: CompiledMPC
    in_python: Result
    in_c: CompiledResult


def random_controller(rng):
    """Return a plant, the options of its controller, and that. The prior is a box of any size."""
    plant = random_plant(rng)
    plant = plant._replace(
        prior=Polytope.box(*rng.choice([1, 10, 60]) * np.array(plant.prior.bounds))
    )
    options = random_options(plant, rng, "daqp") | {"learning": bool(rng.random() < 0.85)}
    if len(plant.A) < 3 and "max_input_change" not in options and "change_weight" not in options:
        options["tube"] = rng.choice(["maximal", "minkowski"])
    if rng.random() < 0.3:
        options["horizon"] = int(rng.choice([1, 14]))
    return plant, options, TubeMPC(plant.system, plant.prior, **options)


def random_state(plant, rng):
    n = len(plant.A)
    return plant.rest[:n] + rng.normal(size=n) * rng.choice([0.3, 1.5, 4, 30])


def random_life(plant, options, rng, steps, has_rows, forecasts):
    """Yield for each step a call to make before it, its arguments, and the disturbance after it."""
    (n, m), q = plant.B.shape, plant.prior.dimension
    centre, vertices = plant.prior.centre, held_vertices(plant.prior, steps, rng)
    sizes = np.repeat(rng.choice([0.05, 0.3, 0.9, 1.3], steps, p=[0.4, 0.3, 0.2, 0.1]), 25)
    pushes = centre + (vertices - centre) * sizes[:steps, None] * rng.uniform(0.5, 1, (steps, q))
    for d, reference in zip(pushes, references(plant, options, steps, rng), strict=True):
        if reference is not None and not has_rows:
            reference = reference[0]
        arguments, call = {"reference": reference}, None
        if forecasts and rng.random() < 0.1:
            rows = rng.normal(size=(rng.choice([1, 5, 30]), q)) * rng.choice([0, 0.02, 0.3])
            arguments["forecast"] = rows * (np.arange(len(rows)) >= rng.choice([0, 20]))[:, None]
        if rng.random() < 0.05:
            arguments["applied"] = plant.rest[n:] + rng.normal(size=m) * rng.choice([0.5, 8])
        if (chance := rng.random()) < 0.02:
            call = "learn", pushes[rng.integers(steps, size=rng.choice([0, 1, 12]))]
        elif chance < 0.025:
            call = ("restore",)
        elif chance < 0.1:
            call = ("reset_history",)
        yield call, arguments, d


def steps_side_by_side(seed, precision="double", steps=150):
    """Yield each `Step`. In single precision the twin moves the plant, and otherwise Python."""
    rng = np.random.default_rng(seed)
    plant, options, mpc = random_controller(rng)
    if rng.random() < 0.4:
        mpc.learn(0.5 * held_vertices(plant.prior, int(rng.integers(1, 40)), rng))
    forecasts, preview = bool(rng.random() < 0.4), bool(rng.random() < 0.6)
    twin, mpc = mpc.compiled(precision, preview, forecasts), renewed(mpc)
    x, u, known = random_state(plant, rng), None, np.zeros((1, plant.prior.dimension))
    life = random_life(plant, options, rng, steps, preview or forecasts, forecasts)
    for call, arguments, d in life:
        if call == ("reset_history",) or np.abs(x).max() > 1e3:
            call, x = ("reset_history",), random_state(plant, rng)
        for controller in (mpc, twin) if call else ():
            getattr(controller, call[0])(*call[1:])
        # The one that does not move the plant is told what did, or its load would drift away.
        if (applied := arguments.setdefault("applied", u)) is not None and u is not None:
            x = x + plant.B @ (applied - u)
        step = Step(plant, x, mpc, twin, mpc.step(x, **arguments), twin.step(x, **arguments))
        yield step
        known = arguments.get("forecast", known[min(1, len(known) - 1) :])
        u = (step.in_c if precision == "single" else step.in_python).u
        x = plant.A @ x + plant.B @ u + plant.E @ (d + known[0])


def kind_of(result):
    return next((word for word in ("nearer", "softened") if word in result.reason[:90]), "optimal")


def check_alike(mpc, twin, in_python, in_c):
    assert (in_c.status, kind_of(in_c)) == (in_python.status, kind_of(in_python))
    np.testing.assert_allclose(in_c.u, in_python.u, rtol=0, atol=1e-7)
    counts = [(each.samples, each.escapes, each.outside_prior) for each in (twin, mpc)]
    assert counts[0] == counts[1]
    return kind_of(in_c)


def check_double(seed):
    """Return how many steps there were of each kind."""
    kinds = Counter()
    for step in steps_side_by_side(seed):
        kinds[check_alike(*step[2:])] += 1
        np.testing.assert_allclose(
            step.twin.learned_bounds, step.mpc.learned.polytope.bounds, rtol=0, atol=1e-9
        )
    return kinds


def check_single(seed):
    """Return how many steps were optimal in Python, and how many of those were in C."""
    optimal = kept = 0
    for plant, x, _, _, in_python, in_c in steps_side_by_side(seed, "single"):
        lower, upper = plant.limits["u"]
        assert (lower <= in_c.u).all()
        assert (in_c.u <= upper).all()
        assert kind_of(in_c) == "softened" or plant.excess(x, in_c.u) <= 0
        optimal += in_python.status == "optimal"
        kept += in_python.status == in_c.status == "optimal"
    return optimal, kept


if __name__ == "__main__":
    for word in sys.argv[1:]:
        precision, seed = word.split(":")
        {"double": check_double, "single": check_single}[precision](int(seed))
    print("done")
