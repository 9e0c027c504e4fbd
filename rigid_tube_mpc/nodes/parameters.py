"""Settings as ROS parameters, with descriptors and validation."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Generic

from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rclpy.node import Node
from rclpy.parameter import Parameter as RosParameter

from ..following.parameters import (
    QOS_OVERRIDES,
    Parameter,
    Settings,
    SettingsT,
    is_ros_own,
    own_values,
)
from .humble import add_pre_set_parameters_callback

# With these a node sees every name that it is given, and so can report a misspelt one.
NODE_OPTIONS = {
    "allow_undeclared_parameters": True,
    "automatically_declare_parameters_from_overrides": True,
}


class NodeParameters(Generic[SettingsT]):
    """Declares the parameters of `kind` on a node that was made with `NODE_OPTIONS`.

    `accept` sees each valid change before it is made, and refuses it with a `ValueError`.
    Without it the parameters are read-only.
    """

    def __init__(
        self,
        node: Node,
        kind: type[SettingsT],
        other: type[Settings],
        accept: Callable[[SettingsT], None] | None = None,
    ) -> None:
        given = {
            name: parameter.value
            for name, parameter in node.get_parameters_by_prefix("").items()
            if not is_ros_own(name)
        }
        values, remarks = own_values(given, kind, other)
        for remark in remarks:
            node.get_logger().warning(remark)
        self.settings = kind(**values)
        self._accept = accept
        self._declared = kind.parameters(self.settings.model)
        for name in given:
            node.undeclare_parameter(name)
        for name, parameter in self._declared.items():
            descriptor = _describe(parameter, read_only=accept is None or name == "model")
            value = _plain(getattr(self.settings, name))
            node.declare_parameter(name, value, descriptor, ignore_override=True)
        add_pre_set_parameters_callback(node, self._converted)
        node.add_on_set_parameters_callback(self._judge)

    def _converted(self, changes: list[RosParameter]) -> list[RosParameter]:
        """Turn integers into the doubles that ROS insists on."""

        def convert(change: RosParameter) -> RosParameter:
            try:
                value = self._declared[change.name].checked(change.value)
            except (KeyError, ValueError):
                return change
            return RosParameter(change.name, value=_plain(value))

        return [convert(change) for change in changes]

    def _judge(self, changes: list[RosParameter]) -> SetParametersResult:
        values = {change.name: change.value for change in changes if not is_ros_own(change.name)}
        try:
            for change in changes:
                if change.name.startswith(QOS_OVERRIDES):
                    raise ValueError(f"{change.name}: can be given only at the start")
            settings = self.settings.replace(**values)
            if self._accept and settings != self.settings:
                self._accept(settings)
        except ValueError as error:
            return SetParametersResult(successful=False, reason=str(error))
        self.settings = settings
        return SetParametersResult(successful=True)


def _plain(value: Any) -> Any:
    return list(value) if isinstance(value, tuple) else value


def _describe(parameter: Parameter[Any], read_only: bool) -> ParameterDescriptor:
    unit = f" [{parameter.unit}]" if parameter.unit else ""
    when = "can change while driving" if parameter.live else "can change while unconfigured"
    descriptor = ParameterDescriptor(
        description=parameter.description + unit,
        additional_constraints="; ".join(
            filter(None, [parameter.allowed, "" if read_only else when])
        ),
        read_only=read_only,
    )
    if parameter.span and isinstance(parameter.default, float):
        low, high = map(float, parameter.span)
        descriptor.floating_point_range = [FloatingPointRange(from_value=low, to_value=high)]
    elif parameter.span and isinstance(parameter.default, int):
        first, last = map(int, parameter.span)
        descriptor.integer_range = [IntegerRange(from_value=first, to_value=last, step=1)]
    return descriptor
