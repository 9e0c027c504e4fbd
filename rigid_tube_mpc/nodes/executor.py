"""Serves a node with one of rclpy's own executors."""

from __future__ import annotations

import contextlib
import time

from rclpy.executors import SingleThreadedExecutor, TimeoutException

try:
    # It builds no wait set for each message, which costs more than a control step.
    from rclpy.experimental import EventsExecutor as Executor
except ImportError:  # the first releases of Jazzy
    Executor = SingleThreadedExecutor

__all__ = ["Executor", "serve"]
_BACKLOG_TIME = 0.01  # s of processor time, after which a flood of messages must give way


def serve(executor: Executor, seconds: float) -> None:
    """Wait for at most `seconds`, and then serve all that is waiting."""
    executor.spin_once(timeout_sec=max(seconds, 0.0))
    if not isinstance(executor, SingleThreadedExecutor):
        # Events are served in their order, so this task comes after all that have arrived.
        executor.spin_until_future_complete(executor.create_task(lambda: None))
        return
    until = time.thread_time() + _BACKLOG_TIME
    with contextlib.suppress(TimeoutException):
        while time.thread_time() < until:
            handler = executor.wait_for_ready_callbacks(timeout_sec=0)[0]
            handler()
            handler.result()
