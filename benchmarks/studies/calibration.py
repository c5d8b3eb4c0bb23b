"""Whether the tracker's stated uncertainty is honest: its ellipses, and its existence probabilities."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from phdpmb_ros.datatypes.estimates import States
from phdpmb_ros.datatypes.tracks import Located, rows_by_id
from phdpmb_ros.evaluation.metrics import match_states
from phdpmb_ros.evaluation.scene import CLUTTER, Scene


class Reliability(NamedTuple):
    """The trajectories whose stated probability is in one band."""

    low: float
    high: float
    trajectories: int
    stated: float
    real: float


def covered(truth: Located, estimate: States, cutoff: float) -> np.ndarray:
    """For each state that GOSPA matches, whether its 95% ellipse holds the true x and y."""
    pairs = match_states(truth, estimate, cutoff)
    errors = truth.positions[pairs.true, :2] - estimate.positions[pairs.estimated, :2]
    inverses = np.linalg.inv(estimate.covariances[pairs.estimated, :2, :2])
    return np.einsum("ni,nij,nj->n", errors, inverses, errors) <= -2 * np.log(0.05)


def existence_outcomes(scene: Scene, estimate: States) -> tuple[np.ndarray, np.ndarray]:
    """For each trajectory, its last stated probability, and whether objects made most of its detections."""
    sensors = scene.parameters.get("sensors", ["sensor"])
    origins = {(scan.stamp, sensors.index(scan.sensor)): ids for scan, ids in zip(scene.scans, scene.origins)}
    from_objects = np.zeros(len(estimate))
    for row, column in np.argwhere(estimate.detections >= 0).tolist():
        from_objects[row] += origins[int(estimate.stamps[row]), column][estimate.detections[row, column]] != CLUTTER
    detections, trails = (estimate.detections >= 0).sum(axis=1), rows_by_id(estimate)
    real = [2 * from_objects[rows].sum() > detections[rows].sum() for rows in trails]
    return np.array([estimate.existence[rows[-1]] for rows in trails]), np.array(real, bool)


def reliability(stated: np.ndarray, real: np.ndarray, edges: tuple[float, ...]) -> list[Reliability]:
    """Stated against observed frequency, in each band that is not empty."""
    bands = np.digitize(stated, edges[1:-1])
    members = [(band, bands == band) for band in np.unique(bands)]
    return [
        Reliability(edges[band], edges[band + 1], int(rows.sum()), float(stated[rows].mean()), float(real[rows].mean()))
        for band, rows in members
    ]
