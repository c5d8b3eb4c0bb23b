"""A bag's messages as scans, by the same code as the node's, with the bag's time for the node's clock."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from phdpmb_ros.datatypes.drops import TRANSFORM_SOURCE
from phdpmb_ros.datatypes.message_types import RANGE
from phdpmb_ros.errors import InputError
from phdpmb_ros.files.bags.reader import Bag
from phdpmb_ros.files.bags.topics import camera_topics, embedding_topics, map_topics, transform_topics
from phdpmb_ros.files.tables.ego import EgoPoses
from phdpmb_ros.inputs import RAW_TYPES, Event, Intake
from phdpmb_ros.inputs.transforms import frame_name
from phdpmb_ros.parameters import Parameters


class BagRecording:
    def __init__(
        self, bag: Bag, parameters: Parameters, ego: EgoPoses | None, sensors: dict[str, list[str]], whole: bool
    ) -> None:
        """`sensors` is what `choose_topics` gives."""
        self._bag, self._ego, self._sensors = bag, ego, sensors
        self._transforms = {} if ego else transform_topics(bag.topics)
        is_alone = len(parameters.sensors) == 1 and not any(
            each.mount_frame or each.projection for each in parameters.sensors.values()
        )
        self._wanted_frame = frame_name(parameters.frame) if is_alone and not (ego or self._transforms) else ""
        if self._wanted_frame:
            parameters = replace(parameters, frame="")
        self._intake = Intake(parameters, ego.at if ego else None, from_file=True, whole=whole)
        self._maps, self._cameras = map_topics(bag.topics, parameters), camera_topics(bag.topics, sensors)
        self._embeddings = embedding_topics(bag.topics, parameters)
        self.drops = self._intake.drops
        self.models = {name: "range" for topic in sensors if bag.topics[topic] == RANGE for name in sensors[topic]}
        self.progress = 0.0
        self.time = 0

    @property
    def frame(self) -> str:
        return self._intake.frame

    @property
    def in_pixels(self) -> bool:
        return self._intake.in_pixels

    @property
    def notes(self) -> list[str]:
        moved = f"the bag has no transforms, so tracking is in the sensor's frame and not in `{self._wanted_frame}`"
        return [*self._intake.notes, *[moved] * (self._wanted_frame not in ("", self.frame))]

    @property
    def warnings(self) -> list[str]:
        unplaced = self._ego and any(cause == "no_ego_pose" for _, cause in self.drops)
        coverage = [self._ego.describe_misses()] if self._ego and unplaced else []
        return [*filter(None, [self._bag.damage]), *self._intake.warnings, *coverage]

    def __iter__(self) -> Iterator[Event]:
        topics = {*self._sensors, *self._transforms, *self._maps, *self._cameras, *self._embeddings}
        total = sum(self._bag.counts[topic] for topic in topics)
        for count, (topic, time, data) in enumerate(self._bag.messages(topics), 1):
            self.time, self.progress = time, min(count / total, 1.0)
            if topic in self._maps:
                self._add_map(topic, data)
            elif topic in self._cameras:
                yield from self._add_camera_info(topic, data)
            elif topic in self._embeddings:
                yield from self._add_embeddings(topic, data)
            elif topic in self._transforms:
                yield from self._add_transforms(topic, data)
            else:
                yield from self._add_scan(topic, data)
        yield from self._intake.flush()

    def _add_map(self, topic: str, data: bytes) -> None:
        try:
            self._intake.add_map(self._bag.deserialize(topic, data))
        except InputError as error:
            self._intake.add_unreadable("map", self._bag.topics[topic], error)

    def _add_camera_info(self, topic: str, data: bytes) -> list[Event]:
        try:
            return self._intake.add_camera_info(topic, self._bag.deserialize(topic, data), self.time)
        except InputError as error:
            self._intake.add_unreadable(topic, self._bag.topics[topic], error)
            return []

    def _add_embeddings(self, topic: str, data: bytes) -> Iterator[Event]:
        try:
            message = self._bag.deserialize(topic, data)
        except InputError as error:
            self._intake.add_unreadable(topic, self._bag.topics[topic], error)
            return
        for sensor in self._embeddings[topic]:
            yield from self._intake.add_embeddings(sensor, message, self.time)

    def _add_transforms(self, topic: str, data: bytes) -> list[Event]:
        try:
            return self._intake.add_transforms(self._bag.deserialize(topic, data), self._transforms[topic], self.time)
        except InputError:
            self.drops[TRANSFORM_SOURCE, "bad_transform"] += 1
            return []

    def _add_scan(self, topic: str, data: bytes) -> Iterator[Event]:
        kind = self._bag.topics[topic]
        try:
            message = data if kind in RAW_TYPES and not self._bag.is_ros1(topic) else self._bag.deserialize(topic, data)
        except InputError as error:
            for sensor in self._sensors[topic]:
                self._intake.add_unreadable(sensor, kind, error)
            return
        for sensor in self._sensors[topic]:
            yield from self._intake.add_message(sensor, kind, message, self.time)
