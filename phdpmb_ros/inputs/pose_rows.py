"""`geometry_msgs` vectors as rows, poses as rows of x, y, z, qx, qy, qz, qw, and the headings in those."""

from __future__ import annotations

from typing import Any

import numpy as np

POSE_WIDTH = 7


def pose_row(pose: Any) -> tuple[float, ...]:
    position, turn = pose.position, pose.orientation
    return position.x, position.y, position.z, turn.x, turn.y, turn.z, turn.w


def vector_rows(vectors: Any) -> np.ndarray:
    return np.array([(each.x, each.y, each.z) for each in vectors], float).reshape(-1, 3)


def headings(quaternions: np.ndarray, identity_counts: np.ndarray | bool = False) -> np.ndarray | None:
    """NaN for a zero quaternion, and for the identity, which is what a publisher that sets none sends."""
    x, y, z, w = quaternions.T
    known = (x != 0) | (y != 0) | (z != 0) | ((w != 0) & identity_counts)
    if not known.any():
        return None
    return np.where(known, np.arctan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z), np.nan)


def directions(rows: np.ndarray) -> np.ndarray:
    """Towards each pose's position or, where that is zero, along its x axis."""
    x, y, z, w = rows[:, 3:].T
    ahead = np.column_stack([w * w + x * x - y * y - z * z, 2 * (w * z + x * y), 2 * (x * z - w * y)])
    return np.where(rows[:, :3].any(axis=1, keepdims=True), rows[:, :3], ahead)
