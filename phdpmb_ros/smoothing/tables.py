"""The kernels' records as the public table of states."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from phdpmb_ros.estimates import States
from phdpmb_ros.smoothing.states import Table


def as_states(table: Table, ids: np.ndarray, class_names: Mapping[int, str]) -> States:
    """`ids` is by chain."""
    rows, means = table.rows, table.gaussians["mean"]
    dimensions = means.shape[1] // 2
    positions, velocities = np.empty((len(rows), 3)), np.zeros((len(rows), 3))
    positions[:, 2] = rows["height"]
    positions[:, :dimensions], velocities[:, :dimensions] = means[:, :dimensions], means[:, dimensions : 2 * dimensions]
    classes = np.full(len(rows), "", object)
    if class_names:
        labels, places = np.unique(rows["label"], return_inverse=True)
        classes = np.array([class_names.get(label, "") for label in labels.tolist()], object)[places]
    return States(
        ids=ids[rows["chain"]],
        stamps=rows["stamp"].copy(),
        positions=positions,
        velocities=velocities,
        covariances=table.gaussians["covariance"][:, : 2 * dimensions, : 2 * dimensions].copy(),
        yaws=rows["yaw"].copy(),
        detections=table.sources,
        existence=rows["existence"].copy(),
        classes=classes,
        sizes=rows["size"].copy(),
    )
