"""The controller, by default with the simulator, on the paper's case study."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import Action, LaunchContext, LaunchDescription

PACKAGE = "rigid_tube_mpc"
CONFIG = Path(get_package_share_directory(PACKAGE)) / "config"
FINISHED, BAD_INPUT = 0, 2
ARGUMENTS = {
    "params_file": (str(CONFIG / "car_following.yaml"), "A parameter file, or: road"),
    "namespace": ("", "Namespace of both nodes and their topics"),
    "use_sim_time": ("false", "Follow /clock; the simulator then drives it, in lock step"),
    "simulator": ("true", "false leaves the simulator out"),
    "steps": ("", "Shut down after this many control steps; empty leaves it to the file"),
    "csv_file": ("", "Where the simulator writes the run"),
    "rviz": ("false", "Start RViz on the markers"),
}


def generate_launch_description() -> LaunchDescription:
    """Return the launch description."""
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=_nodes)])


def _nodes(context: LaunchContext) -> list[Action]:
    given = {name: context.launch_configurations[name] for name in ARGUMENTS}
    simulated, sim_time = _flag(given, "simulator"), _flag(given, "use_sim_time")
    # Left to the file unless asked for, so that a file's own use_sim_time is not overruled.
    controller: dict[str, Any] = {"use_sim_time": True} if sim_time else {}
    simulator = dict(controller)
    if given["steps"]:
        if not given["steps"].isdecimal():
            raise ValueError(f"steps: expected a whole number, got '{given['steps']}'")
        counter, name = (simulator, "steps") if simulated else (controller, "stop_after")
        counter[name] = int(given["steps"])
    if given["csv_file"]:
        simulator["csv_file"] = ParameterValue(given["csv_file"], value_type=str)

    executables = {"controller": controller} | ({"simulator": simulator} if simulated else {})
    nodes = [
        Node(
            package=PACKAGE,
            executable=executable,
            namespace=given["namespace"] or None,
            parameters=[_parameter_file(given["params_file"]), *([overrides] if overrides else [])],
            output="screen",
            on_exit=_end_unless_killed,
        )
        for executable, overrides in executables.items()
    ]
    if _flag(given, "rviz"):
        nodes.append(
            Node(
                package="rviz2",
                executable="rviz2",
                namespace=given["namespace"] or None,
                arguments=["-d", str(CONFIG / "car_following.rviz")],
                parameters=[{"use_sim_time": sim_time}],
            )
        )
    return nodes


def _flag(given: dict[str, str], name: str) -> bool:
    if given[name].lower() not in ("true", "false", "1", "0"):
        raise ValueError(f"{name}: expected true or false, got '{given[name]}'")
    return given[name].lower() in ("true", "1")


def _parameter_file(name: str) -> str:
    # launch_ros only warns of a missing file, and the car would then drive on the defaults.
    for path in (Path(name).expanduser(), CONFIG / name, CONFIG / f"{name}.yaml"):
        if path.is_file():
            return str(path.absolute())
    raise ValueError(f"params_file: no such file: '{name}'")


def _end_unless_killed(event: Any, context: LaunchContext) -> list[Action]:
    """End all when a node is done or refuses its settings. A killed one can be started again."""
    ended = event.returncode in (FINISHED, BAD_INPUT) and not context.is_shutdown
    return [Shutdown(reason=f"{event.process_name} has ended")] if ended else []
