"""The quality of service of each kind of topic, and the user's `qos_overrides` of it."""

from __future__ import annotations

from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSPolicyKind, QoSProfile, ReliabilityPolicy
from rclpy.qos_overriding_options import QoSOverridingOptions

from ..following import ControllerSettings
from ..following.inputs.stream import CLOCK_SKEW_NS
from ..following.parameters import QOS_OVERRIDES
from .humble import SubscriptionEventCallbacks

_DEPTH = 10
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_POLICIES = {kind.name.lower(): kind for kind in QoSPolicyKind if kind != QoSPolicyKind.INVALID}
_DURATIONS = ("deadline", "lifespan", "liveliness_lease_duration")
# rclpy makes these itself, and takes no overrides for them.
_ROS_TOPICS = ("/clock", "/parameter_events")


def subscribe(
    node: Node, kind: Any, topic: str, callback: Any, is_reliable: bool, depth: int
) -> Any:
    """Return a subscription to one of the controller's inputs."""
    policy = ReliabilityPolicy.RELIABLE if is_reliable else ReliabilityPolicy.BEST_EFFORT
    qos = QoSProfile(depth=depth, reliability=policy)
    return _create(node, "subscription", kind, topic, callback, qos)


def subscribe_latched(node: Node, kind: Any, topic: str, callback: Any, depth: int) -> Any:
    """Return a subscription to what was sent before we came. A volatile source never matches it."""
    no_warning = SubscriptionEventCallbacks(use_default_callbacks=False)
    qos = QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    try:
        return node.create_subscription(kind, topic, callback, qos, event_callbacks=no_warning)
    except Exception as error:  # rclpy has no one error for a bad name
        raise ValueError(f"{topic}: {error}") from None


def command_publisher(node: Node, kind: Any, topic: str, settings: ControllerSettings) -> Any:
    """Return a publisher of something that moves the car.

    It is reliable, or a reliable subscriber would not match. But only the newest command is sent
    again after a loss, and only for as long as it is in force.
    """
    lifespan = Duration(nanoseconds=settings.period_ns + CLOCK_SKEW_NS)
    return _create(node, "publisher", kind, topic, QoSProfile(depth=1, lifespan=lifespan))


def report_publisher(node: Node, kind: Any, topic: str) -> Any:
    """Return a publisher of something that is only looked at."""
    return _create(node, "publisher", kind, topic, QoSProfile(depth=_DEPTH))


def unused_overrides(node: Node) -> list[str]:
    """Return the `qos_overrides` that have no effect on the node."""
    roles = {"publisher": node.publishers, "subscription": node.subscriptions}
    known = {
        f"{entity.topic_name}.{role}.{policy}"
        for role, entities in roles.items()
        for entity in entities
        for policy in _POLICIES
        if entity.topic_name not in _ROS_TOPICS and (role, policy) != ("subscription", "lifespan")
    }
    given = node.get_parameters_by_prefix(QOS_OVERRIDES.rstrip("."))
    return [QOS_OVERRIDES + name for name in given if name not in known]


def _create(node: Node, role: str, kind: Any, topic: str, *arguments: Any) -> Any:
    """Only the policies that are given become parameters: the others must follow the settings."""
    group = f"{QOS_OVERRIDES}{node.resolve_topic_name(topic)}.{role}"
    given = {name: one.value for name, one in node.get_parameters_by_prefix(group).items()}
    policies = [_POLICIES[name] for name in given if name in _POLICIES]
    create = getattr(node, f"create_{role}")
    try:
        # rclpy would round 0.5, meant as seconds, down to 0, which is no limit.
        if any(given.get(name, 0) % 1 for name in _DURATIONS):
            raise ValueError("a duration is a whole number of nanoseconds")
        return create(
            kind, topic, *arguments, qos_overriding_options=QoSOverridingOptions(policies)
        )
    except Exception as error:  # rclpy has no one error for a bad policy or a bad name
        subject = f"{group}: cannot apply {given}" if given else topic
        raise ValueError(f"{subject}: {error}".removesuffix(": ")) from None
