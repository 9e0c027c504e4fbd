"""What the two launch files share. `ros2` may run on a Python that lacks our libraries."""

from __future__ import annotations

import os
import sys
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from launch.actions import DeclareLaunchArgument, EmitEvent, OpaqueFunction, RegisterEventHandler
from launch.logging import get_logger
from launch_ros.actions import Node

from launch import Action, Event, EventHandler, LaunchContext

from ..files.parameter_file import locate, shipped_folder
from .runner import LAUNCH_PROCESS

PACKAGE = "rigid_tube_mpc"


def declared(arguments: Mapping[str, tuple[str, str]]) -> list[Action]:
    """Return the declaration of each argument, from its default and its description."""
    return [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in arguments.items()
    ]


def warn_of_unread(context: LaunchContext, file: str, read: Collection[str]) -> None:
    """Name the command line's arguments that `file` ignores, unless they may be a parent's."""
    if Path(file).name not in (Path(word).name for word in sys.argv):
        return
    for name, _, _ in (word.partition(":=") for word in context.argv):
        if name not in read:
            get_logger(PACKAGE).warning(
                f"{name} is ignored: {Path(file).name} takes {', '.join(read)}"
            )


def flag(given: Mapping[str, str], name: str) -> bool:
    """Return the argument `name` as true or false."""
    if given[name].lower() not in ("true", "false", "1", "0"):
        raise ValueError(f"{name}: expected true or false, got '{given[name]}'")
    return given[name].lower() in ("true", "1")


def parameter_file(given: Mapping[str, str], name: str) -> str:
    """Return the path of the file, or of the shipped configuration, that an argument names."""
    # launch_ros only warns of a missing file, and the car would then drive on the defaults.
    try:
        path = locate(given[name], shipped_folder())
        if path.is_file():
            return str(path.absolute())
    except ValueError:
        pass
    shipped = ", ".join(sorted(file.stem for file in shipped_folder().glob("*.yaml")))
    raise ValueError(f"{name}: no such file: '{given[name]}'. The shipped ones are {shipped}")


def our_node(executable: str, **options: Any) -> Node:
    """Return one of our nodes. It ends by itself if the launch fails or is killed."""
    environment = {LAUNCH_PROCESS: str(os.getpid())}
    return Node(
        package=PACKAGE,
        executable=executable,
        output="screen",
        additional_env=environment,
        **options,
    )


def failure(reason: str) -> list[Action]:
    """Return actions that end the launch with a non-zero exit code.

    Only an exception does that. It gets an event of its own, since it would cut off the other
    handlers of any event in which it was raised.
    """
    event = Event()

    def fail(context: LaunchContext) -> None:
        raise RuntimeError(reason)

    handler = EventHandler(matcher=lambda one: one is event, entities=OpaqueFunction(function=fail))
    return [RegisterEventHandler(handler), EmitEvent(event=event)]
