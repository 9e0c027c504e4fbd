"""Commands that include steering, in each stack's form."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from ..following import ControllerSettings
from ..following.drive import Setpoint
from ..following.governor import Twist
from ..following.inputs.steering import Steering
from .fields import set_stamp


class Drive(NamedTuple):
    """One type of command. `fill` writes a setpoint, the steering and a stamp into a message.

    A twist's steering is a `Twist`, which has the speed too.
    """

    type_name: str
    steering_of: Callable[[Any], Steering | Twist]
    fill: Callable[[Any, Setpoint, Any, int, ControllerSettings], None]


def _fill_header(header: Any, stamp: int, settings: ControllerSettings) -> None:
    set_stamp(header.stamp, stamp)
    header.frame_id = settings.frame_id


def _ackermann_steering(message: Any) -> Steering:
    return Steering(message.steering_angle, message.steering_angle_velocity, True)


def _fill_ackermann(
    message: Any, setpoint: Setpoint, steering: Steering, stamp: int, settings: ControllerSettings
) -> None:
    message.steering_angle, message.steering_angle_velocity = steering.angle, steering.rate
    message.speed = float(setpoint.speed)
    is_signed = settings.signed_acceleration
    message.acceleration = float(setpoint.acceleration if is_signed else setpoint.magnitude)


def _fill_ackermann_stamped(
    message: Any, setpoint: Setpoint, steering: Steering, stamp: int, settings: ControllerSettings
) -> None:
    _fill_header(message.header, stamp, settings)
    _fill_ackermann(message.drive, setpoint, steering, stamp, settings)


def _autoware_steering(message: Any) -> Steering:
    lateral = message.lateral
    rate = lateral.steering_tire_rotation_rate
    has_rate = lateral.is_defined_steering_tire_rotation_rate
    return Steering(lateral.steering_tire_angle, rate, has_rate)


def _fill_autoware(
    message: Any, setpoint: Setpoint, steering: Steering, stamp: int, settings: ControllerSettings
) -> None:
    lateral, longitudinal = message.lateral, message.longitudinal
    for part in (message, lateral, longitudinal):
        set_stamp(part.stamp, stamp)
    lateral.steering_tire_angle, lateral.steering_tire_rotation_rate = steering.angle, steering.rate
    lateral.is_defined_steering_tire_rotation_rate = steering.has_rate
    longitudinal.velocity, longitudinal.acceleration = map(float, setpoint)
    longitudinal.is_defined_acceleration = True


def _twist_of(message: Any) -> Twist:
    return Twist(message.linear.x, message.linear.y, message.angular.z)


def _fill_twist(
    message: Any, setpoint: Setpoint, twist: Twist, stamp: int, settings: ControllerSettings
) -> None:
    message.linear.x, message.linear.y, message.angular.z = map(float, twist)


def _fill_twist_stamped(
    message: Any, setpoint: Setpoint, twist: Twist, stamp: int, settings: ControllerSettings
) -> None:
    _fill_header(message.header, stamp, settings)
    _fill_twist(message.twist, setpoint, twist, stamp, settings)


# By the value of the parameter `drive_output`.
DRIVES = {
    "ackermann": Drive("ackermann_msgs/msg/AckermannDrive", _ackermann_steering, _fill_ackermann),
    "ackermann_stamped": Drive(
        "ackermann_msgs/msg/AckermannDriveStamped",
        lambda message: _ackermann_steering(message.drive),
        _fill_ackermann_stamped,
    ),
    "autoware": Drive("autoware_control_msgs/msg/Control", _autoware_steering, _fill_autoware),
    "twist": Drive("geometry_msgs/msg/Twist", _twist_of, _fill_twist),
    "twist_stamped": Drive(
        "geometry_msgs/msg/TwistStamped",
        lambda message: _twist_of(message.twist),
        _fill_twist_stamped,
    ),
}


def drive_topic(settings: ControllerSettings) -> str:
    """Return the topic on which the command goes."""
    return settings.drive_topic or "drive"
