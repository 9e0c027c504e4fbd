"""Keep a car in its lane from a noisy camera, with a steering rack that turns only so fast.

The driver's wish moves from the lane's middle to beyond its left edge, and back. The car gets as
near as the gusts and the camera allow. Run it with `python examples/lane_keeping.py [PICTURE]`.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from rigid_tube_mpc.mpc import LinearSystem, OutputTubeMPC
from rigid_tube_mpc.sets import Polytope

SPEED, PERIOD, SECONDS = 20.0, 0.1, 60  # m/s, s, s
MAX_OFFSET = 0.85  # m: a car 1.8 m wide in a lane of 3.5 m
MAX_STEERING, MAX_STEERING_RATE = 0.06, 0.15  # rad and rad/s, at the wheels
MASS, INERTIA = 1500.0, 2500.0  # kg, kg m²
FRONT, REAR = 1.2, 1.5  # m from the centre of mass to each axle
STIFFNESS = 80e3  # N/rad for each axle

# The single-track model. x = (offset from the lane's middle, heading, sideways speed, yaw rate).
slips = -np.array([[0, 0, 1, FRONT], [0, 0, 1, -REAR]]) / SPEED
from_forces = np.array([[0, 0], [0, 0], [1 / MASS, 1 / MASS], [FRONT / INERTIA, -REAR / INERTIA]])
kinematics = np.array([[0, SPEED, 1, 0], [0, 0, 0, 1], [0, 0, 0, -SPEED], [0, 0, 0, 0]])
bound = np.array([MAX_OFFSET, np.inf, np.inf, np.inf])
car = LinearSystem.from_limits(
    kinematics + STIFFNESS * from_forces @ slips,
    STIFFNESS * from_forces[:, :1],
    x=(-bound, bound),
    u=(-MAX_STEERING, MAX_STEERING),
    E=[0, 0, 1 / MASS, 0],  # a side force in N
    period=PERIOD,
)
C = np.eye(2, 4)  # the camera sees the offset and the heading
noise = np.array([0.02, 0.002])  # m, rad
mpc = OutputTubeMPC(
    car,
    Polytope.box([-800], [800]),
    Q=np.diag([1.0, 50, 0, 0]),
    R=500,
    horizon=15,
    C=C,
    noise=Polytope.box(-noise, noise),
    start=np.zeros(4),
    shape="facets",
    track=[[1, 0, 0, 0]],
    max_input_change=MAX_STEERING_RATE * PERIOD,
)

rng, x = np.random.default_rng(0), np.zeros(4)
times = PERIOD * np.arange(round(SECONDS / PERIOD))
wishes = np.select([times < 2, times < 35, times < 48], [0.0, 1.0, -0.4], 0.0)
offsets, targets, steering, optimal = [], [], [], 0
for wish in wishes:
    result = mpc.step(C @ x + rng.uniform(-noise, noise), reference=[wish])
    offsets.append(x[0])
    targets.append(result.target[0])
    steering.append(result.u[0])
    optimal += result.status == "optimal"
    x = car.A @ x + car.B @ result.u + car.E @ rng.uniform(100, 300, 1)  # a gusty crosswind

rates = np.diff(steering) / PERIOD
print(f"Optimal steps: {optimal} of {len(times)}")
print(f"True offset: at most {np.abs(offsets).max():.2f} m of {MAX_OFFSET}")
print(f"Steering rate: at most {np.abs(rates).max():.3f} rad/s of {MAX_STEERING_RATE}")
print(
    f"Nearest target to the edge: {targets[50]:.2f} m at first, {targets[340]:.2f} m once learned"
)

figure = Figure(figsize=(8, 5), layout="constrained")
above, below = figure.subplots(2, sharex=True)
above.plot(times, wishes, ":", color="grey", label="reference")
above.plot(times, offsets, label="true offset")
above.plot(times, targets, linewidth=1, label="target")
above.set(ylabel="offset (m)")
above.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
below.plot(times[1:], rates, linewidth=1)
below.set(xlabel="time (s)", ylabel="steering rate (rad/s)")
for axes, limit in (above, MAX_OFFSET), (below, MAX_STEERING_RATE):
    axes.hlines([-limit, limit], 0, SECONDS, color="black", linestyle="--", linewidth=1)
picture = Path(sys.argv[1] if len(sys.argv) > 1 else "output/lane_keeping.png")
picture.parent.mkdir(parents=True, exist_ok=True)
figure.savefig(picture, dpi=120)
print(f"The plot is in {picture}")
