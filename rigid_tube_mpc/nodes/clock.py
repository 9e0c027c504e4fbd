"""A node that outlives a bad tick of /clock."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rclpy.node import Node

_LOG_INTERVAL = 5.0  # s


class GuardedClock(Node):
    """rclpy subscribes to /clock by itself, and lets a negative time end the process."""

    def create_subscription(
        self, kind: Any, topic: str, callback: Callable[[Any], None], *rest: Any, **options: Any
    ) -> Any:
        """Subscribe as any node does."""

        def on_tick(tick: Any) -> None:
            if tick.clock.sec >= 0:
                callback(tick)
            else:
                self.drop_tick(f"/clock: dropped the negative time {tick.clock.sec} s")

        guarded = on_tick if topic == "/clock" else callback
        return super().create_subscription(kind, topic, guarded, *rest, **options)

    def drop_tick(self, problem: str) -> None:
        """Say that a tick was not used."""
        self.get_logger().warning(problem, throttle_duration_sec=_LOG_INTERVAL)
