"""Publishes a sequence of messages at their own pace, as drivers would."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any

import rclpy
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions

from phdpmb_ros.datatypes.message_types import CAMERA_INFO, OCCUPANCY_GRID, POINT_CLOUD, TRANSFORMS
from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.errors import InputError
from phdpmb_ros.messages import Fields
from phdpmb_ros.messages.fields import time_fields
from phdpmb_ros.node.conversion import message_class, to_message

CLOCK_SECONDS = 0.025
_SETTLING_SECONDS = 0.5


class Player:
    def __init__(self, node: Node, robot: Node, topics: Mapping[str, str], clock: bool) -> None:
        """`topics` gives each topic's type. With `clock`, the messages' times go out on /clock.

        `robot` publishes the transforms and the clock.
        """
        self._publishers = {
            topic: _publisher(robot if type_name == TRANSFORMS else node, topic, type_name)
            for topic, type_name in topics.items()
        }
        self._detections = [
            self._publishers[topic]
            for topic, name in topics.items()
            if name not in (TRANSFORMS, OCCUPANCY_GRID, CAMERA_INFO)
        ]
        self._clock = _publisher(robot, "/clock", "rosgraph_msgs/msg/Clock") if clock else None
        self._time = 0
        self._clock_sent = 0.0

    def wait_for_subscribers(self, seconds: float, announce: Callable[[str], object]) -> None:
        """A message sent before its subscriber is found is lost, and a node's first start takes a while."""
        counts = [publisher.get_subscription_count for publisher in self._detections]
        if not _wait(lambda: any(count() for count in counts), min(seconds, 2.0)) and seconds > 2:
            names = ", ".join(publisher.topic_name for publisher in self._detections)
            announce(f"Waiting up to {seconds:g} s for a subscriber to {names}")
            _wait(lambda: any(count() for count in counts), seconds - 2)
        _wait(lambda: all(count() for count in counts), min(seconds, 2.0))
        # The subscriber's side of the match can come a little later.
        time.sleep(min(seconds, _SETTLING_SECONDS))

    def play(self, messages: Iterable[tuple[str, int, Fields | bytes]], rate: float) -> int:
        """Publish each (topic, time, fields or serialised message), and say how many there were."""
        count, due = 0, 0.0
        for topic, stamp, content in messages:
            publisher = self._publishers[topic]
            message = content if isinstance(content, bytes) else to_message(publisher.msg_type, content)
            if count:
                due += max(stamp - self._time, 0) / NANOSECONDS / rate
                self._sleep_until(due, max(stamp, self._time), rate)
                self._time = max(stamp, self._time)
            else:
                # From here and not before the loop, since the first message can be slow to make.
                due, self._time = time.monotonic(), stamp
            if not count or time.monotonic() - self._clock_sent > CLOCK_SECONDS:
                self._tell_time(self._time)
            publisher.publish(message)
            count += 1
        return count

    def finish(self, clock_seconds: float) -> None:
        """Wait until all is delivered. /clock then runs on, so that a node on simulated time sees the input end."""
        for publisher in self._publishers.values():
            publisher.wait_for_all_acked(Duration(seconds=5))
        if self._clock is not None:
            self._sleep_until(time.monotonic() + clock_seconds, self._time + int(clock_seconds * NANOSECONDS), 1.0)

    def _sleep_until(self, due: float, stamp: int, rate: float) -> None:
        while (left := due - time.monotonic()) > 0:
            if time.monotonic() - self._clock_sent >= CLOCK_SECONDS:
                self._tell_time(max(stamp - int(left * rate * NANOSECONDS), self._time))
            time.sleep(min(left, CLOCK_SECONDS))

    def _tell_time(self, stamp: int) -> None:
        self._clock_sent = time.monotonic()
        if self._clock is not None:
            self._clock.publish(to_message(self._clock.msg_type, {"clock": time_fields(stamp)}))


@contextmanager
def open_player(topics: Mapping[str, str], clock: bool, ros_arguments: list[str]) -> Iterator[Player]:
    """Beside clouds, the transforms get a context of their own, as they have a process of their own on a robot.

    Fast DDS gives a context one small buffer of shared memory. A cloud overwrites what else is in it, and a transform
    that is lost so is sent again only seconds later.
    """
    with ExitStack() as stack:
        node = stack.enter_context(_own_node("phdpmb_play", ros_arguments))
        has_clouds = POINT_CLOUD in topics.values()
        robot = stack.enter_context(_own_node("phdpmb_play_transforms", ros_arguments)) if has_clouds else node
        yield Player(node, robot, topics, clock)


@contextmanager
def _own_node(name: str, ros_arguments: list[str]) -> Iterator[Node]:
    context, arguments = rclpy.Context(), ["play", "--ros-args", *ros_arguments]
    try:
        rclpy.init(args=arguments, context=context, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(str(error)) from None
    node = Node(name, context=context, start_parameter_services=False)
    try:
        yield node
    finally:
        node.destroy_node()
        context.try_shutdown()


def _publisher(node: Node, topic: str, type_name: str) -> Any:
    kind = message_class(type_name)
    latched = type_name in (OCCUPANCY_GRID, CAMERA_INFO) or (type_name == TRANSFORMS and topic.endswith("tf_static"))
    durability = DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE
    try:
        node.resolve_topic_name(topic)
    except (RuntimeError, ValueError):
        raise InputError(f"{topic!r} is not a valid topic name") from None
    return node.create_publisher(kind, topic, QoSProfile(depth=100, durability=durability))


def _wait(condition: Callable[[], bool], seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    return condition()
