"""Scans, or a bag, as the messages that drivers would have published."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, NamedTuple

from phdpmb_ros.datatypes.message_types import EMBEDDINGS, PMB_TYPES, SCAN_TYPES, TRANSFORMS
from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.datatypes.stamps import NANOSECONDS, format_stamp
from phdpmb_ros.errors import InputError
from phdpmb_ros.files.bags.topics import camera_topics, embedding_topics, map_topics, matching_topics, transform_topics
from phdpmb_ros.inputs.mounts import mount_of
from phdpmb_ros.messages import Fields
from phdpmb_ros.messages.detections import embeddings_fields, scan_fields, transform_fields, type_for
from phdpmb_ros.parameters import Parameters

if TYPE_CHECKING:
    from phdpmb_ros.files.bags.reader import Bag

Messages = Iterator[tuple[str, int, Fields | bytes]]
"""The topic, the time, and the fields or the serialised message."""
_SECONDS_BETWEEN_LINES = 10.0


class Replay(NamedTuple):
    topics: dict[str, str]
    """The type of each."""
    messages: Callable[[], Messages]
    """Gives them from the start, each time that it is called."""
    clock_overrun: float = 0.0
    """Seconds for which /clock runs on after the end. With none, there is no /clock."""


def with_progress(messages: Messages, rate: float, say: Callable[[str], object]) -> Messages:
    """Now and then, says how far they have come."""
    first, lines = None, 0
    for message in messages:
        first = message[1] if first is None else first
        seconds = (message[1] - first) / NANOSECONDS
        yield message
        if (due := int(seconds / rate / _SECONDS_BETWEEN_LINES)) > lines:
            say(f"Played {seconds:.0f} s")
            lines = due


def table_frame(parameters: Parameters, with_poses: bool) -> str:
    """The fixed frame of a CSV file or a scene, which names none."""
    return parameters.frame or ("odom" if with_poses else "map")


def replay_scans(scans: list[Scan], parameters: Parameters, topic: str | None, with_poses: bool) -> Replay:
    sensors = parameters.sensors
    topics = {name: topic or sensor.topic for name, sensor in sensors.items()}
    if len(sensors) > 1 and topic:
        raise InputError("--topic is for one sensor. Name each topic with --set SENSOR.topic=NAME")
    if len(set(topics.values())) < len(topics):
        raise InputError(f"the sensors {', '.join(sensors)} need a topic each: --set SENSOR.topic=NAME")
    if strangers := {scan.sensor for scan in scans} - sensors.keys():
        raise InputError(f"the sensor `{min(strangers)}` is not in the parameter `sensors`")
    types = {
        name: type_for([scan for scan in scans if scan.sensor == name], bool(sensors[name].projection))
        for name in sensors
    }
    mounted = {name for name, sensor in sensors.items() if mount_of(sensor)}
    fixed_frame = table_frame(parameters, with_poses)

    def messages() -> Messages:
        for scan in scans:
            frame = sensors[scan.sensor].frame or ("base_link" if with_poses else fixed_frame)
            if scan.sensor in mounted:
                frame = sensors[scan.sensor].frame or scan.sensor
            if with_poses or scan.sensor in mounted:
                yield "/tf", scan.stamp, transform_fields(scan, fixed_frame, frame)
            if scan.embeddings is not None and (beside := sensors[scan.sensor].embedding_topic):
                yield beside, scan.stamp, embeddings_fields(scan, frame)
            yield topics[scan.sensor], scan.stamp, scan_fields(types[scan.sensor], scan, frame)

    embeddings = {sensor.embedding_topic: EMBEDDINGS for sensor in sensors.values() if sensor.embedding_topic}
    transforms = {"/tf": TRANSFORMS} if with_poses or mounted else {}
    return Replay({**{topics[name]: types[name] for name in sensors}, **transforms, **embeddings}, messages)


def replay_bag(bag: Bag, parameters: Parameters, topic: str | None, warn: Callable[[str], object]) -> Replay:
    usable = [name for name, type_name in bag.topics.items() if type_name in (*SCAN_TYPES, *PMB_TYPES)]
    chosen = usable if topic is None else matching_topics(topic, usable)
    if not chosen:
        wanted = f"no usable topic {topic}" if topic else "no topic of a usable type"
        raise InputError(f"{bag.path} has {wanted}. It has: {', '.join(usable or bag.topics) or 'none'}")
    topics = {name: bag.topics[name] for name in chosen} | dict.fromkeys(transform_topics(bag.topics), TRANSFORMS)
    topics |= {
        name: bag.topics[name]
        for name in (
            *map_topics(bag.topics, parameters),
            *camera_topics(bag.topics, chosen),
            *embedding_topics(bag.topics, parameters),
        )
    }

    def messages() -> Messages:
        for name, time, raw in bag.messages(topics):
            try:
                yield name, time, bag.to_cdr(name, raw)
            except InputError as error:
                warn(f"A message of {name} at {format_stamp(time)} s is left out: {error}")
        if bag.damage:
            warn(bag.damage)

    return Replay(topics, messages, min(parameters.timeout, 10.0) + 0.5)
