"""What every sensor model gives the filter: each detection as a linear Gaussian measurement of the state."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.models.view import make_view
from phdpmb_ros.numerics.compilation import leaf
from phdpmb_ros.numerics.gaussian import LOG_TWO_PI
from phdpmb_ros.numerics.likelihood import whiten
from phdpmb_ros.numerics.records import StateLayout, likelihood_type, local_gaussian
from phdpmb_ros.parameters.schema import SensorParameters


class Linearisation(NamedTuple):
    """values = jacobians @ state + N(0, noises), for each detection. A last value of NaN was not measured."""

    values: np.ndarray
    jacobians: np.ndarray
    noises: np.ndarray
    log_clutter: np.ndarray | float
    """Add this to the log of the clutter's intensity over position to get its intensity over the values."""

    def scattered(self, variances: np.ndarray, dimensions: int) -> Linearisation:
        """For detections of points that lie about the object's position, with these variances along each axis."""
        slopes = self.jacobians[:, :, :dimensions]
        return self._replace(noises=self.noises + variances[:, None, None] * (slopes @ slopes.transpose(0, 2, 1)))


class Described(NamedTuple):
    """A scan as the filter has it, before its likelihoods."""

    conditions: np.ndarray
    detections: np.ndarray
    log_ratios: np.ndarray
    """For each detection, log(pD / the clutter's intensity)."""
    scatter: np.ndarray | None
    """The variance of the points that were merged into each."""
    layout: StateLayout


class GaussianSensor(ABC):
    """Made for one scan, from (scan, the sensor's parameters, all parameters).

    As it stands it serves a sensor that gives positions: its clutter and births are even over an area, and its gate is
    a disc. One that gives none has its own of each.
    """

    linear = True
    """If not, the filter asks for the likelihoods again, around its first result."""
    variances: np.ndarray
    """For each detection, an upper bound on its position's variance along any direction."""
    doubts: np.ndarray
    """See `models.boxes.doubts`."""
    resolution: float
    """The noise that sets the scale of a view that has no limits."""

    def __init__(self, scan: Scan, sensor: SensorParameters) -> None:
        self.scan, self.sensor = scan, sensor
        """The scan, with a position for each detection."""

    def view(self) -> np.ndarray:
        """One VIEW record, as an array."""
        return make_view(self.sensor, self.scan)

    def describe(self, conditions: np.ndarray, detections: np.ndarray) -> np.ndarray:
        """Fill in what the kernels need of this model. Returns the log of the volume over which clutter is even."""
        return conditions["log_view_volume"]

    @abstractmethod
    def likelihoods(self, scan: Described, around: np.ndarray | None) -> np.ndarray:
        """Records of pD l(z | x) / clutter(z): around one Gaussian for each or, at first, by the detection alone."""


class PositionModel(GaussianSensor):
    @abstractmethod
    def linearise(self, around: np.ndarray | None) -> Linearisation: ...

    def likelihoods(self, scan: Described, around: np.ndarray | None) -> np.ndarray:
        linearisation = self.linearise(around)
        if scan.scatter is not None:
            linearisation = linearisation.scattered(scan.scatter, scan.layout.dimensions)
        return likelihood_ratios(linearisation, scan.log_ratios, scan.layout)


def likelihood_ratios(linearisation: Linearisation, log_ratios: np.ndarray, layout: StateLayout) -> np.ndarray:
    """Likelihood records of pD l(z | x) / clutter(z), given log(pD / clutter intensity over position) for each."""
    values, jacobians, noises, log_clutter = linearisation
    likelihoods, log_scales = np.empty(len(values), likelihood_type(layout)), np.empty(len(values))
    log_scales[:] = log_ratios - log_clutter
    values, jacobians, noises = map(np.ascontiguousarray, (values, jacobians, noises))
    _whiten_all(values, jacobians, noises, log_scales, likelihoods)
    return likelihoods


@leaf
def _whiten_all(
    values: np.ndarray, jacobians: np.ndarray, noises: np.ndarray, log_scales: np.ndarray, out: np.ndarray
) -> None:
    """One Jacobian may serve all."""
    for detection, likelihood in enumerate(out):
        likelihood.count = values.shape[1] - math.isnan(values[detection, -1])
        likelihood.log_scale = log_scales[detection] - 0.5 * likelihood.count * LOG_TWO_PI
        noise = local_gaussian(likelihood)
        for i in range(likelihood.count):
            likelihood.values[i] = values[detection, i]
            for j in range(len(likelihood.values)):
                likelihood.rows[i, j] = jacobians[min(detection, len(jacobians) - 1), i, j]
            for j in range(likelihood.count):
                noise.covariance[i, j] = noises[detection, i, j]
        whiten(likelihood, noise)
