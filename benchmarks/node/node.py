"""The controller node over DDS: latency against a bare node, missed commands, memory, and kills.

Run it with `scripts/run python benchmarks/node/node.py`.
"""

from __future__ import annotations

import argparse
import contextlib
import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import rclpy
from ament_index_python import get_package_prefix
from rclpy.executors import SingleThreadedExecutor
from rosgraph_msgs.msg import Clock
from std_srvs.srv import Trigger

from rigid_tube_mpc.files.learned_file import load_learned
from rigid_tube_mpc.files.parameter_file import shipped_folder
from rigid_tube_mpc.msg import AccelerationCommand, VehicleState
from rigid_tube_mpc.nodes.adapters import stamp_of
from rigid_tube_mpc.nodes.messages import set_stamp, state_message
from rigid_tube_mpc.simulation.configuration import load_configuration
from rigid_tube_mpc.simulation.scenarios import RAMP, Event, Scenario
from rigid_tube_mpc.simulation.world import START_NS, World

CONTROLLER = [f"{get_package_prefix('rigid_tube_mpc')}/lib/rigid_tube_mpc/controller"]
BARE = [sys.executable, str(Path(__file__).with_name("bare_node.py"))]
ROAD = load_configuration("road")


@contextlib.contextmanager
def running(command: list[str], namespace: str, *parameters: str) -> Iterator[subprocess.Popen]:
    """Run a node on the road configuration, with a /clock of its own."""
    arguments = ["--ros-args", "--log-level", "error", "-r", f"__ns:=/{namespace}"]
    arguments += ["-r", f"/clock:=/{namespace}/clock"]
    arguments += ["--params-file", str(shipped_folder() / "road.yaml")]
    for parameter in parameters:
        arguments += ["-p", parameter]
    process = subprocess.Popen([*command, *arguments])
    try:
        yield process
    finally:
        process.kill()
        process.wait()


class Driver:
    """Plays a weaving lead and the ego to one node."""

    def __init__(self, namespace: str) -> None:
        self.node = rclpy.create_node("driver", namespace=namespace)
        self.executor = SingleThreadedExecutor()
        self.executor.add_node(self.node)
        self._clock = self.node.create_publisher(Clock, "clock", 10)
        self._cars = [
            self.node.create_publisher(VehicleState, f"{car}/state", 10) for car in ("ego", "lead")
        ]
        self.node.create_subscription(AccelerationCommand, "acceleration_command", self._hear, 10)
        rng = random.Random(0)
        ramps = [Event(RAMP, 8 * i, rng.uniform(10, 30), rng.uniform(0.3, 2)) for i in range(5000)]
        self.world = World(ROAD.simulator, Scenario(40_000, 20, events=tuple(ramps)))
        self._answer: tuple[int, float, float] = 0, 0.0, 0.0

    def _hear(self, message: AccelerationCommand) -> None:
        self._answer = stamp_of(message.header), message.acceleration, time.perf_counter()

    def wait(self, condition: Callable[[], object], seconds: float) -> bool:
        """Spin until the condition holds, and say whether it did in time."""
        deadline = time.perf_counter() + seconds
        while not condition() and (left := deadline - time.perf_counter()) > 0:
            self.executor.spin_once(timeout_sec=min(left, 0.05))
        return bool(condition())

    def connect(self) -> None:
        """Wait until the node listens, and discovery has settled."""
        self.wait(lambda: all(car.get_subscription_count() for car in self._cars), 60)
        self.wait(lambda: False, 1)

    def cycle(self, start: int = START_NS, patience: float = 2.0) -> float | None:
        """Send one step, and return the seconds from the states to their command, if it came."""
        stamp = start + self.world.step * ROAD.controller.period_ns
        states, tick = [state_message(reading) for reading in self.world.sense(stamp)], Clock()
        set_stamp(tick.clock, stamp)
        self._clock.publish(tick)
        sent = time.perf_counter()
        for car, state in zip(self._cars, states, strict=True):
            car.publish(state)
        answered = self.wait(lambda: self._answer[0] == stamp, patience)
        self.world.advance(self._answer[1])
        return self._answer[2] - sent if answered else None


def latency(arguments: argparse.Namespace) -> None:
    """Time both nodes in alternating blocks of back-to-back cycles."""
    sim_time = "use_sim_time:=true"
    with running(CONTROLLER, "ours", sim_time), running(BARE, "bare", sim_time):
        drivers = {name: Driver(name) for name in ("ours", "bare")}
        times: dict[str, list[float | None]] = {name: [] for name in drivers}
        for driver in drivers.values():
            driver.connect()
        for _ in range(60):
            for name, driver in drivers.items():
                times[name] += [driver.cycle() for _ in range(100)]
    medians = {}
    for name, seconds in times.items():
        medians[name], tail = np.quantile([s for s in seconds if s], [0.5, 0.99]) * 1e3
        print(
            f"{name}: median {medians[name]:.3f} ms, 99th percentile {tail:.3f} ms, "
            f"{seconds.count(None)} of {len(seconds)} missed"
        )
    print(f"ratio of the medians: {medians['ours'] / medians['bare']:.2f}")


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
    parts = {part.__name__: part for part in (latency, memory, endurance, kills)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--cycles", type=int, default=100_000)
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--kills", type=int, default=100)
    arguments = parser.parse_args()
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ["ROS_DOMAIN_ID"] = str(1 + os.getpid() % 100)
    rclpy.init()
    for name in arguments.parts:
        parts[name](arguments)
    rclpy.shutdown()


if __name__ == "__main__":
    main()
