"""Bodies as detections."""

from __future__ import annotations

from typing import Any

import numpy as np

from phdpmb_ros.datatypes.scan import SensorPose
from phdpmb_ros.segmentation.bodies.body import LONG, NOBODY
from phdpmb_ros.segmentation.bodies.measuring import NOISE, NOISE_PER_METRE

_THINNEST = 0.1


def columns_of(bodies: np.ndarray, pose: SensorPose) -> dict[str, Any]:
    """Fields of a Scan, in the sensor's frame. A round body has no heading, and the sensor's usual noise."""
    sides, rows = bodies["size"], np.arange(len(bodies))
    is_long = sides.max(axis=1, initial=0.0) > LONG
    lengthwise = np.where(is_long & (bodies["lengthwise"] != NOBODY), bodies["lengthwise"], sides[:, 1] > sides[:, 0])
    axes = bodies["axis"][:, None] * [1, 1j]
    directions = np.stack([axes.real, axes.imag], axis=2) @ pose.rotation[:2]
    heading = directions[rows, lengthwise]
    variances = (NOISE + NOISE_PER_METRE * sides.max(axis=1, initial=0.0)) ** 2
    covariances = variances[:, None, None] * np.eye(3) + np.einsum(
        "ns,nsi,nsj->nij", bodies["doubt"] ** 2, directions, directions
    )
    centres = np.column_stack([bodies["measured"].real, bodies["measured"].imag, bodies["height"]])
    footprints = np.maximum([sides[rows, lengthwise], sides[rows, 1 - lengthwise]], _THINNEST)
    return {
        "positions": (centres - pose.translation) @ pose.rotation,
        "sizes": np.column_stack([*footprints, bodies["tallness"]]),
        "yaws": np.where(is_long, np.arctan2(heading[:, 1], heading[:, 0]), np.nan),
        "covariances": np.where(is_long[:, None, None], covariances, np.nan),
    }
