"""Warm a cold room, with heat gains that are far smaller than the designer feared.

The states are the temperatures of the air and the walls, in kelvin from the set point. The input
is the heater's power and the disturbance is the stray heat, both in kW from their usual values.
Run it with `python examples/heated_room.py`.
"""

import numpy as np

from rigid_tube_mpc.mpc import LinearSystem, TubeMPC
from rigid_tube_mpc.sets import Polytope

A = np.array([[0.80, 0.15], [0.03, 0.96]])  # one step is five minutes
B = np.array([[0.5], [0.0]])
# Fx + Gu ≤ 1: the air stays between −4 and +0.5 K, and the heater within ±1.5 kW.
F = np.array([[1 / 0.5, 0], [-1 / 4, 0], [0, 0], [0, 0]])
G = np.array([[0], [0], [1 / 1.5], [-1 / 1.5]])
room = LinearSystem(A, B, F, G, E=B)  # stray heat enters where the heater's does

prior = Polytope.box([-1.5], [1.5])
mpc = TubeMPC(room, prior, Q=np.diag([1.0, 0.1]), R=0.2, horizon=12)
x = np.array([-3.0, -3.0])
print(f"With the prior alone: {mpc.solve(x).status} ({mpc.solve(x).reason})")

rng = np.random.default_rng(0)
mpc.learn(rng.uniform(-0.1, 0.4, (200, 1)))  # stray heat from earlier records
lower, upper = mpc.learned.polytope.bounds
print(f"Learned stray heat: {lower[0]:.2f} to {upper[0]:.2f} kW")

air, heater, optimal = [], [], 0
for stray in rng.uniform(-0.1, 0.4, (96, 1)):
    result = mpc.step(x)  # also learns from the step before
    x = A @ x + B @ (result.u + stray)
    air.append(x[0])
    heater.append(result.u[0])
    optimal += result.status == "optimal"

print(f"Optimal steps: {optimal} of {len(air)}")
print(f"Air: {min(air):.2f} to {max(air):.2f} K, and {air[-1]:.2f} K after eight hours")
print(f"Heater: {min(heater):.2f} to {max(heater):.2f} kW")
