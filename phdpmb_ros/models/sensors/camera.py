"""A camera's boxes, in metres: their noises, a guess at each one's range, and what the camera could see.

False boxes are even in azimuth and in the log of their height. On the ground, each lies within its own height of where
a true one of that size would.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from phdpmb_ros.datatypes.returns import HORIZON_BINS
from phdpmb_ros.datatypes.sightings import SightingScan
from phdpmb_ros.models.conditions import BOX, GROUNDED_BOX
from phdpmb_ros.models.scores import are_weak
from phdpmb_ros.models.sensors.bearings import STEEPEST, Bearings
from phdpmb_ros.models.view import make_view
from phdpmb_ros.parameters.schema import Parameters, SensorParameters

LOG_SIZES = 3.0
"""The boxes of one camera differ in height by up to twenty times. At half or twice this, MOTA in a real crowded room
moves by 0.4 at most."""
_HIDDEN = 0.05
"""The probability that something hides a box's feet: a desk, or someone nearer. From 0.002 to 0.2, MOTA in that room
moves by 0.1."""
_CLEAR = 4.0
"""In standard deviations. Feet that are so far under the horizon give the guess at the range alone, so that an object
of an odd height starts where it stands. It has no effect on people."""
_UNBOUNDED = 1e9


class Boxes(Bearings):
    """Its scan's positions are the guesses, and its sizes have the heights of the boxes that show both ends."""

    def __init__(self, scan: SightingScan, sensor: SensorParameters, parameters: Parameters) -> None:
        super().__init__(scan, sensor, parameters)
        assert scan.boxes is not None
        self._boxes, self._birth, self._borders = scan.boxes, parameters.birth, scan.borders
        self.on_ground, self._above = scan.on_ground, scan.pose.translation[2] - sensor.ground_height
        level = np.maximum(np.hypot(*scan.positions.T[:2]), math.cos(STEEPEST))
        self.feet, self.head = elevations(scan.boxes, sensor.elevation_offset * scan.positions[:, 0] / level)
        blur, height = sensor.pixel_std * scan.boxes["pixel"], self.head - self.feet
        across = blur + (sensor.noise_per_width + scan.boxes["side_cut"] / 4) * scan.boxes["width"]
        self.azimuth_stds = across * self.noise_scales / level
        self.edge_stds = (blur + sensor.noise_per_height * height) * self.noise_scales

        feet, head = np.tan(self.feet), np.tan(self.head)
        self.ranges, shares = self._guess_ranges(feet, head)
        self.variances = np.square(self.ranges * np.maximum(shares, self.azimuth_stds))
        self.resolution = self._birth.height / 10
        positions = scan.positions / level[:, None] * self.ranges[:, None]
        positions[:, 2] = self.ranges * (feet + head) / 2
        sizes = np.zeros_like(positions)
        if self.on_ground:
            sizes[:, 2] = (self._above + self.ranges * head) * ~(scan.boxes["feet_cut"] | scan.boxes["head_cut"])
        self.scan = replace(self.scan, positions=positions, sizes=sizes)
        self._azimuths, self._shares = np.arctan2(positions[:, 1], positions[:, 0]), shares

    def describe(self, conditions: np.ndarray, detections: np.ndarray) -> np.ndarray:
        boxes, sensor = self._boxes, self.sensor
        detections["feet"], detections["head"], detections["width"] = self.feet, self.head, boxes["width"]
        detections["azimuth_std"], detections["edge_std"] = self.azimuth_stds, self.edge_stds
        detections["feet_hidden"], detections["head_cut"] = np.maximum(_HIDDEN, boxes["feet_cut"]), boxes["head_cut"]
        conditions["measures"] = GROUNDED_BOX if self.on_ground else BOX
        conditions["object_height"], conditions["object_height_std"] = self._birth.height, self._birth.height_std
        for name in ("ground_height", "tilt_std", "body_depth"):
            conditions[name] = getattr(sensor, name)
        first, last = self._sector()[0]
        conditions["log_fan"] = math.log((last - first) * LOG_SIZES)
        self._describe_rays(conditions, detections)
        return conditions["log_fan"] + self.on_ground * 2 * np.log(self.head - self.feet)

    def view(self) -> np.ndarray:
        """The sector in which the image holds the middle of a usual object, less what nearer boxes hide."""
        view, (azimuths, (near, far)) = make_view(self.sensor, self.scan), self._sector()
        if not self.sensor.azimuth_limits:
            view["azimuths"] = azimuths
        view["ranges"] = max(near, view["ranges"][0, 0]), min(far, view["ranges"][0, 1])
        view["sector"], view["shadows"], view["horizon"] = True, True, self._horizon()
        if self.on_ground and self._above > self._birth.height:  # It sees over heads.
            view["shadow_ratio"] = (self._above - self._birth.height / 2) / (self._above - self._birth.height)
        return view

    def _guess_ranges(self, feet: np.ndarray, head: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From the slopes of the two ends; and each one's error, as a share of it. Inverse ranges are averaged."""
        boxes, birth, spans = self._boxes, self._birth, head - feet
        near = np.maximum(1 - self.sensor.body_depth * boxes["width"], 0.3)
        by_size, is_cut = spans * near / birth.height, boxes["feet_cut"] | boxes["head_cut"]
        shares = np.hypot(birth.height_std / birth.height + is_cut / 2, 1.4 * self.edge_stds / (self.head - self.feet))
        if not (self.on_ground and self._above > 0):
            return 1 / by_size, shares
        noises = np.hypot(self.edge_stds, self.sensor.tilt_std) * (1 + feet**2) * near / self._above
        by_feet, size_noises = -feet * near / self._above, shares * by_size
        gains = np.where(by_feet > _CLEAR * noises, 1.0, size_noises**2 / (size_noises**2 + noises**2) * (feet < 0))
        inverses = by_size + gains * (by_feet - by_size)
        if up := birth.height - self._above:  # Where the feet are cut off, the head may put it nearer.
            inverses = np.where(boxes["feet_cut"], np.clip(head / up, inverses, 3 * inverses), inverses)
        errors = np.hypot(gains * noises, (1 - gains) * size_noises) / inverses
        return 1 / inverses, np.minimum(np.where(boxes["feet_cut"], 0.5, errors), 1.0)

    def _sector(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """Its azimuths and its ranges."""
        azimuths = np.arctan2(self._borders[:, 1], self._borders[:, 0])
        first, last = float(azimuths.min()), float(azimuths.max())
        dips = -self._borders[:, 2] / np.maximum(np.hypot(*self._borders.T[:2]), 1e-9)
        drop = self._above - self._birth.height / 2
        if not (self.on_ground and drop > 0 and dips.max() > 0):
            return (first, last), (0.0, math.inf)
        far = drop / dips.min() if dips.min() > 0 else math.inf
        if last - first > math.pi and dips.min() > 0:  # It looks down on all sides.
            return (-math.pi, math.pi), (0.0, far)
        return (first, last), (drop / dips.max(), far)

    def _horizon(self) -> np.ndarray:
        """As a `SegmentedScan` has it. A shadow begins where its box's own object is unlikely to be."""
        bins = (np.arange(HORIZON_BINS) + 0.25) * (math.tau / HORIZON_BINS) - math.pi
        is_covered = np.abs(bins - self._azimuths[:, None]) < self._boxes["width"][:, None] / 2
        if self.sensor.start_score and self.scan.scores is not None:
            is_covered &= ~are_weak(self.scan.scores, self.scan.positions, self.sensor)[:, None]
        starts = (self.ranges * (1 + 2 * self._shares))[:, None]
        nearest = np.where(is_covered, starts, _UNBOUNDED).min(axis=0, initial=_UNBOUNDED)
        return np.where(nearest < _UNBOUNDED, -nearest, nearest)


def elevations(boxes: np.ndarray, lift: np.ndarray | float = 0.0) -> tuple[np.ndarray, np.ndarray]:
    """Of the boxes' feet and heads. A camera's tilt lifts each by itself times the cosine of its azimuth."""
    feet = np.clip(boxes["feet"] + lift, -STEEPEST, STEEPEST - 0.01)
    return feet, np.clip(boxes["head"] + lift, feet + 1e-5, STEEPEST)
