"""`vision_msgs` detections, in today's layout and in those of ROS 1, Foxy and Galactic."""

from __future__ import annotations

from math import inf, isnan, nan
from typing import Any

import numpy as np

from phdpmb_ros.inputs.pose_rows import POSE_WIDTH, headings, pose_row

_NO_POSE = (0.0,) * POSE_WIDTH
_NO_COVARIANCE = np.zeros(36)


class VisionReader:
    """One sensor's. It remembers whether the detector fills in its hypotheses' poses."""

    def __init__(self) -> None:
        self._has_poses = False

    def uses_hypotheses(self, source: str) -> bool:
        return source == "hypothesis" or (source == "auto" and self._has_poses)

    def read_3d(self, detections: Any, source: str) -> dict[str, Any]:
        columns, poses = self._hypotheses(detections)
        boxes = np.array([pose_row(d.bbox.center) for d in detections], float).reshape(-1, POSE_WIDTH)
        sizes = np.array([(d.bbox.size.x, d.bbox.size.y, d.bbox.size.z) for d in detections], float).reshape(-1, 3)
        positions, quaternions = boxes[:, :3].copy(), boxes[:, 3:]
        if self.uses_hypotheses(source):
            posed = poses[:, :3].any(axis=1)
            # A depth camera's box in pixels is flat, lies at z = 0, and is not where the hypothesis is.
            flat = (boxes[:, 2] == 0) & (sizes[:, 2] == 0) & (sizes[:, 0] > 0)
            in_pixels = flat & (boxes[:, :2] != poses[:, :2]).any(axis=1)
            sizes[in_pixels] = 0
            positions[in_pixels | ~boxes[:, :3].any(axis=1) | (source == "hypothesis")] = nan
            positions[posed] = poses[posed, :3]
            turned_by_pose = poses[:, 3:6].any(axis=1) & ~quaternions[:, :3].any(axis=1)
            quaternions[turned_by_pose] = poses[turned_by_pose, 3:]
        sizes = _usable(sizes)
        yaws = headings(quaternions, identity_counts=sizes.sum(axis=1) > 0)
        return {**columns, "positions": positions, "sizes": sizes if sizes.any() else None, "yaws": yaws}

    def read_2d(self, detections: Any, source: str) -> dict[str, Any]:
        columns, poses = self._hypotheses(detections)
        if self.uses_hypotheses(source):
            positions = np.where(poses[:, :3].any(axis=1, keepdims=True), poses[:, :3], nan)
            return {**columns, "positions": positions, "yaws": headings(poses[:, 3:])}
        rows = np.array([_box_row(detection.bbox) for detection in detections], float).reshape(-1, 6)
        sizes = _usable(rows[:, 2:5])
        # The hypothesis's covariance is in metres.
        return {
            **columns,
            "covariances": None,
            "positions": rows[:, :2].copy(),
            "sizes": sizes,
            "yaws": rows[:, 5].copy(),
        }

    def _hypotheses(self, detections: Any) -> tuple[dict[str, Any], np.ndarray]:
        """Each detection's likeliest class, with its score and covariance; and apart from those, its pose."""
        labels, scores, poses, covariances = [], [], [], []
        for detection in detections:
            results = detection.results
            best: Any = max(results, key=_rank, default=None)
            label, score = ("", nan) if best is None else _label_and_score(best)
            labels.append(label)
            scores.append(score)
            # Some detectors put the pose in the first hypothesis only.
            posed = best if len(results) < 2 or any(pose_row(best.pose.pose)[:3]) else results[0]
            poses.append(_NO_POSE if posed is None else pose_row(posed.pose.pose))
            covariances.append(_NO_COVARIANCE if posed is None else posed.pose.covariance)
        rows = np.array(poses, float).reshape(-1, POSE_WIDTH)
        self._has_poses = self._has_poses or bool(np.nan_to_num(rows[:, :3]).any())
        spreads = np.array(covariances, float).reshape(-1, 6, 6)[:, :3, :3]
        columns = {
            "classes": labels if any(labels) else None,
            "scores": None if np.isnan(scores).all() else np.array(scores, float),
            "covariances": spreads.copy() if spreads.any() else None,
        }
        return columns, rows


def _label_and_score(result: Any) -> tuple[str, float]:
    if hasattr(result, "hypothesis"):
        return result.hypothesis.class_id, result.hypothesis.score
    return str(result.id), result.score


def _rank(result: Any) -> float:
    score = _label_and_score(result)[1]
    return -inf if isnan(score) else score


def _box_row(box: Any) -> tuple[float, ...]:
    centre = getattr(box.center, "position", box.center)
    return centre.x, centre.y, box.size_x, box.size_y, 0.0, box.center.theta


def _usable(sizes: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(sizes) & (sizes > 0), sizes, 0.0)
