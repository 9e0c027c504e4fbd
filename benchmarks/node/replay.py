"""How fast `rigid-tube-mpc replay` reads a drive with one lead, and whether its memory grows.

Run it with `scripts/run python benchmarks/node/replay.py`.
"""

from __future__ import annotations

import argparse
import json
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from rosbags.rosbag2 import StoragePlugin, Writer

from rigid_tube_mpc.adapters.fields import set_stamp
from rigid_tube_mpc.recordings.definitions import blank, known_types
from rigid_tube_mpc.simulation.configuration import load_configuration
from rigid_tube_mpc.simulation.scenarios import RAMP, Event, Scenario
from rigid_tube_mpc.simulation.world import World

STATE = "rigid_tube_mpc/msg/VehicleState"
START, TICK = 1_700_000_000 * 10**9, 10_000_000
TICKS_APART = {"/ego/state": 2, "/lead/state": 5}
# The kernel's own figure for a child would start from its parent's size.
REPLAY = """
import sys, time
from rigid_tube_mpc.cli.main import main
code = main(sys.argv[1:])
peak = open("/proc/self/status").read().split("VmHWM:")[1].split()[0]
print(time.process_time(), peak, file=sys.stderr)
sys.exit(code)
"""


def record(path: Path, seconds: float) -> None:
    """Write a bag of a driver behind a lead that changes speed every 8 s."""
    rng, store, message = random.Random(0), known_types(), blank(STATE)
    ramps = [
        Event(RAMP, start, rng.uniform(10, 30), rng.uniform(0.3, 2))
        for start in range(0, int(seconds), 8)
    ]
    settings = load_configuration("road").simulator.replace(period=TICK / 1e9)
    world = World(settings, Scenario(seconds, 20, events=tuple(ramps)))
    with Writer(path, version=8, storage_plugin=StoragePlugin.MCAP) as writer:
        topics = [writer.add_connection(name, STATE, typestore=store) for name in TICKS_APART]
        for tick in range(round(seconds * 1e9 / TICK)):
            ego, lead = readings = world.sense(START + tick * TICK)
            for topic, reading in zip(topics, readings, strict=True):
                if tick % TICKS_APART[topic.topic] == 0:
                    set_stamp(message.header.stamp, reading.stamp)
                    message.position, message.velocity = reading.position, reading.velocity
                    writer.write(topic, reading.stamp + 10**6, store.serialize_cdr(message, STATE))
            spare = lead.position - ego.position - 5 - 1.5 * ego.velocity
            world.advance(0.2 * spare + 0.7 * (lead.velocity - ego.velocity))


def main() -> None:
    """Replay a short and a long bag, each in a process of its own."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, nargs="+", default=[10, 60])
    print("| Bag | Writes | Times real time | By processor time | Peak memory (MB) |")
    print("|---|---|---|---|---|")
    for minutes in parser.parse_args().minutes:
        with tempfile.TemporaryDirectory() as folder:
            record(Path(folder, "bag"), 60 * minutes)
            files = ["--csv", "a.csv", "--plot", "a.png", "--output", "a.mcap"]
            for name, options in ("the report", []), ("every file", files):
                words = ["replay", "bag", "--config", "road", "--json", *options]
                started = time.perf_counter()
                result = subprocess.run(
                    [sys.executable, "-c", REPLAY, *words],
                    cwd=folder,
                    capture_output=True,
                    check=True,
                )
                spent, (*_, used, peak) = time.perf_counter() - started, result.stderr.split()
                duration = json.loads(result.stdout)["duration"]
                print(
                    f"| {minutes:g} min | {name} | {duration / spent:.0f} "
                    f"| {duration / float(used):.0f} | {int(peak) * 1024 / 1e6:.0f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
