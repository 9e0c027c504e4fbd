"""The node `tube_controller`: it converts messages, and leaves all else to the follower."""

from __future__ import annotations

import functools
import sys
import time
from collections.abc import Callable
from typing import Any

from lifecycle_msgs.srv import ChangeState
from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn
from rclpy.parameter import Parameter

from ..adapters.wiring import Wiring
from ..files.text import user_path
from ..files.writing import check_outputs
from ..following import Command, ControllerSettings, Follower, Reading
from ..following.health import Fault
from ..simulation.configuration import CONTROLLER_NODE as NAME
from ..simulation.settings import SimulatorSettings
from . import qos, tube_services
from .arguments import named_files
from .clock import GuardedClock
from .connections import check_connections, subscribe
from .diagnostics import Diagnostics
from .outputs import Outputs
from .parameters import NODE_OPTIONS, NodeParameters
from .qos_events import PolledQosEvents
from .retuning import Retuning

_WATCH_INTERVAL = 0.2  # s of wall time, at the most
# A tick of /clock can overtake the states that were published before it: it keeps only its newest.
_TICK_GRACE = 0.005  # s
# Wall time for which a paused /clock may hold a step back for a state.
_PATIENCE = 1.0
_REPEAT_INTERVAL = 0.05


class ControllerNode(GuardedClock, PolledQosEvents, LifecycleNode):
    """Designs the tube when configured, and commands while active."""

    def __init__(self) -> None:
        super().__init__(NAME, **NODE_OPTIONS)
        self.finished = self.is_started = self._active = False
        self.failure = ""
        self.alarms: list[str] = []
        self._follower: Follower | None = None
        self._wiring: Wiring  # like the outputs, only while there is a follower
        self._outputs: Outputs
        self._connections: set[Any] = set()
        self._commands = 0
        self._stamps: dict[str, int] = {}  # of each vehicle's last state
        self._last_published = self._waiting_since = time.monotonic()
        self._wait: tuple[int, bool] | None = None  # on /clock: its deadline, and if that has come
        self._next_watch = 0.0
        self._quiet_times = range(0)  # in which a tick of /clock calls for nothing
        self._retuning = Retuning()
        self.parameters = NodeParameters(self, ControllerSettings, SimulatorSettings, self._accept)
        self._diagnostics = Diagnostics(self, self.alarms)
        tube_services.offer_services(self, lambda: self._follower)
        for service in self.services:
            if service.srv_type is ChangeState:
                service.callback = functools.partial(self._change_state, service.callback)

    def on_configure(self, state: Any) -> TransitionCallbackReturn:
        """Design the tube, and connect."""
        settings = self.parameters.settings
        try:
            if settings.save_on_exit:
                inputs = [*named_files(sys.argv, "lead"), settings.plan_file]
                check_outputs([settings.learned_set_file], inputs)
            check_connections(self, settings)
            follower = Follower(settings)
            self._connect(follower)
        except ValueError as error:
            self._disconnect()
            self.failure = str(error)
            if self.is_started:
                self.get_logger().error(self.failure)
            return TransitionCallbackReturn.FAILURE
        for remark in follower.remarks:
            self.get_logger().warning(remark)
        if settings.load_on_start and user_path(settings.learned_set_file).exists():
            self._attempt(tube_services.load)
        is_usual = follower.mpc.design.tracks and follower.mpc.learner.is_gathering
        if follower.mpc.tube.nu is None and not is_usual:
            self.get_logger().warning(
                "the tube leaves no room in the constraints, so steps are degraded until a "
                "smaller set is learned. `rigid-tube-mpc design` shows why"
            )
        return TransitionCallbackReturn.SUCCESS

    def on_activate(self, state: Any) -> TransitionCallbackReturn:
        """Start commanding, from the next pair of states."""
        if self._follower:
            self._follower.restart()
            self._outputs.commands.restart()
        self._active, self._next_watch = True, 0.0
        self.get_logger().info("active")
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, state: Any) -> TransitionCallbackReturn:
        """Stop commanding. What was learned is kept."""
        self._active, self._next_watch = False, 0.0
        self.get_logger().warning("inactive: no commands are published")
        return TransitionCallbackReturn.SUCCESS

    def on_cleanup(self, state: Any) -> TransitionCallbackReturn:
        """Save if asked to, disconnect and forget."""
        self._active, self._next_watch = False, 0.0
        self._retuning.cancel()
        # A run that learned nothing must not wipe out an earlier one's file.
        if self._follower and self._follower.settings.save_on_exit and self._follower.mpc.samples:
            self._attempt(tube_services.save)
        self._disconnect()
        return TransitionCallbackReturn.SUCCESS

    def on_shutdown(self, state: Any) -> TransitionCallbackReturn:
        """Clean up for good."""
        self.get_logger().info("shutting down: no more commands are published")
        return self.on_cleanup(state)

    def tend(self) -> float:
        """Do what no message triggers, and return the seconds for which that can rest.

        Call it after anything has been served. A timer would wake the process for nothing.
        """
        wall = time.monotonic()
        # Any message may be the one from which the first step's deadline counts.
        is_starting = self._active and self._follower is not None and not self._follower.last
        tick = self._now() if self.get_clock().ros_time_is_active else None
        before, self._wait = self._wait, self._wait_at(tick)
        if self._wait not in (None, before):  # the states that it waits for may be queued
            self._next_watch, self._waiting_since = wall + _TICK_GRACE, wall
        elif wall >= self._next_watch or is_starting:
            self._watch(wall)
        elif tick is not None and tick not in self._quiet_times:
            self._next_watch = min(self._next_watch, wall + _TICK_GRACE)
        return self._next_watch - time.monotonic()

    def drop_tick(self, problem: str) -> None:
        """Count a bad tick of /clock as a fault."""
        if self._follower:
            self._follower.health.report(Fault.BAD_STAMP, problem)

    def close(self) -> int:
        """End the process's work, and return its exit code."""
        self.on_shutdown(None)
        return 0

    def _connect(self, follower: Follower) -> None:
        before = {*self.publishers, *self.subscriptions}
        try:
            self._outputs = Outputs(self, follower)
            self._wiring = Wiring(follower, self._publish, self._outputs.commands.steer)
            for role, wire in self._wiring.wires.items():
                take = functools.partial(self._take, self._wiring, role)
                subscribe(self, wire, follower.settings, take)
        finally:
            self._connections = {*self.publishers, *self.subscriptions} - before
        self._follower = follower
        for name in qos.unused_overrides(self):
            self.get_logger().warning(
                f"{name}: names no policy that this node can change. A topic's name must be full"
            )

    def _disconnect(self) -> None:
        for entity in self._connections:
            if not self.destroy_publisher(entity):
                self.destroy_subscription(entity)
        self._follower, self._connections = None, set()

    def _change_state(self, change: Callable[[Any, Any], Any], request: Any, response: Any) -> Any:
        try:
            return change(request, response)
        except RuntimeError:  # rclpy lets a transition that is not available end the process
            self.get_logger().warning(f"lifecycle transition {request.transition.id} is refused")
            return response

    def _attempt(self, action: tube_services.Action) -> None:
        done, words = tube_services.attempt(action, self._follower)
        if done:
            self.get_logger().info(words)
        else:
            self.get_logger().error(words)

    def _accept(self, settings: ControllerSettings) -> None:
        if self._follower is not None:
            self._retuning.request(self._follower, settings)

    def _now(self) -> int:
        return int(self.get_clock().now().nanoseconds)

    def _take(self, wiring: Wiring, role: str, item: Any) -> None:
        if wiring.follower is not self._follower:  # it was queued before a cleanup
            return
        # What may be sent only once, such as a route, is kept while we are inactive.
        if not (self._active or wiring.wires[role].role.latched) or self.finished:
            return
        # What queued up before the start comes in any order, and the plan may be behind the states.
        is_starting = "plan" in wiring.wires and not wiring.follower.last
        (wiring.deliver if is_starting else wiring.receive)(role, item, self._now())
        if isinstance(item, Reading):
            vehicle, stamps = wiring.wires[role].role.feeds, self._stamps
            if vehicle == "lead" and item.stamp == stamps.get("lead"):
                self._answer_again()
            stamps[vehicle] = item.stamp

    def _publish(self, command: Command) -> None:
        self._outputs.publish(command)
        self._last_published = time.monotonic()
        self._commands += 1
        self._next_watch = 0.0
        self.finished = 0 < self._wiring.follower.settings.stop_after <= self._commands

    def _answer_again(self) -> None:
        """In lock step, a simulator that repeats its states has missed our answer."""
        last = self._wiring.follower.last
        if (
            last
            and last.stamp == self._stamps.get("ego")
            and time.monotonic() - self._last_published > _REPEAT_INTERVAL
            and self.get_clock().ros_time_is_active
        ):
            self._outputs.repeat(last)
            self._last_published = time.monotonic()

    def _wait_at(self, tick: int | None) -> tuple[int, bool] | None:
        follower = self._follower
        if tick is None or not (self._active and follower and follower.is_waiting(tick)):
            return None
        deadline = follower.deadline or tick
        return deadline, tick >= deadline

    def _watch(self, wall: float) -> None:
        """Run a step that is overdue and the housekeeping, and plan the next look."""
        follower, now = self._follower, self._now()
        deadline = None
        if follower is not None:
            self._finish_retuning(follower)
            if self._active:
                is_paused = self._wait is not None and wall - self._waiting_since > _PATIENCE
                self._wiring.step(now, stop_waiting=is_paused)
                deadline = follower.deadline
        self._diagnostics.update(follower, self._active, now)

        self._quiet_times = range(now, deadline or now + 1)
        self._next_watch = wall + _WATCH_INTERVAL
        if deadline and not self.get_clock().ros_time_is_active:
            self._next_watch = min(self._next_watch, wall + (deadline - now) / 1e9)

    def _finish_retuning(self, follower: Follower) -> None:
        try:
            self._retuning.finish(follower)
        except ValueError as error:
            kept = follower.settings.time_gap
            follower.health.report(Fault.REFUSED, f"time_gap stays {kept} s: {error}")
            self.set_parameters([Parameter("time_gap", value=kept)])


def create() -> ControllerNode:
    """Return the node, active unless `autostart` is false."""
    node = ControllerNode()
    if node.parameters.settings.autostart:
        if node.trigger_configure() != TransitionCallbackReturn.SUCCESS:
            raise ValueError(node.failure or "the node could not be configured")
        node.trigger_activate()
    node.is_started = True
    return node
