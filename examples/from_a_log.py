"""From the log of a nonlinear plant to a fitted model, a prior and a controller.

A pump fills one tank, which drains into a second. Each outflow goes with the root of its level.
The controller sees only the log. What the linear model misses becomes its disturbance, so the prior
holds only where the log has been, and the limits keep the plant there. Levels are in cm, and the
pump's flow in % of its most. Run it with `python examples/from_a_log.py [PICTURE]`.
"""

import sys

import numpy as np

from rigid_tube_mpc.mpc import LinearSystem, TubeMPC, plot_run, simulate
from rigid_tube_mpc.sets import Polytope

PERIOD = 5.0  # s
LOWEST, HIGHEST, PUMP = np.array([8.0, 8.0]), np.array([30.0, 30.0]), np.array([30.0, 90.0])
UNSTEADY = 0.5  # how far the pump's flow strays from what is asked
rng = np.random.default_rng(0)


def plant(levels: np.ndarray, pump: float) -> np.ndarray:
    """Return the levels one period later."""
    inflow = 0.012 * pump
    for _ in range(10):
        first, second = 0.16 * np.sqrt(levels)
        levels = levels + PERIOD / 10 * np.array([inflow - first, first - second])
    return levels


# 1. The log: two hours in which the pump jumps about its range. Yours would come from a file.
pumps = np.repeat(rng.uniform(*PUMP, 120), 12)
logged = [np.array([20.0, 20.0])]
for pump in pumps:
    logged.append(plant(logged[-1], pump + rng.uniform(-UNSTEADY, UNSTEADY)))

# 2. The model, by least squares about the log's mean.
usual_levels, usual_pump = np.mean(logged, axis=0), pumps.mean()
states = logged - usual_levels
causes = np.column_stack([states[:-1], pumps - usual_pump])
fit = np.linalg.lstsq(causes, states[1:], rcond=None)[0].T
residuals = states[1:] - causes @ fit.T
limits = {"x": (LOWEST - usual_levels, HIGHEST - usual_levels), "u": PUMP - usual_pump}
tanks = LinearSystem.from_limits(fit[:, :2], fit[:, 2], **limits)

# 3. The prior: the residuals' box, and half as much again for what the log has not shown.
prior = Polytope.box(1.5 * residuals.min(axis=0), 1.5 * residuals.max(axis=0))

# 4. The controller, which starts from the residuals as its samples.
mpc = TubeMPC(
    tanks,
    prior,
    Q=np.diag([0.0, 1.0]),
    R=0.0,
    change_weight=0.01,
    horizon=15,
    tube_gain="auto",
    track=[[0, 1]],
    shape="facets",
)
mpc.learn(residuals)

# 5. The closed loop, with the true plant in the model's coordinates.
run = simulate(
    mpc,
    start=[0, 0],
    steps=300,
    reference=np.repeat([14.0, 25.0, 18.0], 100)[:, None] - usual_levels[1],
    plant=lambda x, u, d: plant(x + usual_levels, u[0] + d[0] + usual_pump) - usual_levels,
    disturbances=Polytope.box([-UNSTEADY], [UNSTEADY]),
    seed=rng,
)
levels, optimal = run.states + usual_levels, run.optimal.sum()
misses = (run.tracked - run.references)[[75, 175, 275]]

print(f"A = {tanks.A.round(3).tolist()}, B = {tanks.B.round(4).tolist()}")
print(f"The prior runs from {prior.bounds[0].round(2)} to {prior.bounds[1].round(2)} cm a step")
print(f"{optimal} of {len(run)} steps optimal, {mpc.outside_prior} samples outside the prior")
print(f"The first tank peaks at {levels[:, 0].max():.1f} of {HIGHEST[0]:.0f} cm")
print(f"The second settles within {np.abs(misses).max():.2f} cm of each reference")

picture = sys.argv[1] if len(sys.argv) > 1 else "output/from_a_log.png"
names = {"states": ["first tank (cm)", "second tank (cm)"], "inputs": "pump (%)"}
plot_run(run, picture, period=PERIOD, operating_point=(usual_levels, usual_pump), **names)
print(f"The plot is in {picture}")
