"""A sensor's pose and view at one scan, for arrays of states."""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.datatypes.scan import SensorPose
from phdpmb_ros.numerics.records import record_type

_OF_A_VIEW = ("rotation", "translation", "region", "ranges", "azimuths", "elevations", "half_range", "falloff")
SIGHT = record_type(
    rotation=(3, 3),  # These eight are a VIEW's.
    translation=(3,),
    region=(3, 2),
    ranges=(2,),
    azimuths=(2,),
    elevations=(2,),
    half_range=float,
    falloff=float,
    axes=(3, 3),  # Those of the sensor's model, as columns.
    velocity=(3,),
    detection_probability=float,
)
_SUREST = 0.999
"""No miss is impossible."""


def make_sight(view: np.ndarray, pose: SensorPose, is_level: bool, detection_probability: float) -> np.ndarray:
    """One SIGHT record, as an array."""
    sight = np.zeros(1, SIGHT)
    for name in _OF_A_VIEW:
        sight[name] = view[name]
    sight["axes"], sight["velocity"] = np.eye(3) if is_level else pose.rotation, pose.velocity
    sight["detection_probability"] = min(detection_probability, _SUREST)
    return sight


def relative(sights: np.ndarray, states: np.ndarray, dimensions: int) -> np.ndarray:
    """States of the fixed frame as a sensor model takes them. There is one sight for all, or one for each."""
    axes = sights["axes"][:, :dimensions]
    positions = _along(states[:, :dimensions] - sights["translation"][:, :dimensions], axes)
    velocities = _along(states[:, dimensions : 2 * dimensions] - sights["velocity"][:, :dimensions], axes)
    return np.hstack([positions, velocities])


def exposures(sights: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """The share of `detection_probability` that holds at each position: `view.exposure`, with no shadows."""
    dimensions = positions.shape[1]
    local = _along(positions - sights["translation"][:, :dimensions], sights["rotation"][:, :dimensions])
    x, y, z = local.T
    ranges = np.sqrt(x * x + y * y + z * z)
    is_seen = _within(ranges, sights["ranges"])
    for axis in range(dimensions):
        is_seen &= _within(local[:, axis], sights["region"][:, axis])
    first, span = sights["azimuths"][:, 0], sights["azimuths"][:, 1] - sights["azimuths"][:, 0]
    if (span < 2 * math.pi).any():
        is_seen &= (np.arctan2(y, x) - first) % (2 * math.pi) <= span
    if dimensions == 3:
        is_seen &= _within(np.arctan2(z, np.hypot(x, y)), sights["elevations"])
    if not sights["half_range"].any():
        return is_seen.astype(float)
    reach = np.where(sights["half_range"] > 0, sights["half_range"], np.inf)
    return is_seen / (1 + np.minimum(ranges / reach, 1e3) ** sights["falloff"])


def _along(vectors: np.ndarray, axes: np.ndarray) -> np.ndarray:
    return vectors @ axes[0] if len(axes) == 1 else np.einsum("ni,nij->nj", vectors, axes)


def _within(values: np.ndarray, limits: np.ndarray) -> np.ndarray:
    return (limits[:, 0] <= values) & (values <= limits[:, 1])
