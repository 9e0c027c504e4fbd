"""The follower's step against that of another checkout, taking turns within one run."""

from __future__ import annotations

import argparse
import gc
import importlib
import logging
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from markdown_table import table

PACKAGE = "rigid_tube_mpc"
CASES = {
    "commute": ("road", {}),
    "commute, with noise": ("road", {"position_noise": 0.1, "velocity_noise": 0.1}),
    "the case study": ("car_following", {"steps": 1500}),
}


def step_times(checkout: Path, config: str, changes: dict[str, float]) -> Iterator[float]:
    """Return the seconds of each step, from the first reading to the command."""
    for name in [name for name in sys.modules if name.partition(".")[0] == PACKAGE]:
        del sys.modules[name]
    sys.meta_path[:] = [one for one in sys.meta_path if not one.__module__.startswith(PACKAGE)]
    sys.path.insert(0, str(checkout))
    following, configuration, simulation = (
        importlib.import_module(f"{PACKAGE}.{name}")
        for name in ("following", "simulation.configuration", "simulation.world")
    )
    sys.path.pop(0)
    if not Path(following.__file__).resolve().is_relative_to(checkout.resolve()):
        raise SystemExit(f"{checkout}: expected a checkout of {PACKAGE}")
    settings, world_settings, _ = configuration.load_configuration(config)
    follower = following.Follower(settings)
    world = simulation.World(world_settings.replace(**changes))
    for samples in world.offline_samples():
        follower.update_tube(samples)

    def steps() -> Iterator[float]:
        for step in range(world.steps):
            now = simulation.START_NS + step * settings.period_ns
            ego, lead = world.sense(now)
            started = time.perf_counter()
            follower.receive_ego(ego, now)
            follower.receive_lead(lead, now)
            command = follower.poll(now)
            yield time.perf_counter() - started
            world.advance(command.acceleration)

    return steps()


def main() -> None:
    """Print the median times and their ratio."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, help="the other checkout's root")
    checkouts = Path(__file__).resolve().parents[2], parser.parse_args().other
    logging.disable(logging.WARNING)
    gc.disable()
    rows = []
    for name, case in CASES.items():
        pairs = list(zip(*(step_times(checkout, *case) for checkout in checkouts), strict=True))
        ours, other = np.median(pairs, axis=0) * 1e6
        rows.append((name, round(ours), round(other), float(ours / other)))
    table("The follower's step", ["Run", "Ours (µs)", "The other's (µs)", "Ratio"], rows)


if __name__ == "__main__":
    main()
