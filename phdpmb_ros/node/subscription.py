"""A subscription that takes its type and reliability from the topic's publishers."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable, Collection
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from phdpmb_ros.errors import InputError
from phdpmb_ros.node.conversion import message_class
from phdpmb_ros.node.tap import Tap

DEPTH = 100
SILENT_SECONDS = 3.0
_SECONDS_TO_CONNECT = 1.5


class MatchedSubscription:
    def __init__(
        self,
        node: Node,
        topic: str,
        types: Collection[str],
        remedy: str,
        receive: Callable[[str, Any, float], object],
        wake: Callable[[], object],
        better: str = "",
    ) -> None:
        """`receive` gets a type's name, a serialised message and its time of arrival.

        `remedy` says how to change the topic. One whose name has the suffix `better` is read in its place, if that has
        a publisher.
        """
        try:
            self.topic: str = node.resolve_topic_name(topic)
        except (RuntimeError, ValueError):
            raise InputError(f"{topic!r} is not a valid topic name: {remedy}") from None
        self._better = self.topic + better if better else ""
        self.type_name = ""
        self.received = 0
        self.lost = 0
        """Messages that were sent and never read: gaps in a lone publisher's sequence."""
        self._node, self._given_topic, self._types, self._remedy, self._receive = node, topic, types, remedy, receive
        self._wake = wake
        self._tap: Tap | None = None
        self.is_reliable = True
        self._obstacle = ""
        self._publishers: list[bytes] = []
        self._sequence: int | None = None
        self._started = self._publishers_changed = time.monotonic()
        self._arrivals: deque[float] = deque(maxlen=20)

    def match(self) -> None:
        """Subscribe, or subscribe again, if the publishers in the graph call for it."""
        topic = self._better if self._better and self._node.count_publishers(self._better) else self._given_topic
        publishers = self._node.get_publishers_info_by_topic(topic)
        identities = [bytes(publisher.endpoint_gid) for publisher in publishers]
        if identities != self._publishers:
            self._publishers, self._sequence, self._publishers_changed = identities, None, time.monotonic()
        offered = sorted({publisher.topic_type for publisher in publishers})
        usable = [name for name in offered if name in self._types]
        if not usable:
            self._obstacle = f"its type is {offered[0]}, which cannot be used" if offered else "it has no publisher"
            return
        type_name = self.type_name if self.type_name in usable else usable[0]
        reliable = all(publisher.qos_profile.reliability == ReliabilityPolicy.RELIABLE for publisher in publishers)
        self._obstacle = ""
        # A best-effort subscription hears both kinds, so it is kept: a change would lose messages.
        if type_name != self.type_name or (self.is_reliable and not reliable):
            try:
                self._subscribe(topic, type_name, reliable)
            except InputError as error:
                self._obstacle = str(error)

    def close(self) -> None:
        """Until the next `match`."""
        if self._tap is not None:
            self._tap.close()
            self._tap, self.type_name, self._sequence = None, "", None

    def drain(self) -> None:
        if self._tap is not None:
            self._tap.drain()

    @property
    def possible_topics(self) -> list[str]:
        return [self._given_topic, *filter(None, [self._better])]

    @property
    def age(self) -> float | None:
        """Seconds since the last message."""
        return time.monotonic() - self._arrivals[-1] if self._arrivals else None

    @property
    def rate(self) -> float:
        """Recent messages per second. It falls while none comes."""
        if len(self._arrivals) < 2:
            return 0.0
        span = self._arrivals[-1] - self._arrivals[0]
        intervals = len(self._arrivals) - 1
        return intervals / max(span, time.monotonic() - self._arrivals[1], 1e-9)

    def silence(self, patience: float) -> str:
        """A warning if nothing has come: soon after the start, or later for `patience` seconds."""
        age = self.age
        if (time.monotonic() - self._started < SILENT_SECONDS) if age is None else (age < patience):
            return ""
        if not self._obstacle and time.monotonic() - self._publishers_changed < _SECONDS_TO_CONNECT:
            return ""
        usable = [
            f"{topic} ({name})"
            for topic, names in self._node.get_topic_names_and_types()
            for name in names
            if name in self._types and topic != self.topic and self._node.count_publishers(topic)
            if not topic.startswith(f"{self._node.get_fully_qualified_name()}/")
        ]
        return (
            f"Nothing arrives on {self.topic}: {self._obstacle or 'its publisher is silent'}. "
            f"To read another topic, {self._remedy}. Other topics of a usable type: {', '.join(usable) or 'none'}"
        )

    def _subscribe(self, topic: str, type_name: str, reliable: bool) -> None:
        kind = message_class(type_name)
        self.close()
        reliability = ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT
        qos = QoSProfile(depth=DEPTH, reliability=reliability)
        self._tap = Tap(self._node, kind, topic, qos, self._on_message, self._wake, raw=True)
        self.topic, self.type_name, self.is_reliable = self._tap.topic, type_name, reliable
        self._node.get_logger().info(f"Reading {self.topic}: {type_name}, {'reliable' if reliable else 'best effort'}")

    def _on_message(self, message: Any, arrived: float, sequence: int | None) -> None:
        sequence = sequence if len(self._publishers) == 1 else None
        if sequence is not None and self._sequence is not None:
            self.lost += max(sequence - self._sequence - 1, 0)
        self._sequence = sequence
        self.received += 1
        self._arrivals.append(arrived)
        self._receive(self.type_name, message, arrived)
