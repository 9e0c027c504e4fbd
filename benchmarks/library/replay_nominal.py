"""TinyMPC and CVXPYgen as contestants, at the recorded states.

Each solves nominal MPC with our model, stage cost, limits and horizon, warm and at its own
tolerance. Neither has a tube, learns or checks its answer.
"""

from __future__ import annotations

import importlib.util
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from recorded_cases import Case, Run, Step
from replays import SET_UP, STEP, Contestant, Player, in_c, in_python, replay_program, script_record
from scipy import sparse
from step_peers import silenced
from toolchain import Toolchain, ToolError

from rigid_tube_mpc.arrays import Array

# The wheel's C++ files are an older solver than the one it runs, so they come from the sdist.
TINYMPC_VERSION = "0.0.8"
NO_LIMIT = 1e17


class TinySettings(NamedTuple):
    """TinyMPC's ρ, and its tolerance on both residuals, which is its own unless one is given."""

    rho: float
    tolerance: float = 1e-3


class OSQPSettings(NamedTuple):
    """OSQP's first ρ, which it adapts, and the iterations between its checks for convergence."""

    rho: float
    interval: int


def tinympc_in_cpp(case: Case, tools: Toolchain, folder: Path) -> Callable[..., Contestant]:
    """Build TinyMPC, and return what makes a contestant from its settings and the passes."""
    root = tools.sources("tinympc", TINYMPC_VERSION) / "tinympc" / "TinyMPC"
    sources = root / "src" / "tinympc"
    # It prints a line at every solve, which no setting turns off.
    loud = (sources / "admm.cpp").read_text()
    (sources / "quiet_admm.cpp").write_text(re.sub(r'std::cout << "Solver converged.*', "", loud))
    options = ["-std=c++17", f"-I{root / 'src'}", f"-I{root / 'include' / 'Eigen'}"]
    names = "quiet_admm.cpp", "tiny_api.cpp", "rho_benchmark.cpp"
    objects = [tools.compile(sources / name, options, is_fixed=True) for name in names]
    program = replay_program(tools, folder / "tinympc", "tinympc.cpp", options, objects)

    system, knots = case.mpc.design.system, case.mpc.design.horizon + 1
    problem = system.states, system.inputs, knots, system.A, system.B, case.Q, case.R
    problem += (box_limits(case),)
    return lambda settings, *passes: in_c(program, _records(case, settings, *problem), *passes)


def tinympc_in_python(case: Case) -> Callable[..., Contestant]:
    """Return what makes a contestant from its settings. What it prints is discarded."""
    _require("tinympc")
    from tinympc import TinyMPC

    system, knots = case.mpc.design.system, case.mpc.design.horizon + 1
    most_x, most_u = np.split(box_limits(case), [system.states])
    limits = {"x_min": -most_x, "x_max": most_x, "u_min": -most_u, "u_max": most_u}

    def start(settings: TinySettings, _: Run) -> Player:
        controller, (rho, tolerance) = TinyMPC(), settings
        controller.setup(system.A, system.B, case.Q, case.R, knots, rho=rho, **limits)
        controller.update_settings(abs_pri_tol=tolerance, abs_dua_tol=tolerance)

        def solve(step: Step) -> Array:
            controller.set_x0(step.x)
            if step.path is not None:
                controller.set_x_ref(step.path.T)
            return controller.solve()["controls"]

        def read(u: Array) -> tuple[bool, float, Array]:
            solution = controller._solver.solution
            return bool(solution.solved), solution.iter, u.copy()

        return Player(solve, read)

    return lambda settings, *_: in_python(case, lambda run: start(settings, run))


def cvxpygen_in_c(case: Case, tools: Toolchain, folder: Path) -> Callable[..., Contestant]:
    """Generate and build its OSQP. Return what makes a contestant from settings and passes."""
    _require("cvxpygen")
    from cvxpygen import cpg

    with silenced():
        cpg.generate_code(_cvxpy_problem(case), str(folder / "generated"), "OSQP", wrapper=False)
    root = folder / "generated" / "c"
    includes = "include", "solver_code", "solver_code/inc/public", "solver_code/inc/private"
    options = [f"-I{root / name}" for name in includes]
    options += ["-DHAS_PATH"] if case.has_preview else []
    files = ["src/cpg_solve.c", "src/cpg_workspace.c", "solver_code/workspace.c"]
    sources = [*(root / name for name in files), *root.glob("solver_code/src/*.c")]
    objects = [tools.compile(source, options) for source in sources]
    program = replay_program(tools, folder / "cvxpygen", "cvxpygen.c", options, objects)
    sizes = case.mpc.design.system.states, case.mpc.design.system.inputs
    return lambda settings, *passes: in_c(program, _records(case, settings, sizes), *passes)


def _cvxpy_problem(case: Case) -> object:
    """Return the sparse QP in z = (u₀, …, x₀, …). With one variable CVXPY adds none of its own."""
    import cvxpy

    system, N = case.mpc.design.system, case.mpc.design.horizon
    n, m = system.states, system.inputs
    on_states = sparse.block_diag([case.Q] * N + [system.lqr(case.Q, case.R)[1]], "csc")
    weights = sparse.block_diag([case.R] * N + [on_states], "csc")
    weights.eliminate_zeros()
    z, start = cvxpy.Variable(weights.shape[0], name="z"), cvxpy.Parameter(n, name="start")
    inputs, states = z[: N * m], z[N * m :]
    cost = cvxpy.quad_form(z, (weights + weights.T) / 2, assume_PSD=True)
    if case.has_preview:
        path = cvxpy.Parameter((N + 1) * n, name="path", value=np.zeros((N + 1) * n))
        cost -= 2 * path @ (on_states @ states)
    start.value = np.zeros(n)

    A, B = (sparse.kron(sparse.eye(N), sparse.csc_matrix(M), "csc") for M in (system.A, system.B))
    most_x, most_u = np.split(box_limits(case), [n])
    most = np.concatenate([np.tile(most_u, N), np.full(n, NO_LIMIT), np.tile(most_x, N)])
    limited = np.flatnonzero(most < NO_LIMIT)
    constraints = [
        states[:n] == start,
        states[n:] == A @ states[:-n] + B @ inputs,
        z[limited] <= most[limited],
        z[limited] >= -most[limited],
    ]
    return cvxpy.Problem(cvxpy.Minimize(cost), constraints)


def box_limits(case: Case) -> Array:
    """Return the limit on each state, then on each input. In every case they form a centred box."""
    system = case.mpc.design.system
    return 1 / np.hstack([system.F, system.G]).max(axis=0).clip(1 / NO_LIMIT)


def _records(case: Case, *set_up: ArrayLike) -> Iterator[Array]:
    for run in case.runs:
        yield script_record(SET_UP, *set_up)
        for step in run.steps:
            yield script_record(STEP, step.x, step.path if case.has_preview else [])


def _require(module: str) -> None:
    if importlib.util.find_spec(module) is None:
        raise ToolError(f"{module} is not installed")
