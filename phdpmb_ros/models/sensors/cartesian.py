"""A sensor that measures position."""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.models.boxes import doubts, known_sizes
from phdpmb_ros.models.kinds import kind_factors
from phdpmb_ros.models.motion import state_layout
from phdpmb_ros.models.sensors.measurement import Described, Linearisation, PositionModel
from phdpmb_ros.numerics.compilation import leaf
from phdpmb_ros.numerics.gaussian import LEAST_PIVOT, LOG_TWO_PI
from phdpmb_ros.numerics.records import StateLayout, dimensions_of, likelihood_type
from phdpmb_ros.parameters.schema import Parameters, SensorParameters

_OF_A_BOX = 0.2
"""So an image of unknown size is at least ten boxes of the reference size across."""
_PLACEHOLDER_VARIANCE = 1e6
"""Drivers write this, or more, for a variance that they do not know."""


class Cartesian(PositionModel):
    def __init__(self, scan: Scan, sensor: SensorParameters, parameters: Parameters) -> None:
        super().__init__(scan, sensor)
        self._layout, self._anchor = (
            state_layout(parameters.motion.model, parameters.dimensions),
            parameters.motion.anchor,
        )
        self.resolution = max(sensor.noise_std, _OF_A_BOX * parameters.motion.reference_size)
        stds: np.ndarray | float = sensor.noise_std
        if sensor.noise_per_metre:
            stds = stds + sensor.noise_per_metre * np.linalg.norm(scan.positions, axis=1)
        if sensor.noise_per_size:
            stds = stds + sensor.noise_per_size * known_sizes(scan)[:, 1]
        self.doubts, stds = doubts(scan, sensor), stds * kind_factors(scan.classes, parameters).noise
        if np.count_nonzero(self.doubts):
            stds = stds * (1 + self.doubts)
        self.variances = np.empty(len(scan.positions))
        self.variances[:] = stds * stds
        self._noises: np.ndarray | None = None
        """Only where detections bring their own covariances."""
        if scan.covariances is not None:
            axes = scan.pose.rotation[: parameters.dimensions]
            own, usable = _own_covariances(scan.covariances, axes, sensor.noise_std)
            self._noises = np.where(usable[:, None, None], own, self._round_noises())
            self.variances = np.abs(self._noises).sum(axis=2).max(axis=1)

    def describe(self, conditions: np.ndarray, detections: np.ndarray) -> np.ndarray:
        if self._anchor:
            conditions["anchor"] = self._anchor
            detections["position"][:, 1] += self._anchor * detections["size"][:, 1]
        return super().describe(conditions, detections)

    def linearise(self, around: np.ndarray | None) -> Linearisation:
        dimensions, pose = self._layout.dimensions, self.scan.pose
        values = self.scan.positions.dot(pose.rotation[:dimensions].T) + pose.translation[:dimensions]
        if self._anchor:
            values[:, 1] += self._anchor * known_sizes(self.scan)[:, 1]
        noises = self._round_noises() if self._noises is None else self._noises
        return Linearisation(values, _jacobians(self._layout), noises, 0.0)

    def likelihoods(self, scan: Described, around: np.ndarray | None) -> np.ndarray:
        """Where each noise is the same along every axis, the DETECTION records say all, and need no linearisation."""
        if self._noises is not None:
            return super().likelihoods(scan, around)
        likelihoods = np.empty(len(scan.detections), likelihood_type(scan.layout))
        _whiten_round(scan.detections, scan.log_ratios, likelihoods)
        return likelihoods

    def _round_noises(self) -> np.ndarray:
        return self.variances[:, None, None] * np.eye(self._layout.dimensions)


@leaf
def _whiten_round(detections: np.ndarray, log_ratios: np.ndarray, out: np.ndarray) -> None:
    """One ratio may serve all."""
    for number, likelihood in enumerate(out):
        detection, count, size = detections[number], dimensions_of(likelihood), len(likelihood.values)
        variance, determinant = max(detection.variance, LEAST_PIVOT), 1.0
        scale = math.sqrt(variance) * (1.0 / variance)
        for i in range(size):
            likelihood.values[i] = detection.position[i] * scale if i < count else 0.0
            determinant *= math.sqrt(variance) if i < count else 1.0
            for j in range(size):
                likelihood.rows[i, j] = scale if i == j < count else 0.0
        log_ratio = log_ratios[min(number, len(log_ratios) - 1)]
        likelihood.count, likelihood.log_scale = count, log_ratio - 0.5 * count * LOG_TWO_PI - math.log(determinant)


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
