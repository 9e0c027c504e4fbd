"""Systems for the core's tests, and answers computed without the core."""

import functools
from typing import NamedTuple

import numpy as np
from mass_chains import chain_problem
from scipy.optimize import linprog

from rigid_tube_mpc.learning import Learner
from rigid_tube_mpc.mpc import LinearSystem, TubeDesign, TubeMPC
from rigid_tube_mpc.sets import Polytope

START = np.array([-12.0, 5.0])
_TIGHT = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}


class Problem(NamedTuple):
    system: LinearSystem
    prior: Polytope
    Q: np.ndarray
    R: np.ndarray
    horizon: int = 8


def limits(states, inputs):
    """Return F and G of |x| ≤ states and |u| ≤ inputs. An infinite limit has no rows."""
    sizes = np.concatenate([states, inputs])
    rows = np.kron(np.diag(1 / sizes)[np.isfinite(sizes)], [[1], [-1]])
    return rows[:, : len(states)], rows[:, len(states) :]


def centred_box(half_widths):
    return Polytope.box(-np.asarray(half_widths), half_widths)


def case_study():
    system = LinearSystem([[1, 0.5], [0, 1]], [0, 0.5], *limits([15, np.inf], [2]))
    return Problem(system, centred_box([0.5, 0.2]), np.eye(2), np.array([[0.1]]))


@functools.cache
def case_design(tube="maximal"):
    return TubeDesign(*case_study(), tube=tube)


def controller(design=None, solver="daqp", min_samples=None, window=None):
    design = design or case_design()
    return TubeMPC.from_design(design, Learner(design.prior, min_samples, window), solver)


def mass_chain(masses, period=0.2, horizon=10):
    return Problem(*chain_problem(masses, period), horizon)


def random_problem(seed):
    """Return a problem whose size, stability, constraints and prior all depend on the seed."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(1, 5))
    m = int(rng.integers(1, min(n, 3) + 1))
    A, B = rng.normal(size=(n, n)), rng.normal(size=(n, m))
    A *= rng.choice([0.5, 0.9, 1.0, 1.3]) / np.abs(np.linalg.eigvals(A)).max()
    F, G = limits(rng.uniform(2, 10, n), rng.uniform(1, 3, m))
    kind = rng.integers(6)
    if kind == 1:  # mixed
        F = np.vstack([F, 0.3 * rng.normal(size=(2, n))])
        G = np.vstack([G, 0.3 * rng.normal(size=(2, m))])
    elif kind == 2:  # one-sided
        F, G = F[::2], G[::2]
    elif kind == 3:  # a single row
        row = rng.integers(len(F), size=1)
        F, G = F[row], G[row]
    elif kind == 4:  # no input limits
        F, G = F[: 2 * n], G[: 2 * n]
    elif kind == 5:  # no state limits
        F, G = F[2 * n :], G[2 * n :]

    q = int(rng.integers(1, n + 1)) if rng.random() < 0.4 else n
    E = rng.normal(size=(n, q)) if q < n else None
    shape = rng.integers(4)
    if shape == 0:
        prior = Polytope.box(-rng.uniform(0.002, 0.05, q), rng.uniform(0.0, 0.05, q))
    elif shape == 1:  # without the origin
        prior = Polytope.box(np.full(q, 0.01), rng.uniform(0.02, 0.04, q))
    else:
        prior = Polytope.from_vertices(0.02 * rng.normal(size=(q + 3, q)))
    if shape == 3:  # by inequalities alone, some of them repeated or redundant
        prior = Polytope(np.vstack([prior.A, prior.A[:2], np.ones(q)]), [*prior.b, *prior.b[:2], 9])
    Q, R = np.diag(rng.uniform(0.1, 3, n)), np.diag(rng.uniform(0.1, 3, m))
    return Problem(LinearSystem(A, B, F, G, E), prior, Q, R, int(rng.integers(1, 13)))


def in_other_units(problem, states, inputs, disturbances, cost=1.0):
    """Return the same problem with x, u, d and the cost multiplied by the given factors."""
    old, X, U, D = problem.system, states[:, None], inputs[:, None], disturbances[:, None]
    system = LinearSystem(
        X * old.A / X.T, X * old.B / U.T, old.F / X.T, old.G / U.T, X * old.E / D.T
    )
    prior = Polytope(problem.prior.A / D.T, problem.prior.b)
    Q, R = cost * problem.Q / X / X.T, cost * problem.R / U / U.T
    return Problem(system, prior, Q, R, problem.horizon)


def support(A, b, direction):
    # linprog drops small entries, so every row gets length 1.
    norms, length = np.linalg.norm(A, axis=1) + 1e-300, np.linalg.norm(direction) + 1e-300
    A, b = A / norms[:, None], np.minimum(b, 1e18 * norms) / norms
    answer = linprog(-direction / length, A, b, bounds=(None, None), options=_TIGHT)
    return -answer.fun * length if answer.status == 0 else np.inf


def batch_alpha(prior, samples):
    """Solve the paper's LP as printed, with rows for every sample: y + αW holds them, within W."""
    A, b = prior.A, prior.b
    holds = np.tile(np.column_stack([-A, -b]), (len(samples), 1))
    rows = np.vstack([holds, np.column_stack([A, b])])
    bounds = np.concatenate([-(samples @ A.T).ravel(), b])
    ranges = [(None, None)] * A.shape[1] + [(0, 1)]
    return linprog(np.eye(len(ranges))[-1], rows, bounds, bounds=ranges, options=_TIGHT).fun


