"""A PMB snapshot as a `Pmb` message, and back."""

from __future__ import annotations

from array import array
from dataclasses import fields as dataclass_fields
from dataclasses import is_dataclass
from typing import Any

import numpy as np

from phdpmb_ros.filtering import wire
from phdpmb_ros.filtering.snapshot import Snapshot
from phdpmb_ros.messages.fields import Fields, header_fields
from phdpmb_ros.stamps import nanoseconds_of


def pmb_fields(snapshot: Snapshot, frame: str) -> Fields:
    fields = dict(wire.to_fields(snapshot))
    return {"header": header_fields(fields.pop("stamp"), frame), **fields}


def snapshot_from(message: Any) -> Snapshot:
    """The message may be rclpy's or out of a bag."""
    if is_dataclass(message):
        names = [field.name for field in dataclass_fields(message) if field.name.islower() and field.name[0] != "_"]
    else:
        names = list(message.get_fields_and_field_types())
    values = {name: getattr(message, name) for name in names if name != "header"}
    fields = {name: np.array(value) if isinstance(value, array) else value for name, value in values.items()}
    return wire.from_fields({"stamp": nanoseconds_of(message.header.stamp), **fields})
