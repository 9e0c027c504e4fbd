"""Other controllers on the case study. Each is built once, and only its solve is timed.

A solve returns the input, or `None` when it fails.
"""

from __future__ import annotations

import contextlib
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from types import SimpleNamespace

import daqp
import numpy as np
from core_timing import MAX_ERROR, MAX_INPUT, Q, R

from rigid_tube_mpc.arrays import Array
from rigid_tube_mpc.mpc import TubeDesign
from rigid_tube_mpc.sets import Polytope

Solve = Callable[[Array], "Array | None"]
# For the whole set, ampyc's ellipsoid takes more than the input limit and no state is feasible.
AMPYC_SHARE = 0.1


@contextlib.contextmanager
def silenced() -> Iterator[None]:
    """Discard what is printed, at the least cost: TinyMPC writes a line for every solve."""
    sys.stdout.flush()
    kept = os.dup(1)
    with Path(os.devnull).open("w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
        try:
            yield
        finally:
            os.dup2(kept, 1)
            os.close(kept)


def bare_daqp(H: Array, A: Array) -> Solve:
    """Return a warm DAQP solve from the bounds to the plan, with nothing around it."""
    model = daqp.Model()
    model.settings = {"primal_tol": 1e-9}
    model.setup(H, None, A, np.ones(len(A)))
    update, solve = model.update, model.solve

    def plan(b: Array) -> Array | None:
        update(None, None, None, b)
        z, _, flag, _ = solve()
        return z if flag == 1 else None

    return plan


def ipopt(H: Array, A: Array) -> Solve:
    """Return Ipopt's solve of the same QP, told that it is one and started at its last plan."""
    import casadi

    z = casadi.SX.sym("z", len(H))
    cost, rows = casadi.sparsify(casadi.DM(H)), casadi.sparsify(casadi.DM(A))
    options = {"print_level": 0, "sb": "yes", "hessian_constant": "yes", "jac_d_constant": "yes"}
    problem = {"x": z, "f": z.T @ cost @ z / 2, "g": rows @ z}
    solver = casadi.nlpsol("qp", "ipopt", problem, {"print_time": False, "ipopt": options})
    last = casadi.DM.zeros(len(H))

    def plan(b: Array) -> Array | None:
        nonlocal last
        last = solver(x0=last, ubg=b)["x"]
        return last.full().ravel()

    return plan


def tinympc(design: TubeDesign, rho: float) -> Solve:
    """Return TinyMPC's nominal MPC: warm, at its own tolerance, and with no tube."""
    from tinympc import TinyMPC

    system, controller = design.system, TinyMPC()
    states, inputs = np.array([MAX_ERROR, 1e9]), np.array([MAX_INPUT])
    limits = {"x_min": -states, "x_max": states, "u_min": -inputs, "u_max": inputs}
    controller.setup(system.A, system.B, Q, R, design.horizon + 1, rho=rho, **limits)

    def command(x: Array) -> Array:
        controller.set_x0(x)
        return controller.solve()["controls"]

    return command


def ampyc(design: TubeDesign, disturbances: Polytope) -> Solve:
    """Return ampyc's RMPC: an ellipsoidal tube with its own gain, and a plan that ends at 0."""
    from ampyc.controllers import RMPC

    system, both_sides = design.system, np.array([[1.0], [-1.0]])
    plant = SimpleNamespace(
        n=2,
        m=1,
        A=system.A,
        B=system.B,
        X=SimpleNamespace(A=both_sides * [1, 0], b=np.full(2, MAX_ERROR)),
        U=SimpleNamespace(A=both_sides, b=np.full(2, MAX_INPUT)),
        W=disturbances.scaled(AMPYC_SHARE),
    )
    controller = RMPC(plant, SimpleNamespace(N=design.horizon, Q=Q, R=R), rho=0.7)

    def command(x: Array) -> Array | None:
        # ECOS is quicker here than Clarabel, which CVXPY would choose.
        inputs, states, error = controller.solve(x, solver="ECOS")
        return None if error else inputs[:, 0] + controller.K @ (x - states[:, 0])

    return command


def do_mpc(design: TubeDesign, disturbances: Polytope) -> Solve:
    """Return do-mpc's multi-stage MPC on its smallest tree: a branch for each corner of the box."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about its optional features
        from do_mpc.controller import MPC
        from do_mpc.model import Model
    import casadi

    model = Model("discrete")
    x, u = model.set_variable("_x", "x", (2, 1)), model.set_variable("_u", "u")
    w = casadi.vertcat(model.set_variable("_p", "w1"), model.set_variable("_p", "w2"))
    model.set_rhs("x", casadi.DM(design.system.A) @ x + casadi.DM(design.system.B) @ u + w)
    model.setup()

    controller = MPC(model)
    controller.set_param(n_horizon=design.horizon, n_robust=1, t_step=0.5)
    controller.settings.supress_ipopt_output()
    x, u = model.x["x"], model.u["u"]
    controller.set_objective(mterm=x.T @ design.P @ x, lterm=x.T @ Q @ x + u.T @ R @ u)
    controller.set_rterm(u=0.0)
    for side, sign in ("lower", -1), ("upper", 1):
        controller.bounds[side, "_x", "x"] = sign * np.array([MAX_ERROR, np.inf])
        controller.bounds[side, "_u", "u"] = sign * MAX_INPUT
    w1, w2 = np.transpose(disturbances.bounds)
    controller.set_uncertainty_values(w1=w1, w2=w2)
    controller.setup()
    controller.set_initial_guess()

    def command(state: Array) -> Array | None:
        first = controller.make_step(state[:, None])
        controller.reset_history()  # its log would grow, and slow it down
        return first[0] if controller.solver_stats["success"] else None

    return command
