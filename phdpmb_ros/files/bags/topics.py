"""Which of a bag's topics to read."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from phdpmb_ros.datatypes.message_types import (
    BOX_TYPES,
    CAMERA_INFO,
    EMBEDDINGS,
    LASER_SCAN,
    OCCUPANCY_GRID,
    PMB_TYPES,
    POINT,
    POINT_CLOUD,
    RANGE,
    SCAN_TYPES,
    TRANSFORMS,
)
from phdpmb_ros.errors import InputError
from phdpmb_ros.parameters import Parameters

_OWN_TOPICS = ("/tracked_boxes", "/smoothed_boxes", "/predictions")


def choose_topics(types: Mapping[str, str], parameters: Parameters, topic: str | None = None) -> dict[str, list[str]]:
    """The sensors that each chosen topic feeds. A filter's `~/pmb`, if named or if there is no other, feeds all."""
    usable = [name for name, kind in types.items() if kind in SCAN_TYPES]
    if topic is None and len(parameters.sensors) == 1 and not _names_a_topic(parameters, usable):
        # RViz's /clicked_point is in many bags, and our own boxes may be.
        others = [name for name in usable if types[name] != POINT and not name.endswith(_OWN_TOPICS)]
        others = [name for name in others if types[name] != RANGE] or others  # So are a robot's bump sensors.
        usable = others if others or not set(PMB_TYPES).isdisjoint(types.values()) else usable
    filtered = [name for name, kind in types.items() if kind in PMB_TYPES and f"{name}_extended" not in types]
    sensors = list(parameters.sensors)
    if not usable and not filtered:
        kinds = ", ".join(kind.rpartition("/")[2] for kind in SCAN_TYPES)
        raise InputError(f"no topic has a type that can be tracked ({kinds}). It has:{_listing(types, list(types))}")
    offer = f"It has:{_listing(types, usable + filtered)}"
    if topic is not None:
        matches = matching_topics(topic, usable + [name for name, kind in types.items() if kind in PMB_TYPES])
        if len(matches) != 1:
            raise InputError(f"{'several topics match' if matches else 'no usable topic matches'} `{topic}`. {offer}")
        if len(sensors) > 1 and matches[0] in usable:
            raise InputError(f"--topic is for one sensor; set {' and '.join(f'`{s}.topic`' for s in sensors)} instead")
        return {matches[0]: sensors}
    if len(usable or filtered) == 1 and (len(sensors) == 1 or not usable):
        return {(usable or filtered)[0]: sensors}
    chosen: dict[str, list[str]] = {}
    for sensor, settings in parameters.sensors.items():
        matches = matching_topics(settings.topic, usable)
        if len(matches) != 1 and len(sensors) == 1:
            raise InputError(f"several topics could be tracked: choose one with --topic. {offer}")
        if len(matches) != 1:
            raise InputError(f"`{sensor}.topic` is `{settings.topic}`, which matches {len(matches)} topics. {offer}")
        chosen.setdefault(matches[0], []).append(sensor)
    return chosen


def _names_a_topic(parameters: Parameters, usable: list[str]) -> bool:
    return any(matching_topics(sensor.topic, usable) for sensor in parameters.sensors.values())


def transform_topics(types: Mapping[str, str]) -> dict[str, bool]:
    """Whether each topic of transforms is static. Those in a namespace count only if there is no plain one."""
    found = [name for name, kind in types.items() if kind == TRANSFORMS]
    return {name: base == "tf_static" for base in ("tf", "tf_static") for name in matching_topics(base, found)}


def matching_topics(wanted: str, names: list[str]) -> list[str]:
    """A relative name may have been in any namespace."""
    exact = [name for name in names if name.strip("/") == wanted.strip("/")]
    return exact or [name for name in names if name.endswith(f"/{wanted}")]


def _listing(types: Mapping[str, str], names: list[str]) -> str:
    return "".join(f"\n  {name}  ({types[name]})" for name in sorted(names))


def map_topics(types: Mapping[str, str], parameters: Parameters) -> list[str]:
    """The map that masks raw scans, if the bag has both."""
    grids = [name for name, kind in types.items() if kind == OCCUPANCY_GRID]
    has_raw = not {LASER_SCAN, POINT_CLOUD}.isdisjoint(types.values())
    return matching_topics(parameters.map_topic, grids)[:1] if has_raw and parameters.map_topic else []


def camera_topics(types: Mapping[str, str], chosen: Iterable[str]) -> list[str]:
    """Those of CameraInfo, if any of the chosen topics may hold boxes in an image."""
    has_boxes = any(types[name] in BOX_TYPES for name in chosen)
    return [name for name, kind in types.items() if kind == CAMERA_INFO and has_boxes]


def embedding_topics(types: Mapping[str, str], parameters: Parameters) -> dict[str, list[str]]:
    """The sensors that each topic of embeddings serves."""
    found, chosen = [name for name, kind in types.items() if kind == EMBEDDINGS], dict[str, list[str]]()
    for name, sensor in parameters.sensors.items():
        for topic in matching_topics(sensor.embedding_topic, found)[:1] if sensor.embedding_topic else ():
            chosen.setdefault(topic, []).append(name)
    return chosen
