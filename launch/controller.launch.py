"""The controller alone, for including. Whatever becomes of it, the rest of the launch runs on."""

from __future__ import annotations

from typing import Any

from launch.actions import EmitEvent, GroupAction, OpaqueFunction, RegisterEventHandler
from launch.event_handlers import OnShutdown
from launch.events import matches_action
from launch.events.process import ShutdownProcess
from launch.logging import get_logger
from rclpy.exceptions import InvalidNamespaceException
from rclpy.validate_namespace import validate_namespace

from launch import Action, LaunchContext, LaunchDescription
from rigid_tube_mpc.nodes.launching import (
    PACKAGE,
    declared,
    failure,
    flag,
    our_node,
    parameter_file,
    warn_of_unread,
)
from rigid_tube_mpc.nodes.runner import BAD_INPUT

LOG_LEVELS = ("debug", "info", "warn", "error", "fatal")
# An included file sees all its parent's arguments, so only the last three have common names.
ARGUMENTS = {
    "tube_params_file": ("", "Required: a parameter file, or the name of a shipped one"),
    "tube_namespace": ("", "The node's namespace, inside any that the parent has pushed"),
    "use_sim_time": ("false", "true follows /clock; false leaves it to the file"),
    "log_level": ("info", ", ".join(LOG_LEVELS)),
    "respawn": ("false", "Start the node again when it ends, unless it refused its parameters"),
}
RESPAWN_DELAY = 0.5  # s


def generate_launch_description() -> LaunchDescription:
    """Return the launch description. The group keeps our defaults from becoming the parent's."""
    actions = [*declared(ARGUMENTS), OpaqueFunction(function=_Controller().start)]
    return LaunchDescription([GroupAction(actions)])


class _Controller:
    """Keeps a failure until the launch has nothing left to run, and only then fails it."""

    def __init__(self) -> None:
        self._problem = ""
        self._respawns = False

    def start(self, context: LaunchContext) -> list[Action]:
        warn_of_unread(context, __file__, ARGUMENTS)
        actions = [RegisterEventHandler(OnShutdown(on_shutdown=self._on_shutdown))]
        try:
            return [*actions, self._node(context.launch_configurations)]
        except ValueError as error:
            self._problem = f"the controller was not started: {error}"
            get_logger(PACKAGE).error(self._problem)
            return actions

    def _node(self, given: dict[str, str]) -> Action:
        self._respawns, namespace = flag(given, "respawn"), given["tube_namespace"]
        try:
            validate_namespace(f"/{namespace.removeprefix('/').rstrip('/')}")
        except InvalidNamespaceException:
            raise ValueError(f"tube_namespace: expected a ROS name, got '{namespace}'") from None
        if not given["tube_params_file"]:
            raise ValueError(
                "tube_params_file is required. params_file is not read, as it may be the parent's"
            )
        level = given["log_level"]
        if level.rpartition(":=")[2].lower() not in LOG_LEVELS:
            raise ValueError(f"log_level: expected one of {', '.join(LOG_LEVELS)}, got '{level}'")
        overrides = [{"use_sim_time": True}] if flag(given, "use_sim_time") else []
        return our_node(
            "controller",
            namespace=namespace or None,
            parameters=[parameter_file(given, "tube_params_file"), *overrides],
            ros_arguments=["--log-level", level],
            respawn=self._respawns,
            respawn_delay=RESPAWN_DELAY,
            on_exit=self._on_exit,
        )

    def _on_exit(self, event: Any, context: LaunchContext) -> list[Action]:
        code = event.returncode
        self._problem = f"the controller ended with exit code {code}" if code else ""
        if self._respawns and code == BAD_INPUT:
            # It would only refuse again. This cancels the respawn.
            return [EmitEvent(event=ShutdownProcess(process_matcher=matches_action(event.action)))]
        return []

    def _on_shutdown(self, event: Any, context: LaunchContext) -> list[Action]:
        return failure(self._problem) if self._problem and event.reason == "idle" else []
