"""The object lists of `yolo_msgs` and `radar_msgs`, and lone points and ranges, as a scan's columns."""

from __future__ import annotations

from typing import Any

import numpy as np

from phdpmb_ros.datatypes.message_types import BOX_TYPES, DETECTIONS_3D, RADAR_TRACKS
from phdpmb_ros.errors import InputError
from phdpmb_ros.inputs.pose_rows import POSE_WIDTH, headings, pose_row, vector_rows

_UPPER_TRIANGLE = [[0, 1, 2], [1, 3, 4], [2, 4, 5]]


def read_radar_tracks(tracks: Any) -> dict[str, Any]:
    """The radar's velocities are left out: they are filtered from these same positions, and so are no news."""
    covariances = np.array([each.position_covariance for each in tracks], float).reshape(-1, 6)[:, _UPPER_TRIANGLE]
    return {
        "positions": vector_rows(each.position for each in tracks),
        "covariances": covariances if covariances.any() else None,
        "sizes": vector_rows(each.size for each in tracks),
    }


class YoloReader:
    """One sensor's. It remembers whether the detector gives boxes in space, and in which frame."""

    def __init__(self) -> None:
        self.frame = ""

    def read(self, detections: Any, source: str) -> dict[str, Any]:
        """With the `source` box, it is the image's boxes that are tracked even so."""
        placed = np.array([bool(each.bbox3d.frame_id) and source != "box" for each in detections], bool)
        self.frame = detections[int(placed.argmax())].bbox3d.frame_id if placed.any() else self.frame
        columns = {
            "classes": [each.class_name or str(each.class_id) for each in detections],
            "scores": np.array([each.score for each in detections], float),
        }
        if self.frame:
            poses = np.array([pose_row(each.bbox3d.center) for each in detections], float).reshape(-1, POSE_WIDTH)
            positions, sizes = np.where(placed[:, None], poses[:, :3], np.nan), (d.bbox3d.size for d in detections)
            return {**columns, "positions": positions, "sizes": vector_rows(sizes), "yaws": headings(poses[:, 3:])}
        boxes = [each.bbox for each in detections]
        rows = np.array(
            [(b.center.position.x, b.center.position.y, b.size.x, b.size.y, 0, b.center.theta) for b in boxes]
        )
        rows = rows.astype(float).reshape(-1, 6)
        return {**columns, "positions": rows[:, :2].copy(), "sizes": rows[:, 2:5].copy(), "yaws": rows[:, 5].copy()}


def read_point(point: Any) -> dict[str, Any]:
    return {"positions": vector_rows([point])}


def read_range(message: Any, has_limits: bool) -> dict[str, Any]:
    """The fields of a RangeScan. Drivers say that nothing is there with a range that is not within the limits."""
    least, most, cone = float(message.min_range), float(message.max_range), float(message.field_of_view)
    if not 0 <= least < most < 1e9:
        raise InputError(f"its `min_range` is {least:g} and its `max_range` {most:g}, so it measures no range")
    if not (0 < cone <= 6.29 or (cone == 0 and has_limits)):
        raise InputError(f"its `field_of_view` is {cone:g}. It must be at most 2 pi, and if 0 needs `azimuth_limits`")
    positions = np.array([[message.range, 0.0, 0.0]])[: int(least <= message.range < most)]
    return {"positions": positions, "limits": (least, most), "field_of_view": min(cone or np.inf, 2 * np.pi)}


def read_tags(message_type: str, message: Any) -> list[str] | None:
    """The detector's own ids, if the type has any. Older `vision_msgs` call them `tracking_id`."""
    if message_type == RADAR_TRACKS:
        return [uuid.hex() if any(uuid := bytes(each.uuid.uuid)) else "" for each in message.tracks]
    if message_type in (*BOX_TYPES, DETECTIONS_3D):
        return [str(getattr(each, "id", getattr(each, "tracking_id", ""))) for each in message.detections]
    return None
