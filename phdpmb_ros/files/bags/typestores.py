"""Deserialises a bag's messages, by the bag's own definitions or, where it has none, by those of ROS 2."""

from __future__ import annotations

from dataclasses import is_dataclass
from functools import cache
from typing import Any

from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore

from phdpmb_ros.datatypes.message_types import TRANSFORMS
from phdpmb_ros.errors import InputError
from phdpmb_ros.files.bags.records import Topic
from phdpmb_ros.messages import definitions, to_typestore
from phdpmb_ros.messages.definitions import foreign_layouts

_HEADER = "std_msgs/Header header"
_DETECTION = f"{_HEADER}; vision_msgs/ObjectHypothesisWithPose[] results"
_FOXY_TAIL = "bool is_tracking; string tracking_id"
_FOXY_LAYOUTS = {
    "vision_msgs/msg/Detection2D": f"{_DETECTION}; BoundingBox2D bbox; sensor_msgs/Image image; {_FOXY_TAIL}",
    "vision_msgs/msg/Detection3D": f"{_DETECTION}; BoundingBox3D bbox; sensor_msgs/PointCloud2 cloud; {_FOXY_TAIL}",
}
_IDL_DIVIDER = "=" * 80 + "\nIDL: "


@cache
def standard_types(foxy: bool = False) -> Any:
    """A `rosbags` type store with every type that the tracker reads or writes."""
    store = get_typestore(Stores.ROS2_HUMBLE)
    texts = {name: text for name, text in foreign_layouts().items() if name not in store.types}
    texts |= {name: layout.replace("; ", "\n") for name, layout in _FOXY_LAYOUTS.items() if foxy}
    types: dict[str, Any] = {}
    for name, text in {**texts, **definitions()}.items():
        types.update(get_types_from_msg(text, name))
    store.register(types)
    return store


class Decoder:
    """For one topic."""

    def __init__(self, topic: Topic, ros1: bool) -> None:
        self._type, self._ros1 = topic.message_type, ros1
        self._store = _own_types(topic)

    def deserialize(self, data: bytes) -> Any:
        try:
            if self._ros1:
                return self._store.deserialize_ros1(data, self._type)
            return (self._store or standard_types()).deserialize_cdr(data, self._type)
        # The deserialisers are generated code, which damaged data can make raise anything.
        except Exception as error:
            failure = InputError(f"it does not match its definition ({error})")
        if self._store is None and self._type.startswith("vision_msgs/"):
            try:
                return standard_types(foxy=True).deserialize_cdr(data, self._type)
            except Exception:
                raise failure from None
        raise failure

    def to_cdr(self, data: bytes) -> bytes:
        """The message as today's ROS 2 sends it."""
        if not self._ros1 and not self._type.startswith("vision_msgs/"):
            return data
        store, name = standard_types(), current_name(self._type)
        return bytes(store.serialize_cdr(to_typestore(store, name, _current_fields(self.deserialize(data))), name))


def current_name(message_type: str) -> str:
    return TRANSFORMS if message_type == "tf/msg/tfMessage" else message_type


def _own_types(topic: Topic) -> Any:
    """`None` if the bag has no usable definition."""
    try:
        if topic.definition.startswith(_IDL_DIVIDER):
            texts = [part.partition("\n")[2] for part in topic.definition.split(_IDL_DIVIDER)[1:]]
            types = {name: layout for text in texts for name, layout in get_types_from_idl(text).items()}
        else:
            types = get_types_from_msg(topic.definition, topic.message_type) if topic.definition.strip() else {}
        store = get_typestore(Stores.EMPTY)
        store.register(types)
        store.get_msgdef(topic.message_type)
    except Exception:
        return None
    return store


def _current_fields(value: Any) -> Any:
    if isinstance(value, list):
        return [_current_fields(element) for element in value]
    if not is_dataclass(value):
        return value
    fields = {name: _current_fields(getattr(value, name)) for name in value.__dataclass_fields__}
    if fields.keys() >= {"id", "score"}:
        fields["hypothesis"] = {"class_id": str(fields["id"]), "score": fields["score"]}
    if fields.keys() >= {"x", "y", "theta"}:
        fields["position"] = {"x": fields["x"], "y": fields["y"]}
    return fields
