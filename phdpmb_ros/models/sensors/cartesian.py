"""A sensor that measures position."""

from __future__ import annotations

from functools import cache

import numpy as np

from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.models.boxes import doubts, known_sizes
from phdpmb_ros.models.kinds import kind_factors
from phdpmb_ros.models.motion import state_layout
from phdpmb_ros.models.sensors.measurement import Linearisation, PositionModel
from phdpmb_ros.numerics.records import StateLayout
from phdpmb_ros.parameters.schema import Parameters, SensorParameters

_OF_A_BOX = 0.2
"""So an image of unknown size is at least ten boxes of the reference size across."""
_PLACEHOLDER_VARIANCE = 1e6
"""Drivers write this, or more, for a variance that they do not know."""


class Cartesian(PositionModel):
    def __init__(self, scan: Scan, sensor: SensorParameters, parameters: Parameters) -> None:
        super().__init__(scan, sensor)
        dimensions, pose = parameters.dimensions, scan.pose
        self.resolution = max(sensor.noise_std, _OF_A_BOX * parameters.motion.reference_size)
        stds: np.ndarray | float = sensor.noise_std
        if sensor.noise_per_metre:
            stds = stds + sensor.noise_per_metre * np.linalg.norm(scan.positions, axis=1)
        if sensor.noise_per_size:
            stds = stds + sensor.noise_per_size * known_sizes(scan)[:, 1]
        self.doubts = doubts(scan, sensor)
        self.variances = (stds * kind_factors(scan.classes, parameters).noise * (1 + self.doubts)) ** 2
        jacobians = _jacobians(state_layout(parameters.motion.model, dimensions))
        noises = np.zeros((len(scan.positions), dimensions, dimensions))
        for axis in range(dimensions):
            noises[:, axis, axis] = self.variances
        if scan.covariances is not None:
            own, usable = _own_covariances(scan.covariances, pose.rotation[:dimensions], sensor.noise_std)
            noises[usable] = own[usable]
            self.variances = np.abs(noises).sum(axis=2).max(axis=1)
        values = scan.positions.dot(pose.rotation[:dimensions].T) + pose.translation[:dimensions]
        self._anchor = parameters.motion.anchor
        if self._anchor:
            values[:, 1] += self._anchor * known_sizes(scan)[:, 1]
        self._linearisation = Linearisation(values, jacobians, noises, 0.0)

    def describe(self, conditions: np.ndarray, detections: np.ndarray) -> np.ndarray:
        if self._anchor:
            conditions["anchor"] = self._anchor
            detections["position"][:, 1] += self._anchor * detections["size"][:, 1]
        return super().describe(conditions, detections)

    def linearise(self, around: np.ndarray | None) -> Linearisation:
        return self._linearisation


@cache
def _jacobians(layout: StateLayout) -> np.ndarray:
    """One serves all detections."""
    return np.eye(layout.dimensions, layout.size)[None]


def _own_covariances(given: np.ndarray, axes: np.ndarray, noise_std: float) -> tuple[np.ndarray, np.ndarray]:
    """The detections' covariances along the tracked axes, and which of them can be believed."""
    full = np.tile(noise_std**2 * np.eye(3), (len(given), 1, 1))
    # A bad entry spoils a covariance only if it reaches the tracked axes, which in 2D a bad variance of z does not.
    full[:, : given.shape[1], : given.shape[2]] = np.where(np.abs(given) < 1e12, given, -1e12)
    turned = axes @ full @ axes.T
    symmetric = (turned + turned.transpose(0, 2, 1)) / 2
    spectrum = np.linalg.eigvalsh(symmetric)
    least, greatest = spectrum[:, 0], spectrum[:, -1]
    skew = np.abs(turned - symmetric).max(axis=(1, 2), initial=0)
    definite = (least > 1e-8 * greatest) & (least > 1e-12)
    return symmetric, definite & (greatest < 0.999 * _PLACEHOLDER_VARIANCE) & (skew <= 1e-4 * greatest)
