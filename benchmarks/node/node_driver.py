"""Starts a node as a process of its own, and plays the two cars to it over DDS."""

from __future__ import annotations

import contextlib
import os
import random
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import rclpy
from ament_index_python import get_package_prefix
from rclpy.executors import SingleThreadedExecutor
from rosgraph_msgs.msg import Clock

from rigid_tube_mpc.adapters.states import stamp_of
from rigid_tube_mpc.files.parameter_file import shipped_folder
from rigid_tube_mpc.msg import AccelerationCommand, VehicleState
from rigid_tube_mpc.nodes.messages import set_stamp, state_message
from rigid_tube_mpc.simulation.configuration import load_configuration
from rigid_tube_mpc.simulation.scenarios import RAMP, Event, Scenario
from rigid_tube_mpc.simulation.world import START_NS, World

CONTROLLER = [f"{get_package_prefix('rigid_tube_mpc')}/lib/rigid_tube_mpc/controller"]
BARE = [sys.executable, str(Path(__file__).with_name("bare_node.py"))]
ROAD = load_configuration("road")


def start_ros() -> None:
    """Join a domain of our own on loopback, which the nodes that we start inherit."""
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    os.environ["ROS_DOMAIN_ID"] = str(1 + os.getpid() % 100)
    rclpy.init(args=[])


@contextlib.contextmanager
def running(
    command: list[str], namespace: str, *parameters: str, config: str = "road"
) -> Iterator[subprocess.Popen]:
    """Run a node on a shipped configuration, with a /clock of its own."""
    arguments = ["--ros-args", "--log-level", "error", "-r", f"__ns:=/{namespace}"]
    arguments += ["-r", f"/clock:=/{namespace}/clock"]
    arguments += ["--params-file", str(shipped_folder() / f"{config}.yaml")]
    for parameter in parameters:
        arguments += ["-p", parameter]
    process = subprocess.Popen([*command, *arguments])
    try:
        yield process
    finally:
        process.kill()
        process.wait()


class Driver:
    """Plays a weaving lead and the ego to one node, in a world that moves once a `period`.

    answer: the last command's stamp and acceleration, and when it came.
    """

    def __init__(self, namespace: str, period: float = ROAD.controller.period) -> None:
        self.node = rclpy.create_node("driver", namespace=namespace)
        self.executor = SingleThreadedExecutor()
        self.executor.add_node(self.node)
        self._clock = self.node.create_publisher(Clock, "clock", 10)
        self.cars = [
            self.node.create_publisher(VehicleState, f"{car}/state", 10) for car in ("ego", "lead")
        ]
        self.node.create_subscription(AccelerationCommand, "acceleration_command", self.hear, 10)
        rng = random.Random(0)
        ramps = [Event(RAMP, 8 * i, rng.uniform(10, 30), rng.uniform(0.3, 2)) for i in range(5000)]
        scenario = Scenario(40_000, 20, events=tuple(ramps))
        self.world = World(ROAD.simulator.replace(period=period), scenario)
        self.answer: tuple[int, float, float] = 0, 0.0, 0.0

    def hear(self, message: AccelerationCommand) -> None:
        """Take in a command."""
        self.answer = stamp_of(message.header), message.acceleration, time.perf_counter()

    def wait(self, condition: Callable[[], object], seconds: float) -> bool:
        """Spin until the condition holds, and say whether it did in time."""
        deadline = time.perf_counter() + seconds
        while not condition() and (left := deadline - time.perf_counter()) > 0:
            self.executor.spin_once(timeout_sec=min(left, 0.05))
        return bool(condition())

    def connect(self) -> None:
        """Wait until the node listens, and discovery has settled."""
        if not self.wait(lambda: all(car.get_subscription_count() for car in self.cars), 60):
            raise SystemExit(f"{self.node.get_namespace()}: the node did not start")
        self.wait(lambda: False, 1)

    def cycle(self, start: int = START_NS, patience: float = 2.0) -> float | None:
        """Send one step, and return the seconds from the states to their command, if it came."""
        stamp = start + self.world.step * ROAD.controller.period_ns
        states, tick = [state_message(reading) for reading in self.world.sense(stamp)], Clock()
        set_stamp(tick.clock, stamp)
        self._clock.publish(tick)
        sent = time.perf_counter()
        for car, state in zip(self.cars, states, strict=True):
            car.publish(state)
        answered = self.wait(lambda: self.answer[0] == stamp, patience)
        self.world.advance(self.answer[1])
        return self.answer[2] - sent if answered else None
