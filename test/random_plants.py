"""Random plants, options and signals, for the property tests of the controllers."""

import pickle
from typing import NamedTuple

import numpy as np

from rigid_tube_mpc.mpc import LinearSystem
from rigid_tube_mpc.sets import Polytope


class Plant(NamedTuple):
    """A plant in its user's terms. `rest` is a steady (x, u), and the limits are on (x, u, y)."""

    A: np.ndarray
    B: np.ndarray
    E: np.ndarray
    C: np.ndarray
    D: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    rest: np.ndarray
    prior: Polytope

    @property
    def limits(self):
        ends = np.cumsum(self.B.shape)
        pairs = zip(np.split(self.lower, ends), np.split(self.upper, ends), strict=True)
        return dict(zip("xuy", pairs, strict=True))

    @property
    def system(self):
        return LinearSystem.from_limits(self.A, self.B, E=self.E, C=self.C, D=self.D, **self.limits)

    def limited(self, x, u):
        return np.concatenate([x, u, self.C @ x + self.D @ u])

    def excess(self, x, u):
        values = self.limited(x, u)
        return max((values - self.upper).max(), (self.lower - values).max())

    def with_other_limits(self, rng):
        """Return the plant with each limit nearer to `rest` or further from it."""
        inside = self.limited(*np.split(self.rest, [len(self.A)]))
        lower, upper = (
            inside + (side - inside) * rng.uniform(0.7, 1.5, len(side))
            for side in (self.lower, self.upper)
        )
        return self._replace(lower=lower, upper=upper)


def random_plant(rng):
    n = int(rng.integers(1, 4))
    m, q = int(rng.integers(1, min(n, 2) + 1)), int(rng.integers(1, n + 1))
    A, B = rng.normal(size=(n, n)), rng.normal(size=(n, m))
    A *= rng.choice([0.6, 0.9, 1.0, 1.15]) / np.abs(np.linalg.eigvals(A)).max()
    C, D = rng.normal(size=(1, n)), rng.normal(size=(1, m)) * rng.choice([0, 0.5])
    rest = np.linalg.svd(np.hstack([A - np.eye(n), B]))[2][-1] * rng.choice([0, 0, 30])
    inside = np.append(rest, np.hstack([C, D]) @ rest)
    lower, upper = inside - rng.uniform(2, 6, n + m + 1), inside + rng.uniform(2, 6, n + m + 1)
    chances = [0.25] * n + [0] * m + [0.5]
    lower[rng.random(n + m + 1) < chances], upper[rng.random(n + m + 1) < chances] = -np.inf, np.inf
    prior = Polytope.box(-rng.uniform(0.002, 0.02, q), rng.uniform(0.002, 0.02, q))
    if rng.random() < 0.3:
        prior = Polytope.from_vertices(0.01 * rng.normal(size=(q + 2, q)))
    return Plant(A, B, np.linalg.qr(rng.normal(size=(n, q)))[0], C, D, lower, upper, rest, prior)


def random_options(plant, rng, solver):
    n, m = plant.B.shape
    options = {"solver": solver, "horizon": int(rng.integers(2, 9)), "min_samples": 8}
    other_gain = plant.system.lqr(np.eye(n), 10 ** rng.uniform(-1, 1.5) * np.eye(m))[0]
    choices = {
        "shape": "facets",
        "escape_rate": 0.05,
        "window": 20,
        "track": rng.normal(size=(int(rng.integers(1, n + 1)), n)) if rng.random() < 0.6 else "y",
        "max_input_change": rng.uniform(0.5, 2, m),
        "tube_gain": "auto" if rng.random() < 0.4 else other_gain,
        "change_weight": np.diag(rng.uniform(0.1, 3, m)),
    }
    options |= {name: value for name, value in choices.items() if rng.random() < 0.55}
    has_no_r = "change_weight" in options and rng.random() < 0.5
    return options | {"Q": np.eye(n), "R": np.eye(m) * (not has_no_r)}


def held_vertices(polytope, steps, rng):
    """Return vertices, each held for a while so that errors build up."""
    chosen = polytope.vertices[rng.integers(len(polytope.vertices), size=steps)]
    return np.repeat(chosen, rng.integers(1, 6, steps), axis=0)[:steps]


def references(plant, options, steps, rng):
    """Return references, near and far beyond the limits, that jump, stand or are seen ahead."""
    if "track" not in options:
        return [None] * steps
    x, u = np.split(plant.rest, [len(plant.A)])
    at_rest = (
        plant.limited(x, u)[-1:] if isinstance(options["track"], str) else options["track"] @ x
    )

    def rows():
        shape = rng.choice([1, 4, 15]), len(at_rest)
        return at_rest + rng.choice([1, 10, 1e4]) * rng.normal(size=shape)

    return [rows() if rng.random() < 0.2 or not k else None for k in range(steps)]


def forecasts(plant, options, steps, rng):
    """Yield what each step is told, the push that is known, and whether that is news."""
    rows, q = np.zeros((1, plant.prior.dimension)), plant.prior.dimension
    chance = rng.choice([0, 0.08])
    for _ in range(steps):
        if is_news := rng.random() < chance:
            rows = 0.2 * rng.normal(size=(rng.integers(1, options["horizon"] + 2), q))
        yield rows if is_news or (chance and rng.random() < 0.5) else None, rows[0], is_news
        rows = rows[1:] if len(rows) > 1 else rows


def interfere(plant, mpc, rng):
    """Now and then, move the limits or go on with a copy."""
    if (draw := rng.random()) < 0.02:
        plant = plant.with_other_limits(rng)
        mpc.set_limits(**plant.limits)
    return plant, pickle.loads(pickle.dumps(mpc)) if draw > 0.98 else mpc


def assert_input_limits(plant, options, u, last):
    """The limits on the input always hold, and come before those on its change."""
    lower, upper = plant.limits["u"]
    assert (lower - 1e-6 <= u).all()
    assert (u <= upper + 1e-6).all()
    if last is not None:
        change = np.abs(u - np.clip(last, lower, upper))
        assert (change <= np.add(options.get("max_input_change", np.inf), 1e-6)).all()
