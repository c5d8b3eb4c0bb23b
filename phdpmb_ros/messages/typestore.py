"""Plain fields as the message objects of `rosbags`."""

from __future__ import annotations

from typing import Any

import numpy as np

from phdpmb_ros.messages.fields import Fields

_DEFAULTS = {"string": "", "bool": False, "float32": 0.0, "float64": 0.0}
_ARRAY_TYPES = {"byte": "uint8", "char": "uint8"}


def to_typestore(typestore: Any, type_name: str, fields: Fields) -> Any:
    """A message for `typestore.serialize_cdr`. The store must know the type: ours are in `definitions()`."""
    _, layout = typestore.fielddefs[type_name]
    return typestore.types[type_name](**{name: _value(typestore, kind, fields.get(name)) for name, kind in layout})


def _value(typestore: Any, description: Any, value: Any) -> Any:
    kind, detail = description
    if kind.name == "BASE":
        return _DEFAULTS.get(detail[0], 0) if value is None else value
    if kind.name == "NAME":
        return to_typestore(typestore, detail, value or {})
    element, length = detail
    if value is None:
        value = [_value(typestore, element, None)] * length if kind.name == "ARRAY" else []
    if element[0].name == "NAME":
        return [to_typestore(typestore, element[1], item) if isinstance(item, dict) else item for item in value]
    base = element[1][0]
    return list(value) if base == "string" else np.ascontiguousarray(value, _ARRAY_TYPES.get(base, base))
