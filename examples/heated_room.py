"""Heat a room as little as comfort allows. See what learning, a forecast and a setback each save.

The reference lies on the lower limit, so the controller stays as far above it as its tube needs.
The prior fears draughts that never come. Temperatures are in kelvin above the outside's mean of
5 °C, and heat is in kW. Run it with `python examples/heated_room.py [PICTURE]`.
"""

import sys

import numpy as np

from rigid_tube_mpc.mpc import LinearSystem, Run, TubeMPC, plot_run, simulate
from rigid_tube_mpc.sets import Polytope

OUTSIDE, COLDEST, COLDEST_AT_NIGHT, WARMEST = 5.0, 20.0, 16.0, 24.0  # °C
PERIOD, HOURS, HORIZON = 1 / 6, 96, 12  # h, h, steps
STEPS = round(HOURS / PERIOD)

# The air and the walls: heat capacities in kWh/K, and conductances in kW/K.
AIR, WALLS = 0.15, 2.0
AIR_TO_WALLS, AIR_TO_OUTSIDE, WALLS_TO_OUTSIDE = 0.2, 0.05, 0.05
A = [
    [-(AIR_TO_WALLS + AIR_TO_OUTSIDE) / AIR, AIR_TO_WALLS / AIR],
    [AIR_TO_WALLS / WALLS, -(AIR_TO_WALLS + WALLS_TO_OUTSIDE) / WALLS],
]
B = [[1 / AIR], [0]]
# d is the heat from the sun, people and draughts, and the temperature outside.
E = [[1 / AIR, AIR_TO_OUTSIDE / AIR], [0, WALLS_TO_OUTSIDE / WALLS]]

COLDEST_STATE, WARMEST_STATE = [COLDEST - OUTSIDE, -np.inf], [WARMEST - OUTSIDE, np.inf]
room = LinearSystem.from_limits(A, B, (COLDEST_STATE, WARMEST_STATE), (0, 4), E=E, period=PERIOD)
# With a forecast, the prior need hold only its error. Without, it must hold the weather too.
PRIORS = {True: Polytope.box([-0.7, -2], [0.3, 2]), False: Polytope.box([-0.7, -7], [0.8, 7])}

# The run starts at 22:00, when the night begins.
clock = (22 + np.arange(STEPS + HORIZON) / 6) % 24
is_night = (clock >= 22) | (clock < 7)
sun = 0.5 * np.maximum(np.cos((clock - 12) * np.pi / 12) - 0.4, 0) / 0.6
forecast = np.column_stack([sun, 5 * np.cos((clock - 15) * np.pi / 12)])
weather = forecast + np.random.default_rng(0).uniform([-0.05, -0.7], [0.2, 0.7], forecast.shape)


def heat(learning: bool, forecasting: bool, setback: bool) -> Run:
    """Return four days of heating."""
    prior, Q = PRIORS[forecasting], np.diag([1.0, 0.0])
    mpc = TubeMPC(room, prior, Q, 0.2, HORIZON, learning=learning, shape="facets", track=[[1, 0]])
    coldest = np.where(setback & is_night, COLDEST_AT_NIGHT, COLDEST)[:, None] - OUTSIDE
    # The controller sees the morning's limit coming, and warms the room just in time.
    mpc.set_limits(x=(np.pad(coldest, [(0, 0), (0, 1)], constant_values=-np.inf), WARMEST_STATE))
    start, known = np.array([21.0, 17.8]) - OUTSIDE, forecast if forecasting else None
    return simulate(mpc, start, disturbances=weather[:STEPS], reference=coldest, forecast=known)


# Each run adds one measure to those before it.
runs = {
    "prior alone": heat(learning=False, forecasting=False, setback=False),
    "learning": heat(learning=True, forecasting=False, setback=False),
    "forecast": heat(learning=True, forecasting=True, setback=False),
    "night setback": heat(learning=True, forecasting=True, setback=True),
}
before = None
for name, run in runs.items():
    used, by_day = PERIOD * run.inputs.sum(), run.states[~is_night[:STEPS], 0] + OUTSIDE
    saving = "" if before is None else f", saves {before - used:4.1f} kWh more"
    print(
        f"{name:>13}: {used:.1f} kWh in {HOURS} h, never below {by_day.min():.2f} °C by day, "
        f"{run.optimal.mean():.0%} optimal{saving}"
    )
    before = used

picture = sys.argv[1] if len(sys.argv) > 1 else "output/heated_room.png"
names = {"states": ["air (°C)", "walls (°C)"], "inputs": "heater (kW)", "time_unit": "h"}
plot_run(runs["night setback"], picture, period=PERIOD, operating_point=([OUTSIDE] * 2, 0), **names)
print(f"The plot is in {picture}")
