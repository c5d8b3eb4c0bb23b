"""The floor: a Kalman smoother that is told every association, birth and death."""

from __future__ import annotations

import numpy as np

from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.datatypes.tracks import Tracks, rows_by_id
from phdpmb_ros.errors import InputError
from phdpmb_ros.evaluation.movement import constant_velocity
from phdpmb_ros.evaluation.scene import CLUTTER, Scene, sensor_settings

_FLAT_PRIOR_STD = 1e3


def floor(scene: Scene, cut: bool = False) -> Tracks:
    """The smoothed states of each object that is ever detected; with `cut`, only up to its last detection.

    No tracker can know that an object outlived its last detection, so `cut` is the fair bar for missed objects.
    """
    if scene.parameters.get("motion.model", "constant_velocity") != "constant_velocity":
        raise InputError("the floor is defined for constant velocity only")
    measured, precisions = _measurements(scene)
    lives = []
    for rows in rows_by_id(scene.truth):
        detected = np.flatnonzero(precisions[rows])
        if len(detected):
            lives.append(rows[: detected[-1] + 1] if cut else rows)
    # With the longest first, the objects of each age are a prefix of those one scan younger.
    lives.sort(key=len, reverse=True)
    ages = [np.array([rows[age] for rows in lives if len(rows) > age]) for age in range(len(lives[0]) if lives else 0)]
    if not ages:
        return scene.truth[:0]

    means, covariances = _priors(scene, scene.truth.positions[ages[0], :2])
    states, steps = np.zeros((len(scene.truth), 4)), []
    for rows, later in zip(ages, [*ages[1:], ages[0][:0]]):
        means, covariances = _update(means, covariances, measured[rows], precisions[rows])
        states[rows] = means
        rows, means, covariances = rows[: len(later)], means[: len(later)], covariances[: len(later)]
        transitions, noises = _motion(scene, scene.truth.stamps[later] - scene.truth.stamps[rows])
        cross = transitions @ covariances
        means, covariances = _apply(transitions, means), cross @ transitions.transpose(0, 2, 1) + noises
        steps.append((rows, later, means, np.linalg.solve(covariances, cross).transpose(0, 2, 1)))
    for rows, later, predicted, gains in reversed(steps):
        states[rows] += _apply(gains, states[later] - predicted)
    kept = np.concatenate(lives)
    return Tracks(scene.truth.ids[kept], scene.truth.stamps[kept], states[kept, :2], states[kept, 2:])


def _measurements(scene: Scene) -> tuple[np.ndarray, np.ndarray]:
    """For each row of the truth, its detections fused into one, and their precision: zero if it had none."""
    truth = scene.truth
    weighted, precisions = np.zeros((len(truth), 2)), np.zeros(len(truth))
    sensors = {name: sensor_settings(scene.parameters, name) for name in {scan.sensor for scan in scene.scans}}
    if any(sensor.model == "polar" or sensor.projection for sensor in sensors.values()):
        raise InputError("the floor is defined for Cartesian sensors only")
    for scan, origins in zip(scene.scans, scene.origins):
        first, stop = np.searchsorted(truth.stamps, [scan.stamp, scan.stamp + 1])
        real = origins != CLUTTER
        rows = first + np.searchsorted(truth.ids[first:stop], origins[real])
        precision = sensors[scan.sensor].noise_std ** -2
        weighted[rows] += precision * scan.positions[real]
        precisions[rows] += precision
    return weighted / np.where(precisions > 0, precisions, 1)[:, None], precisions


def _priors(scene: Scene, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The nearest birth Gaussian, or a flat prior on position where objects are born anywhere."""
    if "birth.means" in scene.parameters:
        means, stds = (np.reshape(scene.parameters[name], (-1, 4)) for name in ("birth.means", "birth.stds"))
        nearest = np.square(positions[:, None] - means[:, :2]).sum(axis=2).argmin(axis=1)
        means, stds = means[nearest], stds[nearest]
    else:
        means = np.hstack([positions, np.zeros_like(positions)])
        stds = np.tile(np.repeat([_FLAT_PRIOR_STD, scene.parameters["birth.speed_std"]], 2), (len(positions), 1))
    return means, np.square(stds)[:, :, None] * np.eye(4)


def _motion(scene: Scene, nanoseconds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    intervals, which = np.unique(nanoseconds / NANOSECONDS, return_inverse=True)
    models = [constant_velocity(interval, scene.parameters["motion.noise"]) for interval in intervals]
    both = np.reshape(models, (-1, 2, 4, 4))[which]
    return both[:, 0], both[:, 1]


def _update(
    means: np.ndarray, covariances: np.ndarray, measured: np.ndarray, precisions: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    # Written with the precision as a factor, so that a miss is the same formula with a gain of zero.
    scaled = precisions[:, None, None] * covariances[:, :2]
    gains = np.linalg.solve(scaled[:, :, :2] + np.eye(2), scaled).transpose(0, 2, 1)
    return means + _apply(gains, measured - means[:, :2]), covariances - gains @ covariances[:, :2]


def _apply(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.einsum("nij,nj->ni", matrices, vectors)
