"""A quadcopter follows a figure of eight in gusts, under our controller, TinyMPC and do-mpc.

All have the same linear model, cost, limits, horizon and wind, and see the path ahead. The larger
figure asks for a little more speed than the limit allows.
"""

from __future__ import annotations

import functools
import importlib.util
import itertools
import warnings
from collections.abc import Callable, Iterator

import numpy as np
from core_timing import print_table, timed
from step_peers import silenced

from rigid_tube_mpc.arrays import Array
from rigid_tube_mpc.mpc import LinearSystem, TubeMPC
from rigid_tube_mpc.sets import Polytope

PERIOD, HORIZON, GRAVITY = 0.1, 15, 9.81  # s, steps, m/s²
# Position in m, speed in m/s, roll, pitch and yaw in rad, and their rates.
MOST_X = np.array([3, 3, 1, 1.5, 1.5, 1, 0.35, 0.35, 0.5, 3, 3, 2], dtype=float)
# Thrust beyond hovering in m/s², and the three angular accelerations in rad/s².
MOST_U = np.array([4.0, 12, 12, 6])
Q = np.diag([100.0] * 3 + [4.0] * 3 + [1.0] * 3 + [0.1] * 3)
R = np.diag([0.1, 0.01, 0.01, 0.01])
MOST_WIND = np.array([0.5, 0.5, 0.25])  # m/s²
LAP = 8.0  # s
# The half-width of the figure in m. The first stays below the speed limit, and the second does not.
SIZES = (1.2, 2.0)
TRACKED = [0, 1, 2, 8]  # the position and the yaw

# From the state and the path's states ahead, one a row, to the input and whether it was solved.
Pilot = Callable[[Array, Array], tuple[Array, bool]]


def quadcopter() -> LinearSystem:
    """Return the model about hovering. The wind is an acceleration."""
    A, B = np.zeros((12, 12)), np.zeros((12, 4))
    A[0:3, 3:6] = A[6:9, 9:12] = B[9:12, 1:4] = np.eye(3)
    A[3, 7], A[4, 6], B[5, 0] = GRAVITY, -GRAVITY, 1.0
    limits = (-MOST_X, MOST_X), (-MOST_U, MOST_U)
    return LinearSystem.from_limits(A, B, *limits, np.eye(12)[:, 3:6], PERIOD)


def figure_of_eight(size: float, steps: int) -> Array:
    """Return the positions and speeds as states, one row a step. The first lap eases in."""
    times = PERIOD * np.arange(steps + HORIZON + 2)
    angles = 2 * np.pi / LAP * (times - (1 - np.exp(-times)))
    places = size * np.column_stack([np.sin(angles), np.sin(2 * angles) / 2.5, 0 * angles])
    return np.hstack([places, np.gradient(places, PERIOD, axis=0), np.zeros((len(times), 6))])


def gusts(steps: int, rng: np.random.Generator) -> Array:
    """Return a wind that wanders with a memory of a second, and often reaches its bound."""
    wind, kept = np.zeros((steps, 3)), np.exp(-PERIOD)
    for k in range(1, steps):
        wind[k] = kept * wind[k - 1] + 0.6 * np.sqrt(1 - kept**2) * rng.standard_normal(3)
    return MOST_WIND * np.clip(wind, -1, 1)


def tube_controller(system: LinearSystem) -> TubeMPC:
    """Return our controller, which keeps its prior."""
    prior, track = Polytope.box(-MOST_WIND, MOST_WIND), np.eye(12)[TRACKED]
    return TubeMPC(system, prior, Q, R, HORIZON, learning=False, track=track, tube_gain="auto")


def ours(system: LinearSystem, preview: bool = True) -> Pilot:
    """Return our controller as a pilot. It fails at a step that is not optimal."""
    mpc = tube_controller(system)

    def pilot(x: Array, path: Array) -> tuple[Array, bool]:
        result = mpc.step(x, reference=path[: None if preview else 1, TRACKED])
        return result.u, result.status == "optimal"

    return pilot


def tinympc(system: LinearSystem, rho: float) -> Pilot:
    """Return TinyMPC's nominal MPC, warm and at its own tolerance."""
    from tinympc import TinyMPC

    controller = TinyMPC()
    limits = {"x_min": -MOST_X, "x_max": MOST_X, "u_min": -MOST_U, "u_max": MOST_U}
    controller.setup(system.A, system.B, Q, R, HORIZON + 1, rho=rho, **limits)

    def pilot(x: Array, path: Array) -> tuple[Array, bool]:
        controller.set_x0(x)
        controller.set_x_ref(np.asfortranarray(path.T))
        # Its answer does not say whether it converged, so its solver is asked.
        return controller.solve()["controls"], controller._solver.solution.solved

    return pilot


