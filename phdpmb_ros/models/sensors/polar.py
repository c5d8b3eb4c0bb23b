"""A sensor that measures range, azimuth, elevation (in 3D) and perhaps range rate."""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.models.kinds import kind_factors
from phdpmb_ros.models.motion import state_layout
from phdpmb_ros.models.sensors.measurement import Linearisation, PositionModel
from phdpmb_ros.models.sensors.sigma_points import regress
from phdpmb_ros.parameters.schema import Parameters, SensorParameters


class Polar(PositionModel):
    linear = False

    def __init__(self, scan: Scan, sensor: SensorParameters, parameters: Parameters) -> None:
        super().__init__(scan, sensor)
        self._pose, self._dimensions = scan.pose, parameters.dimensions
        self._size = state_layout(parameters.motion.model, self._dimensions).size
        self._speed_std = parameters.birth.speed_std
        self._offsets = scan.positions @ scan.pose.rotation.T
        self.resolution = sensor.range_std
        self.doubts = np.zeros(len(scan.positions))
        self._values = spherical(scan.positions)[:, : self._dimensions]
        self._stds = [sensor.range_std, sensor.azimuth_std, sensor.elevation_std][: self._dimensions]
        ranges = np.maximum(self._values[:, 0], sensor.range_std)
        self._scales = np.reshape(kind_factors(scan.classes, parameters).noise, (-1, 1, 1))
        self.variances = (self._scales[:, 0, 0] * np.maximum(sensor.range_std, ranges * max(self._stds[1:]))) ** 2
        # One unit of range and angles covers this much area or volume.
        planar_ranges = np.maximum(np.hypot(scan.positions[:, 0], scan.positions[:, 1]), sensor.range_std)
        self._log_clutter = np.log(ranges * planar_ranges ** (self._dimensions - 2))
        if scan.range_rates is not None and sensor.use_range_rate:
            self._add_range_rates(sensor.doppler_sign * scan.range_rates, sensor.range_rate_std)

    def linearise(self, around: np.ndarray | None) -> Linearisation:
        dimensions = self._dimensions
        means = np.zeros((len(self._values), self._size))
        means[:, :dimensions] = (self._offsets + self._pose.translation)[:, :dimensions]
        spreads = np.full(means.shape, self._speed_std**2)
        spreads[:, :dimensions] = self.variances[:, None]
        covariances = spreads[:, :, None] * np.eye(self._size)
        if around is not None:
            known = np.isfinite(around["log_weight"])
            means[known], covariances[known] = around["mean"][known], around["covariance"][known]
        residuals, jacobians, errors = regress(self._residuals, means, covariances)
        values = np.einsum("nij,nj->ni", jacobians, means) - residuals
        values[np.isnan(self._values)] = np.nan
        noises = errors + self._scales**2 * np.diag(np.square(self._stds))
        return Linearisation(values, jacobians, noises, self._log_clutter)

    def _add_range_rates(self, rates: np.ndarray, std: float) -> None:
        self._values = np.column_stack([self._values, rates])
        self._stds.append(std)
        # Clutter's range rates are taken to be flat, at the density that a new object's has at one standard deviation.
        self._log_clutter -= np.isfinite(rates) * math.log(
            math.sqrt(2 * math.pi * math.e) * math.hypot(self._speed_std, std)
        )

    def _residuals(self, states: np.ndarray) -> np.ndarray:
        """h(state) - z, for states of shape (detections, points, size). In 2D a state is at its detection's height."""
        dimensions = self._dimensions
        offsets = np.repeat(self._offsets[:, None], states.shape[1], axis=1)
        offsets[..., :dimensions] = states[..., :dimensions] - self._pose.translation[:dimensions]
        expected = spherical(offsets @ self._pose.rotation)[..., :dimensions]
        if self._values.shape[1] > dimensions:
            closing = (offsets[..., :dimensions] * states[..., dimensions : 2 * dimensions]).sum(axis=-1)
            rates = (closing - offsets @ self._pose.velocity) / np.maximum(expected[..., 0], 1e-9)
            expected = np.concatenate([expected, rates[..., None]], axis=-1)
        residuals = expected - np.nan_to_num(self._values)[:, None]
        residuals[..., 1] = (residuals[..., 1] + math.pi) % (2 * math.pi) - math.pi
        return residuals


def spherical(points: np.ndarray) -> np.ndarray:
    """Range, azimuth and elevation, along the last axis."""
    x, y, z = points[..., 0], points[..., 1], points[..., 2]
    planar = np.hypot(x, y)
    return np.stack([np.hypot(planar, z), np.arctan2(y, x), np.arctan2(z, planar)], axis=-1)
