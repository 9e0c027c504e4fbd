"""Serves a node with one of rclpy's own executors."""

from __future__ import annotations

import time

from rclpy.executors import SingleThreadedExecutor, TimeoutException

try:
    # It builds no wait set for each message, which costs more than a control step.
    from rclpy.experimental import EventsExecutor as Executor
except ImportError:  # Humble, and the first releases of Jazzy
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
    # A round takes one message of each topic and then times out, so go on until a round is empty.
    # With a timeout of 0, `spin_once` has begun the first.
    until, is_empty = time.thread_time() + _BACKLOG_TIME, seconds > 0
    while time.thread_time() < until:
        try:
            handler = executor.wait_for_ready_callbacks(timeout_sec=0)[0]
        except TimeoutException:
            if is_empty:
                return
            is_empty = True
        else:
            handler()
            handler.result()
            is_empty = False