def do_mpc(system: LinearSystem) -> Pilot:
    """Return do-mpc's nominal MPC on Ipopt, with the LQR's cost on the last state."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about its optional features
        from do_mpc.controller import MPC
        from do_mpc.model import Model
    import casadi

    model = Model("discrete")
    x, u = model.set_variable("_x", "x", (12, 1)), model.set_variable("_u", "u", (4, 1))
    model.set_variable("_tvp", "aim", (12, 1))
    model.set_rhs("x", casadi.DM(system.A) @ x + casadi.DM(system.B) @ u)
    model.setup()

    controller = MPC(model)
    controller.set_param(n_horizon=HORIZON, t_step=PERIOD)
    controller.settings.supress_ipopt_output()
    miss, u = model.x["x"] - model.tvp["aim"], model.u["u"]
    last = miss.T @ system.lqr(Q, R)[1] @ miss
    controller.set_objective(mterm=last, lterm=miss.T @ Q @ miss + u.T @ R @ u)
    controller.set_rterm(u=0.0)
    for side, sign in ("lower", -1), ("upper", 1):
        controller.bounds[side, "_x", "x"] = sign * MOST_X
        controller.bounds[side, "_u", "u"] = sign * MOST_U
    aims = controller.get_tvp_template()
    controller.set_tvp_fun(lambda _: aims)
    controller.setup()
    controller.set_initial_guess()

    def pilot(state: Array, path: Array) -> tuple[Array, bool]:
        aims.master = casadi.DM(path.ravel())
        first = controller.make_step(state[:, None])
        controller.reset_history()  # its log would grow, and slow it down
        return first.ravel(), controller.solver_stats["success"]

    return pilot


def fly(pilot: Pilot, system: LinearSystem, path: Array, wind: Array) -> Iterator[list[float]]:
    """Yield each step's time, distance from the path, largest share of a limit, and success."""
    x = np.zeros(12)
    for k, d in enumerate(wind):
        ahead = path[k : k + HORIZON + 1]
        time, (u, is_solved) = timed(lambda x, ahead=ahead: pilot(x, ahead), x)
        share = (system.F @ x + system.G @ u).max()
        yield [time, np.linalg.norm(x[:3] - path[k, :3]), share, is_solved]
        x = system.A @ x + system.B @ np.clip(u, -MOST_U, MOST_U) + system.E @ d


def compare(laps: int, rng: np.random.Generator) -> None:
    """Print each pilot's time, error and broken limits."""
    system, steps = quadcopter(), round(laps * LAP / PERIOD)
    pilots = {
        "Ours": lambda: ours(system),
        "Ours, no preview": lambda: ours(system, preview=False),
    }
    peers = {f"TinyMPC, ρ = {rho}": (tinympc, rho) for rho in (0.1, 1, 10)} | {"do-mpc": (do_mpc,)}
    for name, (build, *arguments) in peers.items():
        if importlib.util.find_spec(build.__name__) is None:
            print(f"{name} is skipped: {build.__name__} is not installed")
        else:
            pilots[name] = functools.partial(build, system, *arguments)
    wind, rows = gusts(steps, rng), []
    for size in SIZES:
        path = figure_of_eight(size, steps)
        flights = {name: fly(build(), system, path, wind) for name, build in pilots.items()}
        logs = {name: np.empty((0, 4)) for name in flights}
        with silenced():
            # The machine's speed drifts, so the pilots take turns lap by lap.
            for _, (name, flight) in itertools.product(range(laps), flights.items()):
                logs[name] = np.vstack([logs[name], *itertools.islice(flight, steps // laps)])
        for name, log in logs.items():
            times, errors, shares, solved = log.T
            rows.append(
                [
                    f"{size} m",
                    name,
                    f"{np.median(times):,.0f}",
                    *(
                        f"{t:.2f}"
                        for t in np.percentile(times, [50, 99]) / np.median(logs["Ours"][:, 0])
                    ),
                    f"{np.sqrt(np.mean(errors**2)):.3f}",
                    np.count_nonzero(shares > 1 + 1e-6),
                    f"{shares.max():.3f}",
                    np.count_nonzero(solved == 0),
                ]
            )
    times = ["Median µs", "Median ÷ ours", "99% ÷ our median"]
    limits = [f"Steps of {steps} over a limit", "Most of a limit", "Unsolved or degraded"]
    print_table(["Size", "Who", *times, "RMS error, m", *limits], rows)
