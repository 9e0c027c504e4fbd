"""Our own messages, built from the follower's values and read back."""

from __future__ import annotations

import array
import importlib
import math
import re
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry, Path
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import LaserScan

from rigid_tube_mpc.msg import Object, ObjectList, TubeBounds, TubeState, VehicleState
from rigid_tube_mpc.msg import Plan as PlanMessage

from ..adapters.cdr import CODES, Layout, Series, list_reader
from ..adapters.fields import set_stamp
from ..following import Plan, Reading
from ..following.inputs.objects import Body
from ..following.telemetry import Bounds, Telemetry
from ..simulation.lidar import Lidar

_IDL_NAMES = {"boolean": "bool", "octet": "byte", "float": "float32", "double": "float64"}
_SEQUENCE, _ARRAY = re.compile(r"sequence<(.+?)(, \d+)?>"), re.compile(r"(.+)\[(\d+)\]")


def message_type(name: str) -> Any:
    """Return the class of a type name such as "nav_msgs/msg/Odometry"."""
    module, _, kind = name.rpartition("/")
    return getattr(importlib.import_module(module.replace("/", ".")), kind)


def selective_reader(kind: Any, names: Collection[str]) -> Callable[[bytes], Any]:
    """Return a function from the bytes of a list of the class `kind` to its fields `names`."""
    layout = _structure_of(kind)
    return list_reader(kind.__name__, layout, names, lambda data: deserialize_message(data, kind))


def _structure_of(kind: Any) -> Layout:
    return {name: _layout_of(field) for name, field in kind.get_fields_and_field_types().items()}


def _layout_of(field: str) -> Layout:
    if match := _SEQUENCE.fullmatch(field):
        return Series(_layout_of(match[1]))
    if match := _ARRAY.fullmatch(field):
        return Series(_layout_of(match[1]), int(match[2]))
    if "/" in field:
        return _structure_of(message_type(field.replace("/", "/msg/")))
    return CODES[_IDL_NAMES.get(field, field.partition("<")[0])]


def state_message(reading: Reading) -> VehicleState:
    """Return the `VehicleState` of a reading along the lane."""
    message = VehicleState()
    set_stamp(message.header.stamp, reading.stamp)
    message.id, message.absent = reading.id, reading.absent
    message.position, message.velocity = reading.position, reading.velocity
    message.acceleration = reading.acceleration
    return message


def odometry_message(reading: Reading) -> Odometry:
    """Return the `Odometry` of a reading that has a pose."""
    assert reading.pose is not None
    message, (x, y, heading, frame) = Odometry(), reading.pose
    set_stamp(message.header.stamp, reading.stamp)
    message.header.frame_id, pose, twist = frame, message.pose.pose, message.twist.twist
    pose.position.x, pose.position.y = x, y
    pose.orientation.z, pose.orientation.w = math.sin(heading / 2), math.cos(heading / 2)
    twist.linear.x, twist.angular.z = reading.velocity, reading.yaw_rate
    return message


def objects_message(stamp: int, bodies: list[Body], frame: str) -> ObjectList:
    """Return the `ObjectList` of boxes in a fixed frame."""
    message = ObjectList()
    set_stamp(message.header.stamp, stamp)
    message.header.frame_id = frame
    names = "x", "y", "velocity_x", "velocity_y", "heading", "length", "width"
    message.objects = [
        Object(
            id=body.id, **{name: float(value) for name, value in zip(names, body[:7], strict=True)}
        )
        for body in bodies
    ]
    return message


def scan_message(stamp: int, ranges: np.ndarray, lidar: Lidar) -> LaserScan:
    """Return the `LaserScan` of the simulator's lidar. It names no frame, so it needs no tf."""
    message = LaserScan(range_max=float(lidar.reach))
    set_stamp(message.header.stamp, stamp)
    message.angle_min, message.angle_increment = lidar.angle_min, lidar.angle_increment
    message.angle_max = lidar.angle_min + lidar.angle_increment * (len(ranges) - 1)
    # The checks of a message's fields may refuse an infinity, and the reach says the same.
    message.ranges = array.array("f", np.minimum(ranges, lidar.reach).astype("f").tobytes())
    return message


def plan_message(plan: Plan) -> PlanMessage | Path:
    """Return our `Plan`, or a `nav_msgs/Path` for one without speeds."""
    x, y = np.asarray(plan.x, float), np.asarray(plan.y, float)
    message = Path() if plan.speed is None else PlanMessage()
    set_stamp(message.header.stamp, plan.stamp)
    message.header.frame_id = plan.frame
    if plan.speed is not None:
        columns = x, y, np.asarray(plan.speed, float)
        message.x, message.y, message.speed = (array.array("d", one.tobytes()) for one in columns)
        return message
    for place, heading in zip(x + 1j * y, np.angle(np.gradient(x + 1j * y)), strict=True):
        pose = PoseStamped(header=message.header)
        position, orientation = pose.pose.position, pose.pose.orientation
        position.x, position.y = float(place.real), float(place.imag)
        orientation.z, orientation.w = math.sin(heading / 2), math.cos(heading / 2)
        message.poses.append(pose)
    return message


def fill_tube(message: TubeState | TubeBounds, values: Telemetry | Bounds, stamp: int) -> None:
    """Write `values` into the message that has the same fields."""
    set_stamp(message.header.stamp, stamp)
    for name, value in zip(values._fields, values, strict=True):
        setattr(message, name, value)


def tube_from(message: TubeState | TubeBounds) -> Any:
    """Read what `fill_tube` wrote."""
    kind = Telemetry if isinstance(message, TubeState) else Bounds
    return kind(*(getattr(message, name) for name in kind._fields))
