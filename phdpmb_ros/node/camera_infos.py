"""Subscribes to the CameraInfo topics that boxes in an image may need."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from phdpmb_ros.datatypes.message_types import BOX_TYPES, CAMERA_INFO
from phdpmb_ros.node.conversion import message_class
from phdpmb_ros.node.subscription import MatchedSubscription
from phdpmb_ros.parameters import Parameters

_DEPTH = 10


class CameraInfos:
    """Only a message shows which frame a topic is for. So all are read until each camera has found its own.

    No other is kept, as a subscriber makes a lazy driver do work.
    """

    def __init__(self, node: Node, receive: Callable[[str, Any], object]) -> None:
        self._node, self._receive = node, receive
        self._subscriptions: dict[str, Any] = {}

    def match(
        self, parameters: Parameters, sources: Mapping[str, MatchedSubscription], used: Mapping[str, str]
    ) -> None:
        """`used` has the topic of each sensor that has found one."""
        sensors = parameters.sensors
        cameras = [name for name in sensors if sources[name].type_name in BOX_TYPES and not sensors[name].projection]
        in_pixels = len(sensors) == 1 and not (parameters.frame or any(each.mount_frame for each in sensors.values()))
        wanted = set(used.values())
        if any(name not in used and (sensors[name].camera_info or not in_pixels) for name in cameras):
            wanted |= {topic for topic, kinds in self._node.get_topic_names_and_types() if CAMERA_INFO in kinds}
        for topic in self._subscriptions.keys() - wanted:
            self._node.destroy_subscription(self._subscriptions.pop(topic))
        for topic in wanted - self._subscriptions.keys():
            if offers := [each.qos_profile for each in self._node.get_publishers_info_by_topic(topic)]:
                self._subscribe(
                    topic, all(each.durability == DurabilityPolicy.TRANSIENT_LOCAL for each in offers), offers
                )

    def _subscribe(self, topic: str, is_latched: bool, offers: list[QoSProfile]) -> None:
        """Best effort hears any publisher. One that publishes once needs more."""
        is_reliable = is_latched and all(each.reliability == ReliabilityPolicy.RELIABLE for each in offers)
        qos = QoSProfile(
            depth=_DEPTH,
            reliability=ReliabilityPolicy.RELIABLE if is_reliable else ReliabilityPolicy.BEST_EFFORT,
            durability=DurabilityPolicy.TRANSIENT_LOCAL if is_latched else DurabilityPolicy.VOLATILE,
        )
        receive = partial(self._receive, topic)
        self._subscriptions[topic] = self._node.create_subscription(
            message_class(CAMERA_INFO), topic, lambda message: receive(message), qos
        )
