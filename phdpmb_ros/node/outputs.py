"""The node's publishers. A message is built only if it has a subscriber."""

from __future__ import annotations

import re
from collections.abc import Sequence

from rclpy.node import Node

from phdpmb_ros.datatypes.estimates import ObjectSet, TrajectorySet
from phdpmb_ros.datatypes.message_types import (
    EXTENDED_PMB,
    MARKER_ARRAY,
    MOVING_SET,
    OBJECT_SET,
    OCCUPANCY_GRID,
    PMB,
    TAG_SET,
    TRAJECTORY_SET,
)
from phdpmb_ros.filtering.phd_filter import PhdFilter
from phdpmb_ros.filtering.posterior import PmbPosterior
from phdpmb_ros.messages import MarkerPainter, object_set_fields, trajectory_set_fields
from phdpmb_ros.messages.clutter import clutter_fields
from phdpmb_ros.messages.estimates import moving_set_fields, tag_set_fields
from phdpmb_ros.messages.extended_pmb import SUFFIX, extended_pmb_fields
from phdpmb_ros.messages.pmb import pmb_fields
from phdpmb_ros.node.outlet import Outlet
from phdpmb_ros.node.standard_outputs import StandardOutputs
from phdpmb_ros.parameters import Parameters
from phdpmb_ros.smoothing.fixed_lag.state import SmoothingJob


class FilterOutputs:
    def __init__(self, node: Node, parameters: Parameters) -> None:
        self._pmb = Outlet(node, PMB, "~/pmb", 100)
        self._extended = Outlet(node, EXTENDED_PMB, f"~/pmb{SUFFIX}", 100)
        # A topic's name has neither hyphens nor a digit in front.
        self._clutter = {
            name: Outlet(node, OCCUPANCY_GRID, f"~/clutter_{re.sub('[^A-Za-z0-9]+', '_', name)}", 1)
            for name in parameters.sensors
        }
        self._stamp = 0

    def publish(self, posteriors: Sequence[PmbPosterior], frame: str) -> None:
        """The messages hold Gaussians, so particles are not published."""
        self._stamp = posteriors[-1].stamp
        for outlet, fields_of in ((self._pmb, pmb_fields), (self._extended, extended_pmb_fields)):
            for posterior in () if posteriors[0].is_sampled else posteriors:
                outlet.offer(fields_of, posterior, frame)

    def publish_clutter(self, source: PhdFilter, frame: str) -> None:
        if any(outlet.wanted for outlet in self._clutter.values()):
            for name, grid in source.clutter_grids().items():
                self._clutter[name].send(clutter_fields(grid, self._stamp, frame))

    def flush(self) -> None:
        self._pmb.flush()
        self._extended.flush()


class SmootherOutputs:
    """All that has ids. `publish_pass` is for the worker's thread."""

    def __init__(self, node: Node, parameters: Parameters) -> None:
        self._objects = Outlet(node, OBJECT_SET, "~/objects", 10)
        self._objects_moving = Outlet(node, MOVING_SET, "~/objects_moving", 10)
        self._trajectories_moving = Outlet(node, MOVING_SET, "~/trajectories_moving", 100)
        self._objects_tags = Outlet(node, TAG_SET, "~/objects_tags", 10)
        self._trajectories_tags = Outlet(node, TAG_SET, "~/trajectories_tags", 100)
        self._trajectories = Outlet(node, TRAJECTORY_SET, "~/trajectories", 100)
        self._markers = Outlet(node, MARKER_ARRAY, "~/markers", 10)
        self._painter = MarkerPainter(parameters)
        self._standard = StandardOutputs(node, parameters)
        self.fit_markers = self._painter.fit_to
        self.use_pixels = self._standard.use_pixels

    @property
    def wants_objects(self) -> bool:
        own = self._objects, self._objects_moving, self._objects_tags
        return any(outlet.wanted for outlet in own) or self._standard.wants_objects

    def publish_objects(self, objects: ObjectSet | None, frame: str, parameters: Parameters) -> None:
        if objects is not None:
            self._objects_moving.offer(moving_set_fields, objects, frame)
            self._objects_tags.offer(tag_set_fields, objects, frame)
            self._objects.offer(object_set_fields, objects, frame)
            self._standard.publish_objects(objects, frame, parameters.prediction_horizon)

    def publish_pass(self, finished: SmoothingJob, result: TrajectorySet, frame: str) -> None:
        self._trajectories_moving.offer(moving_set_fields, result, frame)
        self._trajectories_tags.offer(tag_set_fields, result, frame)
        self._trajectories.offer(trajectory_set_fields, result, frame)
        self._standard.publish_pass(finished, result, frame)
        if not self._markers.wanted:
            self._painter.clear(frame)
        elif finished.closing:
            self._markers.send(self._painter.clear(frame))
        else:
            self._markers.send(self._painter.draw(result, frame, finished.posteriors))

    def flush(self) -> None:
        for outlet in (
            self._trajectories,
            self._trajectories_moving,
            self._trajectories_tags,
            self._objects,
            self._markers,
        ):
            outlet.flush()
        self._standard.flush()
