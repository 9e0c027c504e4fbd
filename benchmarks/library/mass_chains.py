"""The systems that scaling.py times, and on which the tests check the guarantees."""

from __future__ import annotations

import numpy as np
from scipy.linalg import expm

from rigid_tube_mpc.arrays import Array
from rigid_tube_mpc.mpc import LinearSystem
from rigid_tube_mpc.sets import Polytope


def chain_problem(masses: int, period: float) -> tuple[LinearSystem, Polytope, Array, Array]:
    """Return the system, prior, Q and R of unit masses and springs between two walls.

    A force acts on every other mass.
    """
    stiffness = 2 * np.eye(masses) - np.eye(masses, k=1) - np.eye(masses, k=-1)
    forces = np.eye(masses)[:, ::2]
    n, m = 2 * masses, forces.shape[1]
    flow = np.zeros((n + m, n + m))
    flow[:masses, masses:n] = np.eye(masses)
    flow[masses:n] = np.hstack([-stiffness, -0.1 * stiffness, forces])
    step = expm(period * flow)
    limits = np.kron(np.diag([1 / 4] * n + [1] * m), [[1], [-1]])
    system = LinearSystem(step[:n, :n], step[:n, n:], limits[:, :n], limits[:, n:])
    drift = np.full(n, 0.02 * period)
    return system, Polytope.box(-drift, drift), np.eye(n), np.eye(m)
