"""An executor for a node whose work is nearly all messages."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node

_EVENT_INTERVAL = 1.0  # s between looks at the middleware's events, such as a QoS mismatch
_BACKLOG_TIME = 0.01  # s of processor time, after which a flood of messages must give way


class MessageExecutor(SingleThreadedExecutor):
    """Keeps one wait set, and calls a subscription's callback as a plain function of the message.

    rclpy builds two wait sets and a task for each message, which costs more than a control step.
    Services, timers and events are rare, and are left to it.
    """

    def __init__(self, node: Node) -> None:
        super().__init__(context=node.context)
        self._node = node
        self._wait_set: Any = None
        self._additions: list[tuple[Callable[[Any], int], Any]] = []
        self._subscriptions: dict[int, Any] = {}
        self._other_kinds: list[str] = []
        self._is_outdated, self._next_events = True, 0.0
        self.add_node(node)

    def wake(self) -> None:
        """Note that the node has gained or lost something to wait for."""
        self._is_outdated = True

    def serve(self, seconds: float) -> None:
        """Wait for at most `seconds`, and serve until no message is left waiting."""
        until = time.thread_time() + _BACKLOG_TIME
        while self._serve_once(seconds) and time.thread_time() < until:
            seconds = 0.0

    def _serve_once(self, seconds: float) -> bool:
        """Take one message from each subscription that has any, and return whether one had."""
        if self._is_outdated:
            self._collect()
        wait_set = self._wait_set
        wait_set.clear_entities()
        for add, handle in self._additions:
            add(handle)
        wait_set.wait(max(round(seconds * 1e9), 0))

        ready = wait_set.get_ready_entities("subscription")
        for pointer in ready:
            subscription = self._subscriptions[pointer]
            taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
            if taken is not None:
                subscription.callback(taken[0])
            if self._is_outdated:
                return True
        now = time.monotonic()
        if now >= self._next_events or any(map(wait_set.get_ready_entities, self._other_kinds)):
            self._next_events = now + _EVENT_INTERVAL
            self.spin_once(timeout_sec=0)
        return bool(ready)

    def _collect(self) -> None:
        node, self._is_outdated = self._node, False
        self._subscriptions = {one.handle.pointer: one for one in node.subscriptions}
        others = {
            "timer": list(node.timers),
            "client": list(node.clients),
            "service": list(node.services),
        }
        sizes = len(self._subscriptions), 0, *map(len, others.values()), 0
        self._wait_set = rclpy_implementation.WaitSet(*sizes, node.context.handle)
        self._other_kinds = [kind for kind in others if others[kind]]
        self._additions = [
            (getattr(self._wait_set, f"add_{kind}"), entity.handle)
            for kind, entities in {"subscription": node.subscriptions, **others}.items()
            for entity in entities
        ]
