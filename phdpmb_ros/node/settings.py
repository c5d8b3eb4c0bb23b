"""The schema as the node's ROS parameters."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from itertools import pairwise
from math import isfinite
from typing import Any

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from phdpmb_ros.errors import InputError
from phdpmb_ros.parameters import Parameters, build_parameters, flatten
from phdpmb_ros.parameters.automatic import given_of
from phdpmb_ros.parameters.classes import all_option_settings, names_a_class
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
    known = {**settings(parameters.sensors), **all_option_settings(parameters)}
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


class LiveParameters:
    """Applies what the user sets, and shows what is in use. A value that is only shown does not count as given."""

    def __init__(self, node: Node, parameters: Parameters, apply: Callable[[Parameters], None]) -> None:
        """`apply` is called with each valid change. Any other is refused with its cause."""
        self._node, self._apply = node, apply
        self._given, self._shown = given_of(parameters), flatten(parameters)
        self._last: tuple[Parameters, Mapping[str, str]] | None = None
        self._is_showing = False
        node.add_on_set_parameters_callback(self._on_set)

    def show(self, in_use: Parameters, decided: Mapping[str, str]) -> None:
        """`decided` has what `auto`, or an empty name, has come to."""
        if self._last and self._last[0] is in_use and self._last[1] == decided:
            return
        values = {**flatten(in_use), **decided, "learning": self._shown["learning"]}
        changes = [Parameter(name, value=value) for name, value in values.items() if value != self._shown[name]]
        self._last, self._shown, self._is_showing = (in_use, decided), values, True
        try:
            # rclpy lets not even the node itself set a parameter that is read-only.
            fixed = {each.name: each for each in changes if self._node.describe_parameter(each.name).read_only}
            self._node._parameters.update(fixed)
            if live := [each for each in changes if each.name not in fixed]:
                self._node.set_parameters_atomically(live)
        finally:
            self._is_showing = False

    def _on_set(self, changes: list[Any]) -> SetParametersResult:
        """Humble has no callback for after a change, so this one both checks and applies."""
        changed = {each.name: each.value for each in changes if each.name in self._shown and not self._is_showing}
        try:
            if unset := [name for name, value in changed.items() if value is None]:
                raise InputError(f"`{unset[0]}` needs a value; an empty list is ['']")
            for name, value in changed.items():  # Building the parameters would import its module.
                if name.endswith(".model") and value != self._shown[name] and names_a_class(str(value)):
                    raise InputError(f"`{name}` can name a class only when the node starts")
            if changed:
                self._apply(build_parameters({**self._given, **changed}))
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        self._given.update(changed)
        self._shown.update(changed)
        return SetParametersResult(successful=True)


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
