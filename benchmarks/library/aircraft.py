"""The AFTI-16 aircraft (Kapasouris, Athans and Stein, 1988), whose speed is a very slow mode."""

from __future__ import annotations

from typing import Any

import numpy as np

from rigid_tube_mpc.mpc import LinearSystem
from rigid_tube_mpc.sets import Polytope

# Speed in ft/s, then attack angle, pitch rate and pitch in degrees. The inputs are two flaps.
A = [
    [-0.0151, -60.5651, 0, -32.174],
    [-0.0001, -1.3411, 0.9929, 0],
    [0.00018, 43.2541, -0.86939, 0],
    [0, 0, 1, 0],
]
B = [[-2.516, -13.136], [-0.1689, -0.2514], [-17.251, -1.5766], [0, 0]]
ANGLES = np.eye(4)[[1, 3]]


def aircraft_problem() -> tuple[Any, ...]:
    """Return the system at 50 ms, a prior on the flaps' error, Q, R and the horizon."""
    most = np.array([np.inf, 0.5, np.inf, 100.0])
    system = LinearSystem.from_limits(A, B, x=(-most, most), u=(-25, 25), E=B, period=0.05)
    prior = Polytope.box([-0.05, -0.05], [0.05, 0.05])
    return system, prior, 100 * ANGLES.T @ ANGLES, 0.01 * np.eye(2), 10
