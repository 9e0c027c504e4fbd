"""Several nodes at once on wall time, each with the ego at 50 Hz and the lead at 20 Hz."""

from __future__ import annotations

import time
from pathlib import Path
from typing import Any

from node_driver import ROAD, Driver

from rigid_tube_mpc.following import Reading
from rigid_tube_mpc.msg import AccelerationCommand
from rigid_tube_mpc.nodes.messages import state_message

TICK_NS = 10_000_000
EGO_TICKS, LEAD_TICKS = 2, 5
PERIOD_TICKS = ROAD.controller.period_ns // TICK_NS


def processor_seconds(pid: int) -> float:
    """Return the time that all threads of a process have run, the middleware's included."""
    threads = Path(f"/proc/{pid}/task").glob("*/schedstat")
    return sum(int(thread.read_text().split()[0]) for thread in threads) / 1e9


class Sensors(Driver):
    """Publishes each state at its own rate, and times the command of each control instant."""

    def __init__(self, namespace: str) -> None:
        super().__init__(namespace, TICK_NS / 1e9)
        self._sent: dict[int, float] = {}
        self._came: dict[int, float] = {}

    def hear(self, message: AccelerationCommand) -> None:
        """Take in a command."""
        super().hear(message)
        self._came.setdefault(self.answer[0], self.answer[2])

    def ego_message(self, ego: Reading) -> Any:
        """Return what the ego publishes."""
        return state_message(ego)

    def lead_message(self, ego: Reading, lead: Reading) -> Any:
        """Return what the lead's sensor publishes."""
        return state_message(lead)

    def tick(self, stamp: int) -> None:
        """Publish what is due, and at a control instant wait for the command."""
        step, (ego, lead) = self.world.step, self.world.sense(stamp)
        due = [] if step % EGO_TICKS else [(self.cars[0], self.ego_message(ego))]
        due += [] if step % LEAD_TICKS else [(self.cars[1], self.lead_message(ego, lead))]
        sent = time.perf_counter()
        for publisher, message in due:
            publisher.publish(message)
        if step % PERIOD_TICKS == 0:
            self._sent[stamp] = sent
            self.wait(lambda: stamp in self._came, 2 * TICK_NS / 1e9)
        elif self.answer[0] < next(reversed(self._sent)):
            self.executor.spin_once(timeout_sec=0)
        self.world.advance(self.answer[1])

    def latencies(self) -> list[float | None]:
        """Return the seconds from each instant's states to its command, if within the period."""
        seconds = [self._came.get(stamp, float("inf")) - sent for stamp, sent in self._sent.items()]
        return [one if one < ROAD.controller.period else None for one in seconds]


def play(drivers: list[Sensors], seconds: float) -> None:
    """Run the drivers side by side, with their control instants spread over the period."""
    start, spacing = time.time_ns(), ROAD.controller.period_ns // len(drivers) + TICK_NS // 7
    ticks = range(round(seconds * 1e9 / TICK_NS))
    for stamp, index in sorted(
        (start + index * spacing + tick * TICK_NS, index)
        for index in range(len(drivers))
        for tick in ticks
    ):
        time.sleep(max(stamp - time.time_ns(), 0) / 1e9)
        drivers[index].tick(stamp)
