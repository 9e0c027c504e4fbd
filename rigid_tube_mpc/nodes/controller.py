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
from std_srvs.srv import Trigger

from ..files.text import user_path
from ..files.writing import check_outputs
from ..following import ControllerSettings, Follower
from ..following.health import Fault
from ..simulation.configuration import CONTROLLER_NODE as NAME
from ..simulation.settings import SimulatorSettings
from . import qos, tube_services
from .arguments import named_files
from .clock import GuardedClock
from .connections import check_connections
from .diagnostics import Diagnostics
from .outputs import Outputs
from .parameters import NODE_OPTIONS, NodeParameters
from .retuning import Retuning
from .subscriptions import Subscriptions

_WATCH_INTERVAL = 0.2  # s of wall time, at the most
# A state that was published with a tick of /clock may come just after it.
_TICK_GRACE = 0.005  # s
# Wall time for which a paused /clock may hold a step back for a state.
_PATIENCE = 1.0
_REPEAT_INTERVAL = 0.05


class ControllerNode(GuardedClock, LifecycleNode):
    """Designs the tube when configured, and commands while active."""

    def __init__(self) -> None:
        super().__init__(NAME, **NODE_OPTIONS)
        self.finished = self.is_started = self._active = False
        self.failure = ""
        self.alarms: list[str] = []
        self._follower: Follower | None = None
        self._outputs: Outputs | None = None
        self._inputs: Subscriptions | None = None
        self._commands = 0
        self._last_lead_stamp: int | None = None
        self._last_published = self._last_on_time = time.monotonic()
        self._next_watch = 0.0
        self._quiet_times = range(0)  # in which a tick of /clock calls for nothing
        self._retuning = Retuning()
        self.parameters = NodeParameters(self, ControllerSettings, SimulatorSettings, self._accept)
        self._diagnostics = Diagnostics(self, self.alarms)
        tube_services.offer_services(self, lambda: self._follower)
        self.create_service(Trigger, "~/resume", self._on_resume)
        for service in self.services:
            if service.srv_type is ChangeState:
                service.callback = functools.partial(self._change_state, service.callback)

    def on_configure(self, state: Any) -> TransitionCallbackReturn:
        """Design the tube, and connect."""
        settings = self.parameters.settings
        try:
            if settings.save_on_exit:
                check_outputs([settings.learned_set_file], named_files(sys.argv, "lead"))
            check_connections(self, settings)
            follower = Follower(settings)
            self._connect(follower)
        except ValueError as error:
            self.failure = str(error)
            if self.is_started:
                self.get_logger().error(self.failure)
            return TransitionCallbackReturn.FAILURE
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
        if self._follower and self._outputs:
            self._follower.restart()
            self._outputs.commands.restart(self._follower.settings)
        self._set_active(True)
        self.get_logger().info("active")
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, state: Any) -> TransitionCallbackReturn:
        """Stop commanding. What was learned is kept."""
        self._set_active(False)
        self.get_logger().warning("inactive: no commands are published")
        return TransitionCallbackReturn.SUCCESS

    def on_cleanup(self, state: Any) -> TransitionCallbackReturn:
        """Save if asked to, disconnect and forget."""
        self._set_active(False)
        self._retuning.cancel()
        # A run that learned nothing must not wipe out an earlier one's file.
        if self._follower and self._follower.settings.save_on_exit and self._follower.mpc.samples:
            self._attempt(tube_services.save)
        if self._inputs:
            self._inputs.destroy()
        if self._outputs:
            self._outputs.destroy()
        self._follower = self._inputs = self._outputs = None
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
        if wall >= self._next_watch or self._is_starting:
            self._watch(wall)
        elif self.get_clock().ros_time_is_active and self._now() not in self._quiet_times:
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
        """Make all the publishers and subscriptions, or none."""
        publishers, subscriptions = set(self.publishers), set(self.subscriptions)
        try:
            outputs = Outputs(self, follower.settings)
            steer = outputs.commands.steer
            self._inputs = Subscriptions(self, follower, self._now, self._on_state, steer)
        except ValueError:
            for publisher in set(self.publishers) - publishers:
                self.destroy_publisher(publisher)
            for subscription in set(self.subscriptions) - subscriptions:
                self.destroy_subscription(subscription)
            raise
        self._follower, self._outputs = follower, outputs
        for name in qos.unused_overrides(self):
            self.get_logger().warning(
                f"{name}: names no policy that this node can change. A topic's name must be full"
            )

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

    def _set_active(self, active: bool) -> None:
        self._active, self._next_watch = active, 0.0
        if self._inputs:
            self._inputs.is_open = active

    @property
    def _is_starting(self) -> bool:
        """Whether any message may be the one from which the first step's deadline counts."""
        follower = self._follower
        return self._active and follower is not None and follower.inputs.schedule.last is None

    def _now(self) -> int:
        return int(self.get_clock().now().nanoseconds)

    def _on_state(self, role: str, stamp: int, now: int) -> None:
        follower = self._follower
        if follower is None or self.finished:
            return
        # More states may be queued behind this one, so an overdue step is left to `tend`.
        stepped = not follower.inputs.schedule.is_overdue(now) and self._step(follower, now)
        if role == "lead":
            if not stepped and stamp == self._last_lead_stamp:
                self._answer_again(follower)
            self._last_lead_stamp = stamp

    def _on_resume(self, request: Any, response: Any) -> Any:
        def resume(follower: Follower) -> str:
            follower.resume()
            return "no longer holding for the car that vanished"

        response.success, response.message = tube_services.attempt(resume, self._follower)
        return response

    def _step(self, follower: Follower, now: int, stop_waiting: bool = False) -> bool:
        command = follower.poll(now, stop_waiting)
        if command is None or self._outputs is None:
            return False
        self._outputs.publish_step(command, follower)
        self._last_published = self._last_on_time = time.monotonic()
        self._commands += 1
        self._next_watch = 0.0
        self.finished = 0 < follower.settings.stop_after <= self._commands
        return True

    def _answer_again(self, follower: Follower) -> None:
        """In lock step, a simulator that repeats its states has missed our answer."""
        if (
            self._outputs
            and follower.last
            and follower.inputs.ego.items
            and follower.last.stamp == follower.inputs.ego.items[-1].stamp
            and time.monotonic() - self._last_published > _REPEAT_INTERVAL
            and self.get_clock().ros_time_is_active
        ):
            self._outputs.repeat(follower.last, follower)
            self._last_published = time.monotonic()

    def _watch(self, wall: float) -> None:
        """Run a step that is overdue and the housekeeping, and plan the next look."""
        follower, now = self._follower, self._now()
        deadline = None
        if follower is not None:
            self._finish_retuning(follower)
            if self._active:
                schedule = follower.inputs.schedule
                if not schedule.is_waiting(now):
                    self._last_on_time = wall
                self._step(follower, now, stop_waiting=wall - self._last_on_time > _PATIENCE)
                deadline = schedule.deadline()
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
