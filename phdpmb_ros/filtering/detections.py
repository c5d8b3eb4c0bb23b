"""A screened scan's detections as records in the fixed frame."""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.datatypes.returns import SegmentedScan
from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.models.attributes import label_of
from phdpmb_ros.models.boxes import known_sizes
from phdpmb_ros.models.conditions import DETECTION
from phdpmb_ros.numerics.compilation import leaf
from phdpmb_ros.numerics.records import blank


def in_fixed_frame(scan: Scan, variances: np.ndarray) -> tuple[np.ndarray, dict[int, str]]:
    """DETECTION records, and the class name of each label among them."""
    rotation, translation = np.array(scan.pose.rotation, float, order="C"), np.array(scan.pose.translation, float)
    detections = blank(len(scan.positions), DETECTION)
    _place(np.ascontiguousarray(scan.positions), rotation, translation, detections)
    detections["variance"], detections["index"] = variances, scan.indices
    if scan.sizes is not None:
        detections["size"] = known_sizes(scan)
        detections["partial"] = isinstance(scan, SegmentedScan)
    if scan.yaws is not None:
        yaws = np.where(np.isfinite(scan.yaws), scan.yaws, np.nan)
        x, y = rotation[:2, :2] @ [np.cos(yaws), np.sin(yaws)]
        detections["yaw"] = np.arctan2(y, x)
    if scan.signless is not None:
        detections["signless"] = scan.signless
    if scan.cylinders is not None:
        detections["cylinder"] = scan.cylinders
    if scan.classes is None:
        return detections, {}
    labels = {name: label_of(str(name or "")) for name in set(scan.classes)}
    detections["label"] = [labels[name] for name in scan.classes]
    return detections, {label: str(name) for name, label in labels.items() if label}


@leaf
def _place(positions: np.ndarray, rotation: np.ndarray, translation: np.ndarray, detections: np.ndarray) -> None:
    for row, detection in enumerate(detections):
        x, y, z = positions[row, 0], positions[row, 1], positions[row, 2]
        for i in range(3):
            detection.position[i] = rotation[i, 0] * x + rotation[i, 1] * y + rotation[i, 2] * z + translation[i]
        detection.yaw = math.nan


@leaf
def note_largest_variance(detections: np.ndarray, conditions: np.ndarray) -> None:
    for detection in detections:
        conditions[0].largest_variance = max(conditions[0].largest_variance, detection.variance)