def predicted_rows(system, K, horizon, steps):
    """Return Fs + Gu at each step as rows in (s₀, c), by simulating the nominal system."""
    n, m = system.B.shape
    size = n + m * horizon
    state, stages = np.eye(n, size), []
    for step in range(steps):
        u = K @ state + np.eye(m, size, n + m * step)
        stages.append(system.F @ state + system.G @ u)
        state = system.A @ state + system.B @ u
    return stages


def nu_is_valid(system, K, horizon, room, nu):
    """Whether the constraints of steps 0 to ν imply those of the next, by one LP for each row."""
    *earlier, following = predicted_rows(system, K, horizon, nu + 2)
    A, b = np.vstack(earlier), np.tile(room, nu + 1)
    return all(support(A, b, row) <= most + 1e-7 for row, most in zip(following, room, strict=True))


def edge_state(mpc, direction, limit=1e3):
    """Return the last feasible state on a ray from the tube's centre, found by bisection."""
    design, learned = mpc.design, mpc.learned
    inner = learned.offset + learned.alpha * design.prior.centre
    centre = np.linalg.solve(np.eye(len(design.Phi)) - design.Phi, design.system.E @ inner)
    low, high = 0.0, limit
    for _ in range(30):
        middle = (low + high) / 2
        feasible = mpc.solve(centre + middle * direction).status == "optimal"
        low, high = (middle, high) if feasible else (low, middle)
    return centre + low * direction


def drive(mpc, x, disturbances):
    """Run the closed loop. Return the largest Fx + Gu and the reasons of the degraded steps."""
    system, worst, reasons = mpc.design.system, -np.inf, []
    mpc.reset_history()
    for d in disturbances:
        result = mpc.step(x)
        worst = max(worst, (system.F @ x + system.G @ result.u).max())
        if result.status != "optimal":
            reasons.append(result.reason)
        x = system.A @ x + system.B @ result.u + system.E @ d
    return worst, reasons


def vertex_disturbances(mpc, steps, rng):
    """Return vertices of the set in force, each held for a few steps so that errors build up."""
    vertices = mpc.learned.offset + mpc.learned.alpha * mpc.design.prior.vertices
    chosen = vertices[rng.integers(len(vertices), size=steps)]
    return np.repeat(chosen, rng.integers(1, 12, steps), axis=0)[:steps]


def sliding_mass(period=0.2, position=5.0, speed=np.inf, force=1.0):
    """Return a unit mass with limits of the given sizes, pushed by u + d."""
    B, most = [period**2 / 2, period], np.array([position, speed])
    A = [[1, period], [0, 1]]
    return LinearSystem.from_limits(A, B, x=(-most, most), u=(-force, force), E=B)


def closed_loop(mpc, x, disturbances, reference=None, system=None, measure=lambda x: x):
    """Return the states at which the steps were taken, and their results."""
    system, x, states, results = system or mpc.design.system, np.array(x, float), [], []
    for d in disturbances:
        states.append(x)
        results.append(mpc.step(measure(x), reference=reference))
        x = system.A @ x + system.B @ results[-1].u + system.E @ np.atleast_1d(d)
    return np.array(states), results


def statuses(results):
    return {result.status for result in results}


def one_sided_problem(seed):
    """Return a sampled plant of 2 to 6 states, most of whose limits have only one side."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 7))
    m = int(rng.integers(1, 3))
    A, B = rng.normal(size=(n, n)), rng.normal(size=(n, m))
    if rng.random() < 0.5:  # integrators and lags in a chain
        A = np.eye(n, k=1) - np.diag(rng.choice([0, 0.5, 2, 20], n))
        B[:, 0] = np.eye(n)[-1]
    sides = rng.uniform(2, 10, (2, n + m)) * [[-1], [1]]
    sides[rng.random(sides.shape) < 0.6] *= np.inf
    sides[0, 0] = -5.0
    period = rng.choice([0.05, 0.1, 0.2, 0.5])
    system = LinearSystem.from_limits(A, B, sides[:, :n], sides[:, n:], period=period)
    Q, R = np.diag(rng.uniform(0.1, 3, n)), np.diag(rng.uniform(0.1, 3, m))
    return Problem(system, centred_box(np.full(n, 1e-3)), Q, R, int(rng.integers(1, 13)))


def truck_line(count, period, weight):
    """Return trucks with a lag, each with a least gap to the one ahead and no largest."""
    own, ahead = [[0, 1, 0], [0, 0, -1], [0, 0, -2]], np.outer([0, 1, 0], [0, 0, 1])
    A = np.kron(np.eye(count), own) + np.kron(np.eye(count, k=-1), ahead)
    B, E = np.kron(np.eye(count), [[0], [0], [2]]), np.eye(3 * count)[1]
    least = [-30, -np.inf, -np.inf] * count
    system = LinearSystem.from_limits(A, B, (least, np.inf), (-10, 3), E, period)
    return Problem(system, centred_box([1.0]), np.diag([1, 1, 0] * count), weight * np.eye(count))
