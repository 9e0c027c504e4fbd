"""Autoware's gated command and control mode, as the applied command."""

from __future__ import annotations

from typing import Any

from ..following import Applied, Follower

COMMAND_TYPE = "autoware_control_msgs/msg/Control"
MODE_TYPE = "autoware_vehicle_msgs/msg/ControlModeReport"
_ENGAGED_MODES = 1, 3  # AUTONOMOUS and AUTONOMOUS_VELOCITY_ONLY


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
            self._apply(self._follower.measured_command, now)

    def on_mode(self, message: Any, now: int) -> None:
        """Take in a `ControlModeReport`."""
        was_engaged, self._is_engaged = self._is_engaged, message.mode in _ENGAGED_MODES
        if not (was_engaged and self._is_engaged):
            self._apply(self._follower.measured_command, now)

    def _apply(self, acceleration: float, now: int) -> None:
        inputs = self._follower.inputs
        inputs.tick(now)
        # Several messages can come within one tick of /clock.
        stamp = max(now, inputs.applied.items[-1].stamp + 1) if inputs.applied.items else now
        self._follower.receive_applied(Applied(stamp, acceleration, self._is_engaged), now)
