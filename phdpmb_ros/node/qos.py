"""The standard `qos_overrides` parameters."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, HistoryPolicy, LivelinessPolicy, QoSPolicyKind, ReliabilityPolicy
from rclpy.qos_overriding_options import QoSOverridingOptions

from phdpmb_ros.errors import InputError

_PREFIX = "qos_overrides."
_CHOICES = {
    "reliability": ReliabilityPolicy,
    "durability": DurabilityPolicy,
    "history": HistoryPolicy,
    "liveliness": LivelinessPolicy,
}


def qos_overrides(node: Node, topic: str, role: str) -> QoSOverridingOptions | None:
    """The policies of a `publisher` or `subscription` that are overridden, once their values have been checked.

    Only those are declared, since a subscription's reliability must stay free to follow its publishers.
    """
    prefix = _prefix_of(node, topic, role)
    given = {name: each.value for name, each in node._parameter_overrides.items() if name.startswith(prefix)}
    for name, value in given.items():
        _check(name, name.removeprefix(prefix), value, role)
    kinds = [getattr(QoSPolicyKind, name.removeprefix(prefix).upper()) for name in given]
    return QoSOverridingOptions(kinds) if kinds else None


def unused_overrides(node: Node, later_topics: Iterable[str]) -> list[str]:
    """Those that apply to nothing that the node has made, nor to a topic that it may subscribe to later."""
    later = []
    for topic in later_topics:
        qos_overrides(node, topic, "subscription")
        later.append(_prefix_of(node, topic, "subscription"))
    names = (name for name in node._parameter_overrides if name.startswith(_PREFIX))
    return [name for name in names if not (node.has_parameter(name) or name.startswith(tuple(later)))]


def _prefix_of(node: Node, topic: str, role: str) -> str:
    return f"{_PREFIX}{node.resolve_topic_name(topic)}.{role}."


def _check(name: str, policy: str, value: Any, role: str) -> None:
    if (
        not policy.islower()
        or policy.upper() not in QoSPolicyKind.__members__
        or (policy, role) == ("lifespan", "subscription")
    ):
        raise InputError(f"`{name}` names no policy of a {role}'s quality of service")
    if policy in _CHOICES:
        choices = [each.lower() for each in _CHOICES[policy].__members__ if "UNKNOWN" not in each and "RMW" not in each]
        if str(value).lower() not in choices:
            raise InputError(f"`{name}` must be {' or '.join(choices)}, not {value!r}")
    elif policy == "avoid_ros_namespace_conventions":
        if not isinstance(value, bool):
            raise InputError(f"`{name}` must be true or false, not {value!r}")
    elif type(value) is not int or value < 0:
        raise InputError(f"`{name}` must be a whole number of 0 or more, not {value!r}")
