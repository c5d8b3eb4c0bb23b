"""The schema as the node's ROS parameters."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import pairwise
from math import isfinite
from typing import Any

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.qos import QoSPolicyKind
from rclpy.qos_overriding_options import QoSOverridingOptions

from phdpmb_ros.errors import InputError
from phdpmb_ros.parameters import Parameters, build_parameters, flatten
from phdpmb_ros.parameters.automatic import given_of
from phdpmb_ros.parameters.foreign import without_foreign
from phdpmb_ros.parameters.loading import read_for_node
from phdpmb_ros.parameters.names import Setting, find_setting, settings
from phdpmb_ros.parameters.validation import describe_range


def declare_parameters(node: Node) -> Parameters:
    """Check what the node was given, and declare every parameter."""
    # rclpy has no public view of the overrides that are never declared, and a misspelt name is one of those.
    values, warning = without_foreign({name: given.value for name, given in node._parameter_overrides.items()})
    parameters = build_parameters(values)
    if warning:
        node.get_logger().warning(warning)
    known = settings(parameters.sensors)
    declarations = [(name, value, _descriptor(known[name])) for name, value in flatten(parameters).items()]
    node.declare_parameters("", declarations, ignore_override=True)
    return parameters


def warn_of_ignored_files(node: Node, arguments: Sequence[str]) -> None:
    """ROS passes over a file that is headed with another node's name, and says nothing."""
    for path in (path for flag, path in pairwise(arguments) if flag == "--params-file"):
        with suppress(InputError):
            names = read_for_node(path, node.get_fully_qualified_name())
            if any(find_setting(name) and name not in node._parameter_overrides for name in names):
                node.get_logger().warning(
                    f"{path} has parameters for a tracker of another name, which ROS does not apply to "
                    f"{node.get_fully_qualified_name()}. Head them with that name, or with /** for any node."
                )


def watch_parameters(node: Node, parameters: Parameters, apply: Callable[[Parameters], None]) -> None:
    """Call `apply` with each valid change, and refuse any other with its cause."""
    names, values = set(flatten(parameters)), given_of(parameters)

    # Humble has no callback for after a change, so this one both checks and applies.
    def on_set(changes: list[Any]) -> SetParametersResult:
        changed = {change.name: change.value for change in changes if change.name in names}
        try:
            if unset := [name for name, value in changed.items() if value is None]:
                raise InputError(f"`{unset[0]}` needs a value; an empty list is ['']")
            if changed:
                apply(build_parameters({**values, **changed}))
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        values.update(changed)
        return SetParametersResult(successful=True)

    node.add_on_set_parameters_callback(on_set)


def qos_overrides(node: Node, topic: str, role: str) -> QoSOverridingOptions | None:
    """The policies of a `publisher` or `subscription` that the standard `qos_overrides` parameters set.

    Only those are declared, since a subscription's reliability must stay free to follow its publishers.
    """
    prefix = f"qos_overrides.{node.resolve_topic_name(topic)}.{role}."
    names = [name.removeprefix(prefix) for name in node._parameter_overrides if name.startswith(prefix)]
    if unknown := [name for name in names if name.upper() not in QoSPolicyKind.__members__]:
        raise InputError(f"`{prefix}{unknown[0]}` names no policy of the quality of service")
    return QoSOverridingOptions([getattr(QoSPolicyKind, name.upper()) for name in names]) if names else None


def _descriptor(setting: Setting) -> ParameterDescriptor:
    rule = setting.rule
    # Dynamic typing lets 2 stand for 2.0. The schema checks the type instead.
    descriptor = ParameterDescriptor(description=rule.meaning, read_only=not rule.live, dynamic_typing=True)
    if setting.is_list or not (isfinite(rule.low) and isfinite(rule.high)):
        descriptor.additional_constraints = describe_range(setting)
    elif setting.kind is int:
        descriptor.integer_range = [IntegerRange(from_value=int(rule.low), to_value=int(rule.high))]
    else:
        descriptor.floating_point_range = [FloatingPointRange(from_value=float(rule.low), to_value=float(rule.high))]
    return descriptor
