"""The controller node over DDS: cost and latency against a bare node, memory, and kills.

Run it with `scripts/run python benchmarks/node/node.py`.
"""

from __future__ import annotations

import argparse
import contextlib
import random
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import rclpy
from node_driver import BARE, CONTROLLER, ROAD, Driver, running, start_ros
from sensor_rates import Sensors, play, processor_seconds
from std_srvs.srv import Trigger

from rigid_tube_mpc.files.learned_file import load_learned


@contextlib.contextmanager
def contestants(
    arguments: argparse.Namespace, *parameters: str
) -> Iterator[dict[str, subprocess.Popen]]:
    """Run our node, the bare one and any others, each in a namespace of its name."""
    commands = {"bare": BARE, "ours": CONTROLLER}
    commands |= {f"other{n}": [str(path)] for n, path in enumerate(arguments.others, 1)}
    with contextlib.ExitStack() as stack:
        yield {
            name: stack.enter_context(running(command, name, *parameters))
            for name, command in commands.items()
        }


def report_latencies(times: dict[str, list[float | None]]) -> None:
    """Print each node's latency, also as a multiple of the bare node's."""
    bare = np.median([s for s in times["bare"] if s])
    for name, seconds in times.items():
        median, tail = np.quantile([s for s in seconds if s], [0.5, 0.99])
        print(
            f"{name}: median {median * 1e3:.3f} ms ({median / bare:.2f} times the bare node's), "
            f"99th percentile {tail * 1e3:.3f} ms, {seconds.count(None)} of {len(seconds)} missed"
        )


def at_sensor_rates(
    processes: dict[str, subprocess.Popen], drivers: dict[str, Sensors], seconds: float
) -> None:
    """Drive the nodes side by side, and print their processor time and their latency."""
    for driver in drivers.values():
        driver.connect()
    before = {name: processor_seconds(process.pid) for name, process in processes.items()}
    play(list(drivers.values()), seconds)
    used = {name: processor_seconds(processes[name].pid) - before[name] for name in processes}
    for name, spent in used.items():
        print(
            f"{name}: {spent / seconds:.1%} of a core "
            f"({spent / used['bare']:.2f} times the bare node's)"
        )
    report_latencies({name: driver.latencies() for name, driver in drivers.items()})
    for driver in drivers.values():
        driver.node.destroy_node()


def cost(arguments: argparse.Namespace) -> None:
    """Run on wall time, with the ego at 50 Hz and the lead at 20 Hz."""
    with contestants(arguments) as processes:
        at_sensor_rates(processes, {name: Sensors(name) for name in processes}, arguments.seconds)


def latency(arguments: argparse.Namespace) -> None:
    """Time the nodes in alternating blocks of back-to-back cycles."""
    with contestants(arguments, "use_sim_time:=true") as processes:
        drivers = {name: Driver(name) for name in processes}
        times: dict[str, list[float | None]] = {name: [] for name in drivers}
        for driver in drivers.values():
            driver.connect()
        for _ in range(60):
            for name, driver in drivers.items():
                times[name] += [driver.cycle() for _ in range(100)]
    report_latencies(times)
    for driver in drivers.values():
        driver.node.destroy_node()


def memory(arguments: argparse.Namespace) -> None:
    """Watch the resident size over many lock-step cycles."""
    with running(CONTROLLER, "memory", "use_sim_time:=true") as process:

        def megabytes(field: str) -> float:
            status = Path(f"/proc/{process.pid}/status").read_text()
            return int(status.split(f"{field}:")[1].split()[0]) * 1024 / 1e6

        driver = Driver("memory")
        driver.connect()
        driver.cycle()
        first = megabytes("VmRSS")
        missed = sum(driver.cycle() is None for _ in range(arguments.cycles))
        print(
            f"{arguments.cycles} cycles, {missed} missed: {first:.1f} MB after the first, "
            f"{megabytes('VmRSS'):.1f} MB after the last, {megabytes('VmHWM'):.1f} MB at most"
        )


def endurance(arguments: argparse.Namespace) -> None:
    """Run at 10 Hz on wall time. A command that takes longer than its period is missed."""
    with running(CONTROLLER, "endurance"):
        driver, period = Driver("endurance"), ROAD.controller.period
        driver.connect()
        start, missed, steps = time.time_ns(), 0, round(60 * arguments.minutes / period)
        for step in range(steps):
            time.sleep(max(start / 1e9 + step * period - time.time(), 0))
            # Waiting a whole period from a late start would keep the driver late for good.
            left = start / 1e9 + (step + 1) * period - time.time()
            missed += driver.cycle(start, patience=left) is None
        print(f"{arguments.minutes:g} minutes on wall time: {missed} of {steps} commands missed")


def kills(arguments: argparse.Namespace) -> None:
    """Kill the node while it works through a queue of saves, and read the file each time."""
    unreadable, mid_write, rng = 0, 0, random.Random(0)
    with tempfile.TemporaryDirectory() as folder:
        path, drafts = Path(folder) / "learned.json", set()
        for run in range(arguments.kills):
            with running(CONTROLLER, f"kill{run}", f"learned_set_file:={path}"):
                driver = Driver(f"kill{run}")
                client = driver.node.create_client(Trigger, "tube_controller/save_tube")
                client.wait_for_service(60)
                driver.wait(client.call_async(Trigger.Request()).done, 5)
                deadline = time.perf_counter() + rng.uniform(0.01, 0.03)
                while time.perf_counter() < deadline:
                    client.call_async(Trigger.Request())
                    time.sleep(0.0002)
            driver.node.destroy_node()
            left = set(Path(folder).iterdir()) - {path}
            mid_write, drafts = mid_write + bool(left - drafts), left
            try:
                load_learned(path, ROAD.controller)
            except ValueError:
                unreadable += 1
    print(f"{arguments.kills} kills, {mid_write} in mid-write: {unreadable} unreadable files")


def main() -> None:
    """Run the chosen parts."""
    parts = {part.__name__: part for part in (cost, latency, memory, endurance, kills)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--others", nargs="+", type=Path, default=[], metavar="CONTROLLER")
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--cycles", type=int, default=100_000)
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--kills", type=int, default=100)
    arguments = parser.parse_args()
    start_ros()
    for name in arguments.parts:
        print(f"{name}:")
        parts[name](arguments)
    rclpy.shutdown()


if __name__ == "__main__":
    main()
