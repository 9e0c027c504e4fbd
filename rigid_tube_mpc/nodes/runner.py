"""Runs a node as a process: one message for bad input, and exit 0 on Ctrl-C and SIGTERM."""

from __future__ import annotations

import gc
import importlib
import importlib.util
import logging
import os
import signal
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

BAD_INPUT = 2
# Our launch files put their process's id here.
LAUNCH_PROCESS = "RIGID_TUBE_MPC_LAUNCH_PROCESS"
_OLDEST_RELEASE = "humble"  # the releases are named in alphabetical order
_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_LONGEST_WAIT = 0.2  # s: a signal is seen only between waits


def run(executable: str) -> int:
    """Run the node in this folder's module `executable` until it finishes or is signalled.

    The module has `NAME` and `create()`. Its node is a `PolledQosEvents` with `finished` and
    `close()`. It may have `tend()`, which returns the seconds until it must be called again, and a
    list of `alarms`.
    """
    signalled: list[int] = []
    # The handlers come before the slow imports, which a signal may well interrupt.
    for number in _SIGNALS:
        signal.signal(number, lambda received, _: signalled.append(received))
    is_abandoned = _launch_watch()
    # The matrices are small: more threads would only add latency and memory.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The nodes report what the library would log.
    logging.getLogger("rigid_tube_mpc").addHandler(logging.NullHandler())
    if problem := _unsupported_ros():
        return _refuse(executable, problem)

    import rclpy

    from ..files.text import OUT_OF_MEMORY
    from .executor import Executor, serve

    module = importlib.import_module(f"{__package__}.{executable}")
    node: Any = None
    executor: Any = None
    try:
        try:
            node = _start(module)
        except (ValueError, RuntimeError) as error:
            return _refuse(module.NAME, error)
        # A full collection would otherwise walk all the imported modules, for tens of milliseconds.
        gc.freeze()
        executor, tend = Executor(), getattr(node, "tend", lambda: _LONGEST_WAIT)
        executor.add_node(node)
        while not signalled and not node.finished:
            if is_abandoned():
                node.get_logger().error("the launch that started this node has gone")
                break
            node.poll_qos_events()
            serve(executor, min(tend(), _LONGEST_WAIT))
        return int(node.close())
    except MemoryError:
        return _refuse(module.NAME, OUT_OF_MEMORY)
    finally:
        # Python restores the default handlers as it exits, and `ros2 launch` signals twice.
        for number in _SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        if executor is not None:
            executor.shutdown()
        if node is not None:
            node.destroy_node()
        rclpy.try_shutdown()


def _start(module: Any) -> Any:
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    from .arguments import normalised

    try:
        with tempfile.TemporaryDirectory() as folder:
            arguments, remarks, alarms = normalised(sys.argv, module.NAME, Path(folder))
            rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
    except OSError as error:
        raise ValueError(
            f"cannot write the parameters to a temporary file: {error.strerror}. "
            "Set TMPDIR to a folder with room"
        ) from None
    try:
        node = module.create()
    except ValueError as error:
        # A section that did not arrive is the likely cause.
        raise ValueError(". ".join([str(error), *alarms])) from None
    for remark in remarks:
        node.get_logger().warning(remark)
    for alarm in alarms:
        node.get_logger().error(alarm)
    getattr(node, "alarms", []).extend(alarms)
    return node


def _refuse(name: str, problem: object) -> int:
    print(f"[ERROR] [{name}]: {problem}", file=sys.stderr)
    return BAD_INPUT


def _unsupported_ros() -> str:
    needed = f"rigid_tube_mpc needs ROS 2 {_OLDEST_RELEASE.capitalize()} or later"
    release = os.environ.get("ROS_DISTRO") or _OLDEST_RELEASE
    if release.lower() < _OLDEST_RELEASE or os.environ.get("ROS_VERSION") == "1":
        return f"{needed}, and {release} is sourced"
    if importlib.util.find_spec("rclpy") is None:
        return f"{needed}, and {sys.executable} finds no rclpy. Source its setup.bash"
    return ""


def _launch_watch() -> Callable[[], bool]:
    """Return a test for whether our launch has gone. It leaves its processes if it fails."""
    launch, parent = os.environ.get(LAUNCH_PROCESS, ""), os.getppid()
    if not launch.isdecimal():
        return lambda: False
    if int(launch) == parent:
        return lambda: os.getppid() != parent
    # It has gone already, or has started us through a prefix such as a debugger.
    return lambda: not _is_running(int(launch))


def _is_running(process: int) -> bool:
    try:
        os.kill(process, 0)
    except OSError as error:
        return not isinstance(error, ProcessLookupError)
    return True
