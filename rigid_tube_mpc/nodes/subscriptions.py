"""The controller's inputs: each message is converted, and handed to the follower."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

from rclpy.node import Node

from rigid_tube_mpc.msg import AppliedCommand

from ..following import Follower
from . import qos
from .adapters import ABSENCE, INPUTS, Input, applied_from
from .messages import message_type


class Subscriptions:
    """Feeds `follower` while `is_open`, and calls `on_state(role, stamp, now)` after each state."""

    def __init__(
        self,
        node: Node,
        follower: Follower,
        now: Callable[[], int],
        on_state: Callable[[str, int, int], None],
    ) -> None:
        self.is_open = False
        self._node, self._follower, self._now, self._after_state = node, follower, now, on_state
        self._subscriptions: list[Any] = []
        settings = follower.settings
        for role, source in (
            ("ego", INPUTS["ego", settings.ego_input]),
            ("lead", INPUTS["lead", settings.lead_input]),
            ("lead", ABSENCE),
        ):
            callback = functools.partial(self._on_state, role, source)
            self._add(message_type(source.type_name), source.topic, callback)
        self._add(AppliedCommand, "applied_command", self._on_applied)

    def destroy(self) -> None:
        """Remove the subscriptions."""
        self.is_open = False
        while self._subscriptions:
            self._node.destroy_subscription(self._subscriptions.pop())

    def _add(self, kind: Any, topic: str, callback: Callable[[Any], None]) -> None:
        settings = self._follower.settings
        self._subscriptions.append(qos.subscribe(self._node, kind, topic, callback, settings))

    def _on_state(self, role: str, source: Input, message: Any) -> None:
        follower = self._follower
        if not self.is_open:
            return
        try:
            reading = source.convert(message, follower.settings)
        except ValueError as error:
            getattr(follower.inputs, role).refuse(str(error))
            return
        now = self._now()
        (follower.receive_ego if role == "ego" else follower.receive_lead)(reading, now)
        self._after_state(role, reading.stamp, now)

    def _on_applied(self, message: AppliedCommand) -> None:
        if self.is_open:
            self._follower.receive_applied(applied_from(message), self._now())
