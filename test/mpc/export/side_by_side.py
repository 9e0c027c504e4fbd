"""A random controller and its twin in C, which both see the same random life."""

import numpy as np
from random_plants import held_vertices, random_options, random_plant, references

from rigid_tube_mpc.mpc import TubeMPC
from rigid_tube_mpc.mpc.export.start import renewed
from rigid_tube_mpc.sets import Polytope


def random_controller(rng):
    """Return a plant, the options of its controller, and that. The prior is a box of any size."""
    plant = random_plant(rng)
    lower, upper = plant.prior.bounds
    plant = plant._replace(prior=Polytope.box(*rng.choice([1, 10, 60]) * np.array([lower, upper])))
    options = random_options(plant, rng, "daqp") | {"learning": bool(rng.random() < 0.85)}
    if len(plant.A) < 3 and "max_input_change" not in options and "change_weight" not in options:
        options["tube"] = rng.choice(["maximal", "minkowski"])
    if rng.random() < 0.3:
        options["horizon"] = int(rng.choice([1, 14]))
    return plant, options, TubeMPC(plant.system, plant.prior, **options)


def random_life(plant, options, rng, steps, forecasts):
    """Yield for each step a call to make before it, its arguments, and what moves the state."""
    (n, m), q = plant.B.shape, plant.prior.dimension
    centre, vertices = plant.prior.centre, held_vertices(plant.prior, steps, rng)
    sizes = np.repeat(rng.choice([0.05, 0.3, 0.9, 1.3], steps, p=[0.4, 0.3, 0.2, 0.1]), 25)
    pushes = centre + (vertices - centre) * sizes[:steps, None] * rng.uniform(0.5, 1, (steps, q))
    for d, reference in zip(pushes, references(plant, options, steps, rng), strict=True):
        arguments, call, jump = {"reference": reference}, None, None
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
            call, jump = ("reset_history",), random_state(plant, rng)
        yield call, arguments, d, jump


def random_state(plant, rng):
    n = len(plant.A)
    return plant.rest[:n] + rng.normal(size=n) * rng.choice([0.3, 1.5, 4, 30])


def steps_side_by_side(seed, steps=150, precision="double"):
    """Yield the state, both controllers and both results. The twin moves a single one's plant."""
    rng = np.random.default_rng(seed)
    plant, options, mpc = random_controller(rng)
    if rng.random() < 0.4:
        mpc.learn(0.5 * held_vertices(plant.prior, int(rng.integers(1, 40)), rng))
    forecasts, preview = bool(rng.random() < 0.4), bool(rng.random() < 0.6)
    twin, x = mpc.compiled(precision, preview, forecasts), random_state(plant, rng)
    mpc = renewed(mpc)
    known, u = np.zeros((1, plant.prior.dimension)), None
    for call, arguments, d, jump in random_life(plant, options, rng, steps, forecasts):
        if not (preview or forecasts) and arguments["reference"] is not None:
            arguments["reference"] = arguments["reference"][0]
        if jump is not None or np.abs(x).max() > 1e3:
            call, x = ("reset_history",), random_state(plant, rng)
        for controller in (mpc, twin) if call else ():
            getattr(controller, call[0])(*call[1:])
        if precision == "single":
            arguments.setdefault("applied", u)
        elif "applied" in arguments and u is not None:
            x = x + plant.B @ (arguments["applied"] - u)
        ours, theirs = mpc.step(x, **arguments), twin.step(x, **arguments)
        yield plant, x, mpc, twin, ours, theirs
        known = arguments.get("forecast", known[min(1, len(known) - 1) :])
        u = (theirs if precision == "single" else ours).u
        x = plant.A @ x + plant.B @ u + plant.E @ (d + known[0])
