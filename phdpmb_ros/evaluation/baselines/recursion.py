"""The Gaussian-mixture PHD recursion (Vo and Ma, 2006), which both baselines run on their present states."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.errors import InputError
from phdpmb_ros.evaluation.movement import constant_velocity
from phdpmb_ros.evaluation.scene import Scene, sensor_settings

PRUNE_THRESHOLD = 1e-4
MERGE_THRESHOLD = 4.0
MAX_COMPONENTS = 30
MISSED = -1


class Mixture(NamedTuple):
    weights: np.ndarray
    means: np.ndarray
    covariances: np.ndarray


EMPTY = Mixture(np.zeros(0), np.zeros((0, 4)), np.zeros((0, 4, 4)))


class Model:
    """The linear Gaussian model of a scene with one sensor, evenly spaced scans and Gaussian birth."""

    def __init__(self, scene: Scene) -> None:
        parameters, intervals = scene.parameters, np.unique(np.diff(scene.stamps)) / NANOSECONDS
        if "birth.means" not in parameters or len(intervals) != 1:
            raise InputError("the paper's baselines need Gaussian birth and evenly spaced scans")
        sensor = sensor_settings(parameters, "sensor")
        means, stds = (np.reshape(parameters[name], (-1, 4)) for name in ("birth.means", "birth.stds"))
        weights = np.full(len(means), parameters["birth.rate"] * intervals[0] / len(means))
        self.birth = Mixture(weights, means, np.square(stds)[:, :, None] * np.eye(4))
        self.transition, self.process_noise = constant_velocity(intervals[0], parameters["motion.noise"])
        self.survival = np.exp(-intervals[0] / parameters["motion.mean_lifetime"])
        self.noise = sensor.noise_std**2 * np.eye(2)
        self.detection_probability = sensor.detection_probability
        self.clutter_intensity = sensor.clutter_rate / np.prod(np.diff(sensor.region)[[0, 2]])

    def predict(self, mixture: Mixture) -> Mixture:
        """The survivors in their order, and then the births."""
        survivors = (
            self.survival * mixture.weights,
            mixture.means @ self.transition.T,
            self.transition @ mixture.covariances @ self.transition.T + self.process_noise,
        )
        return Mixture(*map(np.concatenate, zip(survivors, self.birth)))

    def update(self, mixture: Mixture, detections: np.ndarray) -> tuple[Mixture, np.ndarray, np.ndarray]:
        """The pruned posterior, heaviest first, with each component's parent and its detection or `MISSED`."""
        innovation_covariances = mixture.covariances[:, :2, :2] + self.noise
        inverses = np.linalg.inv(innovation_covariances)
        residuals = detections - mixture.means[:, None, :2]
        distances = np.einsum("nmi,nmi->nm", residuals @ inverses, residuals)
        peaks = mixture.weights / (2 * np.pi * np.sqrt(np.linalg.det(innovation_covariances)))
        detected = self.detection_probability * peaks[:, None] * np.exp(-np.minimum(distances / 2, 500))
        detected /= self.clutter_intensity + detected.sum(axis=0)

        weights = np.column_stack([(1 - self.detection_probability) * mixture.weights, detected])
        parents, columns = np.nonzero(weights > PRUNE_THRESHOLD)
        order = np.argsort(-weights[parents, columns], kind="stable")
        parents, columns = parents[order], columns[order]
        means, covariances = mixture.means[parents], mixture.covariances[parents]
        seen = np.flatnonzero(columns)
        gains = covariances[seen, :, :2] @ inverses[parents[seen]]
        means[seen] += np.einsum("nij,nj->ni", gains, residuals[parents[seen], columns[seen] - 1])
        covariances[seen] -= gains @ covariances[seen, :2]
        # Rounding leaves a skew part, which this form of the update would let grow from scan to scan.
        covariances = (covariances + covariances.transpose(0, 2, 1)) / 2
        return Mixture(weights[parents, columns], means, covariances), parents, columns - 1


def leaders(mixture: Mixture) -> np.ndarray:
    """For each component of a mixture sorted by weight, the heaviest that takes it in. Its own covariance judges."""
    offsets = mixture.means - mixture.means[:, None]
    near = np.einsum("nmi,nmi->nm", offsets @ np.linalg.inv(mixture.covariances), offsets) <= MERGE_THRESHOLD
    leader = [-1] * len(near)
    for heavier, lighter in np.argwhere(near.T).tolist():
        if leader[lighter] < 0 and heavier in (lighter, leader[heavier]):
            leader[lighter] = heavier
    return np.array(leader, int)


def heaviest(weights: np.ndarray) -> np.ndarray:
    """The components that the cap keeps, heaviest first."""
    return np.argsort(-weights, kind="stable")[:MAX_COMPONENTS]


def object_count(mixture: Mixture) -> int:
    """The estimator of both filters reports this many of the heaviest components: the rounded total weight."""
    return min(round(float(mixture.weights.sum())), len(mixture.weights))
