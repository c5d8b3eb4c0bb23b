"""The node's publishers. A message is built only if it has a subscriber."""

from __future__ import annotations

from collections.abc import Iterable

from rclpy.duration import Duration
from rclpy.node import Node

from phdpmb_ros.datatypes.estimates import ObjectSet, TrajectorySet
from phdpmb_ros.datatypes.message_types import MARKER_ARRAY, OBJECT_SET, PMB, TRAJECTORY_SET
from phdpmb_ros.filtering.posterior import PmbPosterior
from phdpmb_ros.messages import Fields, MarkerPainter, object_set_fields, trajectory_set_fields
from phdpmb_ros.messages.pmb import pmb_fields
from phdpmb_ros.node.conversion import message_class, to_message
from phdpmb_ros.parameters import Parameters
from phdpmb_ros.smoothing.fixed_lag.state import SmoothingJob


class Outlet:
    """One reliable topic."""

    def __init__(self, node: Node, type_name: str, topic: str, depth: int) -> None:
        self._publisher = node.create_publisher(message_class(type_name), topic, depth)

    @property
    def wanted(self) -> bool:
        return self._publisher.get_subscription_count() > 0

    def send(self, fields: Fields) -> None:
        self._publisher.publish(to_message(self._publisher.msg_type, fields))

    def flush(self) -> None:
        """Give subscribers a moment to acknowledge: what is unsent is lost when the process ends."""
        self._publisher.wait_for_all_acked(Duration(seconds=1))


class FilterOutputs:
    def __init__(self, node: Node) -> None:
        self._pmb = Outlet(node, PMB, "~/pmb", 100)

    def publish(self, posteriors: Iterable[PmbPosterior], frame: str) -> None:
        if self._pmb.wanted:
            for posterior in posteriors:
                self._pmb.send(pmb_fields(posterior, frame))

    def flush(self) -> None:
        self._pmb.flush()


class SmootherOutputs:
    """All that has ids. `publish_pass` is for the worker's thread."""

    def __init__(self, node: Node, parameters: Parameters) -> None:
        self.objects = Outlet(node, OBJECT_SET, "~/objects", 10)
        self._trajectories = Outlet(node, TRAJECTORY_SET, "~/trajectories", 100)
        self._markers = Outlet(node, MARKER_ARRAY, "~/markers", 10)
        self._painter = MarkerPainter(parameters)

    def publish_objects(self, objects: ObjectSet | None, frame: str) -> None:
        if objects is not None:
            self.objects.send(object_set_fields(objects, frame))

    def publish_pass(self, finished: SmoothingJob, result: TrajectorySet, frame: str) -> None:
        if self._trajectories.wanted:
            self._trajectories.send(trajectory_set_fields(result, frame))
        if not self._markers.wanted:
            self._painter.clear(frame)
        elif finished.closing:
            self._markers.send(self._painter.clear(frame))
        else:
            self._markers.send(self._painter.draw(result, frame, finished.posteriors))

    def flush(self) -> None:
        for outlet in (self._trajectories, self.objects, self._markers):
            outlet.flush()
