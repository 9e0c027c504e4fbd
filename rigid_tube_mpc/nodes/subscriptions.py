"""The controller's inputs: each message is converted, and handed to the follower."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

from rclpy.node import Node

from ..adapters import gate
from ..adapters.drives import DRIVES, drive_topics
from ..adapters.states import ABSENCE, APPLIED_TYPE, Input, applied_from, applied_topic, input_of
from ..following import Follower
from ..following.health import Fault
from ..following.inputs.steering import SteeringWatch
from . import qos
from .cdr import selective_reader
from .messages import message_type


class Subscriptions:
    """Feeds `follower` while `is_open`, and calls `on_state(role, stamp, now)` after each state.

    It calls `on_steering(follower)` after each sound steering.
    """

    def __init__(
        self,
        node: Node,
        follower: Follower,
        now: Callable[[], int],
        on_state: Callable[[str, int, int], None],
        on_steering: Callable[[Follower], None] = lambda follower: None,
    ) -> None:
        self.is_open = False
        self._node, self._follower, self._now, self._after_state = node, follower, now, on_state
        self._subscriptions: list[Any] = []
        settings = follower.settings
        for role, source in (
            ("ego", input_of("ego", settings)),
            ("lead", input_of("lead", settings)),
            ("lead", ABSENCE),
        ):
            kind = message_type(source.type_name)
            decode = source.fields and selective_reader(kind, source.fields)
            self._add(kind, source.topic, functools.partial(self._on_state, role, source, decode))
            self._subscriptions[-1].raw = bool(decode)
        if settings.applied_input == "autoware":
            gated = gate.Gate(follower)
            self._listen(gate.COMMAND_TYPE, applied_topic(settings), gated.on_command)
            self._listen(gate.MODE_TYPE, settings.mode_topic or "control_mode", gated.on_mode)
        else:
            self._listen(APPLIED_TYPE, applied_topic(settings), self._on_applied)
        if drive := DRIVES.get(settings.drive_output):
            watch = follower.steering = SteeringWatch(settings.timeout, follower.health)

            def steer(message: Any, now: int) -> None:
                if watch.receive(drive.steering_of(message), now):
                    on_steering(follower)

            self._listen(drive.type_name, drive_topics(settings)[0], steer)

    def destroy(self) -> None:
        """Remove the subscriptions."""
        self.is_open = False
        while self._subscriptions:
            self._node.destroy_subscription(self._subscriptions.pop())

    def _add(self, kind: Any, topic: str, callback: Callable[[Any], None]) -> None:
        settings = self._follower.settings
        self._subscriptions.append(qos.subscribe(self._node, kind, topic, callback, settings))

    def _listen(self, type_name: str, topic: str, receive: Callable[[Any, int], None]) -> None:
        """Call `receive(message, now)` while open."""

        def callback(message: Any) -> None:
            if self.is_open:
                try:
                    receive(message, self._now())
                except Exception as error:
                    self._follower.health.report(Fault.INVALID, f"{topic}: {_cause(error)}")

        self._add(message_type(type_name), topic, callback)

    def _on_state(self, role: str, source: Input, decode: Any, message: Any) -> None:
        follower = self._follower
        if not self.is_open:
            return
        try:
            reading = source.convert(decode(message) if decode else message, follower.settings)
            now = self._now()
            (follower.receive_ego if role == "ego" else follower.receive_lead)(reading, now)
        except Exception as error:  # an adapter may be the user's own
            getattr(follower.inputs, role).refuse(_cause(error))
            return
        self._after_state(role, reading.stamp, now)

    def _on_applied(self, message: Any, now: int) -> None:
        self._follower.receive_applied(applied_from(message), now)


def _cause(error: Exception) -> str:
    return str(error) if isinstance(error, ValueError) else f"the adapter failed: {error!r}"
