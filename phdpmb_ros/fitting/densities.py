"""How thick detections are, from the distance to their nth neighbour."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import cKDTree


def log_densities(pool: np.ndarray, points: np.ndarray, neighbours: int, scans: int) -> np.ndarray:
    """At each point, per scan and unit of area or volume. The pool has the detections of so many scans."""
    radii = np.maximum(cKDTree(pool).query(points, [neighbours])[0][:, 0], 1e-12)
    volumes = math.pi * radii**2 if pool.shape[1] == 2 else 4 / 3 * math.pi * radii**3
    return np.log(neighbours / scans / volumes)
