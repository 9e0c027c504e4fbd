"""Autoware's gated command and control mode, as the applied command. Nothing here imports ROS."""

from __future__ import annotations

from typing import Any

from ..following import Applied, Follower

COMMAND_TYPE = "autoware_control_msgs/msg/Control"
MODE_TYPE = "autoware_vehicle_msgs/msg/ControlModeReport"
_ENGAGED_MODES = 1, 3  # AUTONOMOUS and AUTONOMOUS_VELOCITY_ONLY
_DRIVER_WINDOW_NS = 200_000_000


class Gate:
    """Both messages count from their arrival, as the gate may pass on its source's stamp."""

    def __init__(self, follower: Follower) -> None:
        self._follower = follower
        self._is_engaged = True

    def on_command(self, message: Any, now: int) -> None:
        """Take in the gate's `Control`, which acts only while the vehicle obeys it."""
        if self._is_engaged:
            self._apply(message.longitudinal.acceleration, now)
        else:
            self._apply(self._drivers_command(), now)

    def on_mode(self, message: Any, now: int) -> None:
        """Take in a `ControlModeReport`."""
        was_engaged, self._is_engaged = self._is_engaged, message.mode in _ENGAGED_MODES
        if not (was_engaged and self._is_engaged):
            self._apply(self._drivers_command(), now)

    def _drivers_command(self) -> float:
        """Return the command that explains the ego's motion, since no topic gives the pedals."""
        follower, states = self._follower, self._follower.inputs.ego.items
        if len(states) < 2:
            return 0.0
        last = states[-1]
        older = (one for one in reversed(states) if last.stamp - one.stamp >= _DRIVER_WINDOW_NS)
        first = next(older, states[0])
        acceleration = (last.velocity - first.velocity) * 1e9 / (last.stamp - first.stamp)
        acceleration -= follower.estimate.ego.bias if follower.estimate else 0.0
        most = follower.settings.jump_acceleration
        return min(max(acceleration, -most), most)

    def _apply(self, acceleration: float, now: int) -> None:
        inputs = self._follower.inputs
        inputs.tick(now)
        # Several messages can come within one tick of /clock.
        stamp = max(now, inputs.applied.items[-1].stamp + 1) if inputs.applied.items else now
        self._follower.receive_applied(Applied(stamp, acceleration, self._is_engaged), now)
