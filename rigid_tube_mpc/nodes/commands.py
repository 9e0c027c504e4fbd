"""The command, in each form that the vehicle takes."""

from __future__ import annotations

from geometry_msgs.msg import AccelStamped, TwistStamped
from rclpy.node import Node

from rigid_tube_mpc.msg import AccelerationCommand

from ..adapters.drives import DRIVES, drive_topic
from ..adapters.reports import fill_command
from ..following import Command, Follower
from ..following.drive import DriveSetpoints, Setpoint
from ..following.health import Fault
from . import qos
from .messages import message_type

_FRESH_PERIODS = 2


class Commands:
    """The publishers that move the car."""

    def __init__(self, node: Node, follower: Follower) -> None:
        self._node, self._follower, settings = node, follower, follower.settings
        self._drive = DRIVES.get(settings.drive_output)
        self._command = AccelerationCommand()
        self._command.header.frame_id = settings.frame_id
        outputs = {"command": (AccelerationCommand, "acceleration_command")}
        if settings.publish_accel:
            outputs["accel"] = AccelStamped, "cmd_accel"
        if settings.publish_twist:
            outputs["twist"] = TwistStamped, "cmd_vel"
        if self._drive:
            outputs["drive"] = message_type(self._drive.type_name), drive_topic(settings)
            self._steered = outputs["drive"][0]()
        self._publishers = {
            form: qos.command_publisher(node, *output, settings) for form, output in outputs.items()
        }
        self.restart()

    def restart(self) -> None:
        """Forget the last command, and start the speed again from the next measured one."""
        self._setpoints, self._stepped_at = DriveSetpoints(self._follower.settings), 0
        self._setpoint: Setpoint | None = None

    def publish(self, command: Command) -> None:
        """Publish a new command in each chosen form."""
        if self._drive or "twist" in self._publishers:
            ego = estimate.ego if (estimate := self._follower.estimate) else None
            self._setpoint, self._stepped_at = self._setpoints.advance(command, ego), self._now()
            self.steer()
        self.repeat(command)

    def steer(self) -> None:
        """Publish the last command with the last steering. An old command is never passed off."""
        follower = self._follower
        watch, governor = follower.steering, follower.governor
        steering = governor.twist if governor else watch.steering if watch else None
        if self._drive is None or self._setpoint is None or steering is None:
            return
        settings, now = follower.settings, self._now()
        if 0 <= now - self._stepped_at <= _FRESH_PERIODS * settings.period_ns:
            try:
                self._drive.fill(self._steered, self._setpoint, steering, now, settings)
                self._publishers["drive"].publish(self._steered)
            except Exception as error:  # an adapter may be the user's own
                problem = f"drive_output: the adapter failed, so nothing is sent: {error!r}"
                follower.health.report(Fault.INTERNAL, problem)

    def repeat(self, command: Command) -> None:
        """Publish the last command again."""
        publishers, message = self._publishers, self._command
        fill_command(message, command)
        publishers["command"].publish(message)
        if "accel" in publishers:
            accel = AccelStamped(header=message.header)
            accel.accel.linear.x = message.acceleration
            publishers["accel"].publish(accel)
        if "twist" in publishers and self._setpoint is not None:
            twist = TwistStamped(header=message.header)
            twist.twist.linear.x = float(self._setpoint.speed)
            publishers["twist"].publish(twist)

    def _now(self) -> int:
        return int(self._node.get_clock().now().nanoseconds)
