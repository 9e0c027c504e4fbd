"""Keep a car in its lane from a noisy camera, with a steering rack that turns only so fast.

The driver's wish moves from the lane's middle to beyond its left edge, and back. The car gets as
near as the gusts and the camera allow. Run it with `python examples/lane_keeping.py [PICTURE]`.
"""

import sys

import numpy as np

from rigid_tube_mpc.mpc import LinearSystem, OutputTubeMPC, plot_run, simulate
from rigid_tube_mpc.sets import Polytope

SPEED, PERIOD = 20.0, 0.1  # m/s, s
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
noise = np.array([0.02, 0.002])  # m, rad
mpc = OutputTubeMPC(
    car,
    Polytope.box([-800], [800]),
    Q=np.diag([1.0, 50, 0, 0]),
    R=500,
    horizon=15,
    C=np.eye(2, 4),  # the camera sees the offset and the heading
    noise=Polytope.box(-noise, noise),
    start=np.zeros(4),
    shape="facets",
    track=[[1, 0, 0, 0]],
    max_input_change=MAX_STEERING_RATE * PERIOD,
)

# The controller does not see a wish coming, so each is a stretch of its own.
run, crosswind = np.zeros(4), Polytope.box([100], [300])
for seconds, wish in (2, 0.0), (33, 1.0), (13, -0.4), (12, 0.0):
    run = simulate(mpc, run, round(seconds / PERIOD), disturbances=crosswind, reference=[wish])

offsets, rates, targets = run.states[:, 0], run.changes / PERIOD, run.targets[:, 0]
print(f"Optimal steps: {run.optimal.sum()} of {len(run)}")
print(f"True offset: at most {np.abs(offsets).max():.2f} m of {MAX_OFFSET}")
print(f"Steering rate: at most {np.abs(rates).max():.3f} rad/s of {MAX_STEERING_RATE}")
print(
    f"Nearest target to the edge: {targets[50]:.2f} m at first, {targets[340]:.2f} m once learned"
)

picture = sys.argv[1] if len(sys.argv) > 1 else "output/lane_keeping.png"
states = ["offset (m)", "heading (rad)", None, None]
plot_run(run, picture, states=states, inputs="steering (rad)", period=PERIOD)
print(f"The plot is in {picture}")
