"""Scans as the messages that a driver would publish."""

from __future__ import annotations

from collections.abc import Sequence
from math import cos, isfinite, nan, sin

import numpy as np

from phdpmb_ros.datatypes.message_types import DETECTIONS_2D, DETECTIONS_3D, POSE_ARRAY, RADAR_SCAN
from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.messages.fields import Fields, header_fields, vector_fields


def type_for(scans: Sequence[Scan], is_camera: bool = False) -> str:
    """The plainest type that holds what one sensor's scans say."""
    if is_camera:
        return DETECTIONS_2D
    if any(scan.model in ("bearing", "range") for scan in scans):
        return POSE_ARRAY
    if any(scan.range_rates is not None and np.isfinite(scan.range_rates).any() for scan in scans):
        return RADAR_SCAN
    details = (
        column
        for scan in scans
        for column in (scan.scores, scan.classes, scan.sizes, scan.yaws, scan.covariances, scan.tags)
    )
    return DETECTIONS_3D if any(column is not None for column in details) else POSE_ARRAY


def scan_fields(type_name: str, scan: Scan, frame: str) -> Fields:
    points = np.zeros((len(scan.positions), 3))
    points[:, : scan.positions.shape[1]] = scan.positions
    header = header_fields(scan.stamp, frame)
    if type_name == POSE_ARRAY:
        return {"header": header, "poses": [{"position": vector_fields(point)} for point in points.tolist()]}
    if type_name == RADAR_SCAN:
        return {"header": header, "returns": [_radar_return(scan, row, point) for row, point in enumerate(points)]}
    box_of = _image_box if type_name == DETECTIONS_2D else _box
    boxes = [
        {"header": header, "id": "" if scan.tags is None else scan.tags[row], **box_of(scan, row, point)}
        for row, point in enumerate(points)
    ]
    return {"header": header, "detections": boxes}


def embeddings_fields(scan: Scan, frame: str) -> Fields:
    table = np.asarray(scan.embeddings, np.float32)
    return {"header": header_fields(scan.stamp, frame), "length": table.shape[1], "values": table.ravel()}


def transform_fields(scan: Scan, fixed_frame: str, frame: str) -> Fields:
    """The scan's pose, for /tf."""
    from scipy.spatial.transform import Rotation

    transform = {
        "translation": vector_fields(scan.pose.translation),
        "rotation": vector_fields(Rotation.from_matrix(scan.pose.rotation).as_quat()),
    }
    header = header_fields(scan.stamp, fixed_frame)
    return {"transforms": [{"header": header, "child_frame_id": frame, "transform": transform}]}


def _radar_return(scan: Scan, row: int, point: np.ndarray) -> Fields:
    return {
        "range": np.linalg.norm(point),
        "azimuth": np.arctan2(point[1], point[0]),
        "elevation": np.arctan2(point[2], np.hypot(point[0], point[1])),
        "doppler_velocity": nan if scan.range_rates is None else scan.range_rates[row],
    }


def _box(scan: Scan, row: int, point: np.ndarray) -> Fields:
    yaw = nan if scan.yaws is None else scan.yaws[row]
    # A zero quaternion says that the heading is unknown.
    orientation = (0, 0, sin(yaw / 2), cos(yaw / 2)) if isfinite(yaw) else (0, 0, 0, 0)
    pose = {"position": vector_fields(point), "orientation": vector_fields(orientation)}
    covariance = np.zeros((6, 6))
    if scan.covariances is not None:
        axes = scan.covariances.shape[1]
        covariance[:axes, :axes] = scan.covariances[row]
    return {
        "results": [{"hypothesis": _hypothesis(scan, row), "pose": {"pose": pose, "covariance": covariance.ravel()}}],
        "bbox": {"center": pose, "size": vector_fields((0, 0, 0) if scan.sizes is None else scan.sizes[row])},
    }


def _image_box(scan: Scan, row: int, point: np.ndarray) -> Fields:
    width, height = (0.0, 0.0) if scan.sizes is None else scan.sizes[row, :2]
    return {
        "results": [{"hypothesis": _hypothesis(scan, row)}],
        "bbox": {"center": {"position": {"x": point[0], "y": point[1]}}, "size_x": width, "size_y": height},
    }


def _hypothesis(scan: Scan, row: int) -> Fields:
    return {
        "class_id": "" if scan.classes is None else scan.classes[row],
        "score": nan if scan.scores is None else scan.scores[row],
    }
