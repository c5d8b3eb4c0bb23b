"""Autoware's detected objects, as a scan's columns."""

from __future__ import annotations

from typing import Any

import numpy as np

from phdpmb_ros.datatypes.message_types import AUTOWARE_CLASSES, AVAILABLE, CYLINDER, POLYGON, UNAVAILABLE
from phdpmb_ros.inputs.pose_rows import POSE_WIDTH, headings, pose_row, vector_rows

_MOST_SIDES = 256
"""A limit on work: so many of a footprint's sides are tried as its box's direction."""


def read_autoware(objects: Any) -> dict[str, Any]:
    placings = [each.kinematics.pose_with_covariance for each in objects]
    poses = np.array([pose_row(placing.pose) for placing in placings], float).reshape(-1, POSE_WIDTH)
    covariances = np.array([placing.covariance for placing in placings], float).reshape(-1, 6, 6)[:, :3, :3]
    covariances[[not each.kinematics.has_position_covariance for each in objects]] = 0.0
    known = np.array([each.kinematics.orientation_availability for each in objects], int)
    shapes = np.array([each.shape.type for each in objects], int)
    sizes = vector_rows(each.shape.dimensions for each in objects)
    sizes[shapes == CYLINDER, 1] = sizes[shapes == CYLINDER, 0]
    turns = headings(poses[:, 3:], identity_counts=True)
    turns = np.full(len(poses), np.nan) if turns is None else turns
    positions, yaws = poses[:, :3].copy(), np.where(known == UNAVAILABLE, np.nan, turns)
    for row in np.flatnonzero(shapes == POLYGON):
        corners = np.array([complex(point.x, point.y) for point in objects[row].shape.footprint.points])
        if len(corners := corners[np.isfinite(corners)]):
            turn = np.nan_to_num(turns[row])
            centre, sides, angle = enclosing_box(corners, may_turn=np.isnan(yaws[row]))
            centre *= np.exp(1j * turn)
            positions[row, :2] += centre.real, centre.imag
            sizes[row, :2], yaws[row] = sides, turn + angle
    return {
        "positions": positions,
        "covariances": covariances.copy() if covariances.any() else None,
        "yaws": None if np.isnan(yaws).all() else yaws,
        "signless": known != AVAILABLE,
        "sizes": sizes,
        "cylinders": shapes == CYLINDER,
        "scores": np.array([each.existence_probability for each in objects], float),
        "classes": [_class_of(each.classification) for each in objects],
    }


def enclosing_box(corners: np.ndarray, may_turn: bool) -> tuple[complex, tuple[float, float], float]:
    """The centre, sides and angle of a box round a polygon, whose corners are complex numbers.

    One that may turn lies along the side that gives it the least area, and its first side is the longer.
    """
    angles = np.angle(np.roll(corners, -1) - corners)[:: len(corners) // _MOST_SIDES + 1] if may_turn else np.zeros(1)
    turned = np.exp(-1j * angles)[:, None] * corners
    lengths, widths = np.ptp(turned.real, axis=1), np.ptp(turned.imag, axis=1)
    best = int(np.argmin(lengths * widths))
    length, width, angle = float(lengths[best]), float(widths[best]), float(angles[best])
    centre = complex(turned[best].real.min() + length / 2, turned[best].imag.min() + width / 2) * np.exp(1j * angle)
    if may_turn and width > length:
        return centre, (width, length), angle + np.pi / 2
    return centre, (length, width), angle


def _class_of(classifications: Any) -> str:
    label = max(classifications, key=lambda each: each.probability).label if len(classifications) else 0
    return "" if not label else AUTOWARE_CLASSES[label] if label < len(AUTOWARE_CLASSES) else str(label)
