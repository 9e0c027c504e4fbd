"""Runs a node as a process: one message for bad input, and exit 0 on Ctrl-C and SIGTERM."""

from __future__ import annotations

import gc
import importlib
import logging
import os
import signal
import sys
import tempfile
from pathlib import Path
from typing import Any

BAD_INPUT = 2
_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def run(executable: str) -> int:
    """Run the node in this folder's module `executable` until it finishes or is signalled.

    The module has `NAME` and `create()`. Its node has `finished`, `close()`, and a timer on the
    steady clock, which also wakes the loop below to see a signal.
    """
    signalled: list[int] = []
    # The handlers come before the slow imports, which a signal may well interrupt.
    for number in _SIGNALS:
        signal.signal(number, lambda received, _: signalled.append(received))
    # The matrices are small: more threads would only add latency and memory.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The nodes report what the library would log.
    logging.getLogger("rigid_tube_mpc").addHandler(logging.NullHandler())

    import rclpy
    from rclpy.signals import SignalHandlerOptions

    from ..files.text import OUT_OF_MEMORY
    from .arguments import normalised
    from .executor import MessageExecutor

    module = importlib.import_module(f"{__package__}.{executable}")
    node: Any = None
    try:
        try:
            with tempfile.TemporaryDirectory() as folder:
                arguments = normalised(sys.argv, module.NAME, Path(folder))
                rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
            node = module.create()
        except (ValueError, RuntimeError) as error:
            print(f"[ERROR] [{module.NAME}]: {error}", file=sys.stderr)
            return BAD_INPUT
        # A full collection would otherwise walk all the imported modules, for tens of milliseconds.
        gc.freeze()
        executor, tend = MessageExecutor(node), getattr(node, "tend", lambda: 0.2)
        while not signalled and not node.finished:
            executor.serve(tend())
        return int(node.close())
    except MemoryError:
        print(f"[ERROR] [{module.NAME}]: {OUT_OF_MEMORY}", file=sys.stderr)
        return BAD_INPUT
    finally:
        # Python restores the default handlers as it exits, and `ros2 launch` signals twice.
        for number in _SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        if node is not None:
            node.destroy_node()
        rclpy.try_shutdown()
