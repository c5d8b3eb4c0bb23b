"""Bodies as detections."""

from __future__ import annotations

from typing import Any

import numpy as np

from phdpmb_ros.datatypes.scan import SensorPose
from phdpmb_ros.segmentation.bodies.body import LONG, NOBODY
from phdpmb_ros.segmentation.bodies.measuring import NOISE, NOISE_PER_METRE

_THINNEST = 0.1


def length_sides(bodies: np.ndarray) -> np.ndarray:
    """Which side is each one's length: that along its travel, or else the longer."""
    first, second = bodies["size"].T
    return np.where(
        (np.maximum(first, second) > LONG) & (bodies["lengthwise"] != NOBODY), bodies["lengthwise"], second > first
    )


def columns_of(bodies: np.ndarray, pose: SensorPose) -> dict[str, Any]:
    """Fields of a Scan, in the sensor's frame. A round body has no heading, and the sensor's usual noise."""
    sides, lengthwise, centres, sizes = bodies["size"], length_sides(bodies), *np.empty((2, len(bodies), 3))
    centres[:, 0], centres[:, 1], centres[:, 2] = bodies["measured"].real, bodies["measured"].imag, bodies["height"]
    sizes[:, :2], sizes[:, 2] = (
        np.maximum(np.where(lengthwise[:, None], sides[:, ::-1], sides), _THINNEST),
        bodies["tallness"],
    )
    columns = {"positions": (centres - pose.translation) @ pose.rotation, "sizes": sizes}
    if not (is_long := (lengths := sides.max(axis=1, initial=0.0)) > LONG).any():
        return columns
    axes = bodies["axis"][:, None] * [1, 1j]
    directions = np.stack([axes.real, axes.imag], axis=2) @ pose.rotation[:2]
    heading = directions[np.arange(len(bodies)), lengthwise]
    covariances = np.einsum("ns,nsi,nsj->nij", bodies["doubt"] ** 2, directions, directions)
    covariances += (NOISE + NOISE_PER_METRE * lengths)[:, None, None] ** 2 * np.eye(3)
    return columns | {
        "yaws": np.where(is_long, np.arctan2(heading[:, 1], heading[:, 0]), np.nan),
        "covariances": np.where(is_long[:, None, None], covariances, np.nan),
    }
