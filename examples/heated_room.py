"""Heat a room as little as its comfort limit allows, and see what learning saves.

The reference lies on the lower limit, so the controller stays as far above it as its tube needs.
The prior fears draughts that never come. Temperatures are in kelvin above the outside's 5 °C,
and heat is in kW. Run it with `python examples/heated_room.py [PICTURE]`.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from rigid_tube_mpc.mpc import LinearSystem, TubeMPC
from rigid_tube_mpc.sets import Polytope

OUTSIDE, COLDEST, WARMEST = 5.0, 20.0, 24.0  # °C
PERIOD, HOURS = 1 / 6, 96  # h

# The air and the walls: heat capacities in kWh/K, and conductances in kW/K.
AIR, WALLS = 0.15, 2.0
AIR_TO_WALLS, AIR_TO_OUTSIDE, WALLS_TO_OUTSIDE = 0.2, 0.05, 0.05
A = [
    [-(AIR_TO_WALLS + AIR_TO_OUTSIDE) / AIR, AIR_TO_WALLS / AIR],
    [AIR_TO_WALLS / WALLS, -(AIR_TO_WALLS + WALLS_TO_OUTSIDE) / WALLS],
]
B = [[1 / AIR], [0]]
room = LinearSystem.from_limits(
    A,
    B,
    x=([COLDEST - OUTSIDE, -np.inf], [WARMEST - OUTSIDE, np.inf]),
    u=(0, 4),
    E=B,  # stray heat enters where the heater's does
    period=PERIOD,
)
prior = Polytope.box([-1.0], [1.0])
stray_heat = np.random.default_rng(0).uniform(-0.05, 0.2, (round(HOURS / PERIOD), 1))


def run(learning: bool) -> dict[str, np.ndarray]:
    """Return the air's temperature, the energy used so far and the status, step by step."""
    mpc = TubeMPC(
        room, prior, np.diag([1.0, 0.0]), 0.2, 12, learning=learning, shape="facets", track=[[1, 0]]
    )
    x, air, heater, optimal = np.array([21.0, 17.8]) - OUTSIDE, [], [], []
    for d in stray_heat:
        result = mpc.step(x, reference=[COLDEST - OUTSIDE])
        x = room.A @ x + room.B @ result.u + room.E @ d
        air.append(x[0] + OUTSIDE)
        heater.append(result.u[0])
        optimal.append(result.status == "optimal")
    return {"air": np.array(air), "kWh": PERIOD * np.cumsum(heater), "optimal": np.array(optimal)}


runs = {"prior": run(learning=False), "learned": run(learning=True)}
for name, log in runs.items():
    print(
        f"{name:>7}: {log['kWh'][-1]:.1f} kWh, air {log['air'][-144:].mean():.2f} °C on the last "
        f"day and never below {log['air'].min():.2f} °C, {log['optimal'].mean():.0%} optimal"
    )
saved = runs["prior"]["kWh"] - runs["learned"]["kWh"]
print(
    f"Learning saves {saved[-1]:.1f} kWh in {HOURS} h: {saved[-1] / runs['prior']['kWh'][-1]:.1%}"
)

figure, hours = Figure(figsize=(8, 5), layout="constrained"), PERIOD * np.arange(1, len(saved) + 1)
above, below = figure.subplots(2, sharex=True)
for name, log in runs.items():
    above.plot(hours, log["air"], label=name, linewidth=1)
above.axhline(COLDEST, color="black", linestyle="--", label="comfort limit and reference")
above.set(ylabel="air (°C)")
above.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
below.plot(hours, saved, color="C1")
below.set(xlabel="time (h)", ylabel="energy saved (kWh)")
picture = Path(sys.argv[1] if len(sys.argv) > 1 else "output/heated_room.png")
picture.parent.mkdir(parents=True, exist_ok=True)
figure.savefig(picture, dpi=120)
print(f"The plot is in {picture}")
