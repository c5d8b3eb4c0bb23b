"""Each detection's clutter intensity, and what the filter's update then teaches the sensor's map."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.models.clutter import ClutterMap, clutter_at, empty_map, learn_clutter
from phdpmb_ros.models.view import azimuth_span
from phdpmb_ros.parameters.schema import SensorParameters

_MOST_CELLS_A_SIDE = 256


class LocalClutter:
    """At one scan's detections."""

    def __init__(
        self, known: ClutterMap | None, sensor: SensorParameters, even: float, scan: Scan, detections: np.ndarray
    ) -> None:
        """`even` is the clutter's intensity over the x-y plane, if it were even."""
        known = known if known and known.side == sensor.clutter_cell else empty_map(sensor.clutter_cell)
        self._known, self._sensor = known._replace(ring_angle=azimuth_span(sensor), even=even), sensor
        points = np.ascontiguousarray(detections["position"])
        self._where = points, np.hypot(*(points - scan.pose.translation).T[:2]), detections["variance"].copy()
        self._intensities = clutter_at(self._known, *self._where)
        self.log_factors = np.log(self._intensities / even)
        """How many times as thick as the even clutter it is at each detection."""

    def learnt(self, log_odds: np.ndarray, seconds: float) -> ClutterMap:
        """From the log odds of the detections' Bernoullis, and the time since the sensor's last scan."""
        objects = self._intensities * np.exp(np.minimum(log_odds, 100.0))
        return learn_clutter(self._known, *self._where, objects, math.exp(-seconds / self._sensor.clutter_memory))


class ClutterGrid(NamedTuple):
    """A map as a picture, in the fixed frame."""

    factors: np.ndarray
    """By y and then x: how many times as thick as the even clutter it is."""
    corner: np.ndarray
    side: float


def as_grid(known: ClutterMap, sensor_position: np.ndarray) -> ClutterGrid:
    """Over the cells that have had detections. A far-flung map is cut down to those around their median."""
    places = np.column_stack([known.cells["column"], known.cells["row"]]).astype(float)
    places = places if len(places) else np.floor(sensor_position[None, :2] / known.side)
    middle = np.floor(np.median(places, axis=0))
    low = np.maximum(places.min(axis=0) - 1, middle - _MOST_CELLS_A_SIDE // 2)
    high = np.minimum(places.max(axis=0) + 2, middle + _MOST_CELLS_A_SIDE // 2)
    xs, ys = np.meshgrid(*(known.side * (np.arange(first, stop) + 0.5) for first, stop in zip(low, high)))
    points = np.column_stack([xs.ravel(), ys.ravel(), np.zeros(xs.size)])
    intensities = clutter_at(known, points, np.hypot(*(points - sensor_position).T[:2]), np.zeros(len(points)))
    return ClutterGrid(intensities.reshape(xs.shape) / known.even, low * known.side, known.side)
