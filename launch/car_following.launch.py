"""The demo: the controller and the simulator, which end the whole launch when either ends.

To include the controller in a launch of your own, use controller.launch.py.
"""

from __future__ import annotations

import signal
from typing import Any

from launch.actions import OpaqueFunction, Shutdown
from launch.logging import get_logger
from launch.substitutions import SubstitutionFailure
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import ExecutableInPackage

from launch import Action, LaunchContext, LaunchDescription
from rigid_tube_mpc.files.parameter_file import shipped_folder
from rigid_tube_mpc.nodes.launching import (
    PACKAGE,
    declared,
    failure,
    flag,
    our_node,
    parameter_file,
    warn_of_unread,
)

CASE_STUDY = str(shipped_folder() / "car_following.yaml")
ARGUMENTS = {
    "params_file": (CASE_STUDY, "A parameter file, or the name of a shipped one"),
    "namespace": ("", "Namespace of both nodes and their topics"),
    "use_sim_time": ("false", "Follow /clock; the simulator then drives it, in lock step"),
    "simulator": ("true", "false leaves the simulator out"),
    "lead": ("", "A scenario or a speed trace for the simulator, in place of the file's"),
    "steps": ("", "Shut down after this many control steps; empty leaves it to the file"),
    "csv_file": ("", "Where the simulator writes the run"),
    "rviz": ("false", "Start RViz on the markers"),
}
# What controller.launch.py calls the same two things.
SYNONYMS = {"tube_params_file": "params_file", "tube_namespace": "namespace"}


def generate_launch_description() -> LaunchDescription:
    """Return the launch description."""
    synonyms, nodes = OpaqueFunction(function=_take_synonyms), OpaqueFunction(function=_nodes)
    return LaunchDescription([synonyms, *declared(ARGUMENTS), nodes])


def _take_synonyms(context: LaunchContext) -> None:
    """Run before the declarations, whose defaults would pass for given."""
    given = context.launch_configurations
    for synonym, name in SYNONYMS.items():
        if given.get(synonym) and given.setdefault(name, given[synonym]) != given[synonym]:
            get_logger(PACKAGE).warning(f"{synonym} is ignored, since {name} is given")


def _nodes(context: LaunchContext) -> list[Action]:
    warn_of_unread(context, __file__, [*ARGUMENTS, *SYNONYMS])
    given = {name: context.launch_configurations[name] for name in ARGUMENTS}
    simulated, sim_time = flag(given, "simulator"), flag(given, "use_sim_time")
    # Left to the file unless asked for, so that a file's own use_sim_time is not overruled.
    controller: dict[str, Any] = {"use_sim_time": True} if sim_time else {}
    simulator = dict(controller)
    if given["steps"]:
        if not given["steps"].isdecimal():
            raise ValueError(f"steps: expected a whole number, got '{given['steps']}'")
        counter, name = (simulator, "steps") if simulated else (controller, "stop_after")
        counter[name] = int(given["steps"])
    for name in ("lead", "csv_file"):
        if given[name]:
            simulator[name] = ParameterValue(given[name], value_type=str)

    executables = {"controller": controller} | ({"simulator": simulator} if simulated else {})
    file = parameter_file(given, "params_file")
    nodes = [
        our_node(
            executable,
            namespace=given["namespace"] or None,
            parameters=[file, *([overrides] if overrides else [])],
            on_exit=_end_unless_killed,
        )
        for executable, overrides in executables.items()
    ]
    return [*nodes, _rviz(context, given["namespace"], sim_time)] if flag(given, "rviz") else nodes


def _rviz(context: LaunchContext, namespace: str, sim_time: bool) -> Action:
    # Left to itself, launch would look for it only once the nodes have been started.
    try:
        ExecutableInPackage("rviz2", "rviz2").perform(context)
    except (KeyError, SubstitutionFailure):
        raise ValueError("rviz: the package rviz2 is not installed") from None
    return Node(
        package="rviz2",
        executable="rviz2",
        namespace=namespace or None,
        arguments=["-d", str(shipped_folder() / "car_following.rviz")],
        parameters=[{"use_sim_time": sim_time}],
    )


def _end_unless_killed(event: Any, context: LaunchContext) -> list[Action]:
    """End all when a node ends, and fail if it failed. A killed one can be started again."""
    code = event.returncode
    if code == -signal.SIGKILL or (context.is_shutdown and code <= 0):
        return []
    if code:
        return failure(f"{event.process_name} ended with exit code {code}")
    return [Shutdown(reason=f"{event.process_name} has ended")]
