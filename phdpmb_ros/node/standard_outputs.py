"""The publishers of other packages' types. One whose package is missing is left out."""

from __future__ import annotations

import threading
from importlib.util import find_spec

from rclpy.node import Node

from phdpmb_ros.datatypes.estimates import ObjectSet, TrajectorySet
from phdpmb_ros.datatypes.message_types import AUTOWARE_TRACKS, OCCUPANCY_GRID, POINT_CLOUD
from phdpmb_ros.messages.predictions import PredictionGrid, predictions_fields
from phdpmb_ros.messages.standard import (
    autoware_fields,
    boxes_type,
    smoothed_boxes_fields,
    tracked_boxes_fields,
)
from phdpmb_ros.node.outlet import Outlet
from phdpmb_ros.parameters import Parameters
from phdpmb_ros.smoothing.fixed_lag.state import SmoothingJob

_BOX_DEPTHS = {"tracked_boxes": 10, "smoothed_boxes": 1000}
"""The last pass makes a whole lag's stamps final at once."""


class StandardOutputs:
    def __init__(self, node: Node, parameters: Parameters) -> None:
        self._node, self._in_pixels, self._lock = node, bool(parameters.motion.reference_size), threading.Lock()
        self._outlets = {
            "predictions": Outlet(node, POINT_CLOUD, "~/predictions", 10),
            "prediction_grid": Outlet(node, OCCUPANCY_GRID, "~/prediction_grid", 1),
        }
        self._grid = PredictionGrid()
        if find_spec("autoware_perception_msgs"):
            self._outlets["tracked_objects"] = Outlet(node, AUTOWARE_TRACKS, "~/tracked_objects", 10)
        self._open_boxes()

    @property
    def wants_objects(self) -> bool:
        return any(outlet.wanted for name, outlet in self._outlets.items() if name != "smoothed_boxes")

    def use_pixels(self) -> None:
        if not self._in_pixels:
            with self._lock:
                self._in_pixels = True
                self._open_boxes()

    def publish_objects(self, objects: ObjectSet, frame: str, horizon: float) -> None:
        self._outlets["predictions"].offer(predictions_fields, objects, frame, horizon)
        self._outlets["prediction_grid"].offer(self._grid.fields, objects, frame, horizon)
        if outlet := self._outlets.get("tracked_boxes"):
            outlet.offer(tracked_boxes_fields, objects, frame, self._in_pixels)
        if outlet := self._outlets.get("tracked_objects"):
            outlet.offer(autoware_fields, objects, frame)

    def publish_pass(self, job: SmoothingJob, result: TrajectorySet, frame: str) -> None:
        with self._lock:
            if (outlet := self._outlets.get("smoothed_boxes")) and outlet.wanted:
                stamps = (posterior.stamp for posterior in job.posteriors)
                for fields in smoothed_boxes_fields(result, stamps, frame, self._in_pixels):
                    outlet.send(fields)

    def flush(self) -> None:
        for outlet in self._outlets.values():
            outlet.flush()

    def _open_boxes(self) -> None:
        if not find_spec("vision_msgs"):
            self._node.get_logger().info("~/tracked_boxes and ~/smoothed_boxes need the package vision_msgs")
            return
        for name, depth in _BOX_DEPTHS.items():
            if name in self._outlets:
                self._outlets[name].close()
            self._outlets[name] = Outlet(self._node, boxes_type(self._in_pixels), f"~/{name}", depth)
