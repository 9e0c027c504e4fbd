"""Our own messages, built from the follower's values and read back."""

from __future__ import annotations

import importlib
from typing import Any

from rigid_tube_mpc.msg import TubeBounds, TubeState, VehicleState

from ..following import Reading
from ..following.telemetry import Bounds, Telemetry


def message_type(name: str) -> Any:
    """Return the class of a type name such as "nav_msgs/msg/Odometry"."""
    module, _, kind = name.rpartition("/")
    return getattr(importlib.import_module(module.replace("/", ".")), kind)


def set_stamp(stamp: Any, nanoseconds: int) -> None:
    """Fill a `builtin_interfaces/Time`."""
    stamp.sec, stamp.nanosec = divmod(nanoseconds, 1_000_000_000)


def state_message(reading: Reading) -> VehicleState:
    """Return the `VehicleState` of a reading along the lane."""
    message = VehicleState()
    set_stamp(message.header.stamp, reading.stamp)
    message.id, message.absent = reading.id, reading.absent
    message.position, message.velocity = reading.position, reading.velocity
    message.acceleration = reading.acceleration
    return message


def fill_tube(message: TubeState | TubeBounds, values: Telemetry | Bounds, stamp: int) -> None:
    """Write `values` into the message that has the same fields."""
    set_stamp(message.header.stamp, stamp)
    for name, value in zip(values._fields, values, strict=True):
        setattr(message, name, value)


def telemetry_from(message: TubeState) -> Telemetry:
    """Read a `TubeState`."""
    return Telemetry(*(getattr(message, name) for name in Telemetry._fields))


def bounds_from(message: TubeBounds) -> Bounds:
    """Read a `TubeBounds`."""
    return Bounds(*(getattr(message, name) for name in Bounds._fields))
