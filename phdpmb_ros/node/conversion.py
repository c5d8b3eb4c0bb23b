"""ROS message classes: finding one by name, and filling one from plain fields."""

from __future__ import annotations

import array
import re
from collections.abc import Callable
from functools import cache, partial
from importlib import import_module
from typing import Any

import numpy as np

from phdpmb_ros.errors import InputError
from phdpmb_ros.messages.fields import Fields

_TYPE_CODES = {
    "double": "d",
    "float": "f",
    "int8": "b",
    "uint8": "B",
    "int16": "h",
    "uint16": "H",
    "int32": "i",
    "uint32": "I",
    "int64": "q",
    "uint64": "Q",
}


def require_ros() -> None:
    try:
        import_module("rclpy")
    except ImportError as error:
        raise InputError(f"this needs ROS 2 ({error}): source it, or run under the checkout's scripts/env") from None


def message_class(type_name: str) -> Any:
    """For `package/msg/Name` or `package/Name`. A package is imported only once something needs it."""
    package, *_, name = type_name.split("/")
    try:
        return getattr(import_module(f"{package}.msg"), name)
    except ImportError:
        apt_name = f"ros-$ROS_DISTRO-{package.replace('_', '-')}"
        remedy = "build it with colcon and source it" if package == "phdpmb_ros" else f"apt install {apt_name}"
        raise InputError(f"{type_name} needs the package {package}: {remedy}") from None


def from_bytes(type_name: str, data: bytes) -> Any:
    from rclpy.serialization import deserialize_message

    try:
        return deserialize_message(data, message_class(type_name))
    except (RuntimeError, UnicodeError) as error:
        raise InputError(f"it cannot be deserialised: {error}") from None


def to_message(kind: Any, fields: Fields) -> Any:
    converters = _converters(kind)
    return kind(**{name: converters[name](value) for name, value in fields.items()})


@cache
def _converters(kind: Any) -> dict[str, Callable[[Any], Any]]:
    return {name: _converter(field_type) for name, field_type in kind.get_fields_and_field_types().items()}


def _converter(field_type: str) -> Callable[[Any], Any]:
    if sequence := re.fullmatch(r"sequence<(.+)>", field_type):
        element = sequence[1]
        if element in _TYPE_CODES:
            # rclpy checks any other kind of sequence one element at a time.
            code = _TYPE_CODES[element]
            return lambda values: array.array(code, np.asarray(values, code).tobytes())
        convert = _converter(element)
        return lambda values: [convert(value) for value in values]
    if field_type.endswith("]"):
        return partial(np.array, dtype=_TYPE_CODES[field_type.partition("[")[0]])
    if "/" in field_type:
        return partial(to_message, message_class(field_type))
    return {"double": float, "float": float, "boolean": bool, "string": str}.get(field_type, int)
