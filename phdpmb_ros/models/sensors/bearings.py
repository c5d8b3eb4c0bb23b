"""A sensor that measures only directions. It starts no track, and its clutter is even in angle."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from phdpmb_ros.datatypes.sightings import SightingScan
from phdpmb_ros.models.birth import birth_prior
from phdpmb_ros.models.boxes import doubts
from phdpmb_ros.models.conditions import BEARING
from phdpmb_ros.models.kinds import kind_factors
from phdpmb_ros.models.sensors.measurement import Described, GaussianSensor
from phdpmb_ros.models.sensors.sightings import sighting_likelihood
from phdpmb_ros.models.view import azimuth_span
from phdpmb_ros.numerics.compilation import leaf
from phdpmb_ros.numerics.records import likelihood_type, local_gaussian
from phdpmb_ros.parameters.schema import Parameters, SensorParameters

_ANY_RANGE = 1e4
"""Stands for the variance of a position that may be anywhere along its ray."""
STEEPEST = 1.5
"""Elevations are kept within this, as straight up and down there is no azimuth."""


class Bearings(GaussianSensor):
    """Its scan's positions are one metre out along the rays."""

    def __init__(self, scan: SightingScan, sensor: SensorParameters, parameters: Parameters) -> None:
        super().__init__(turned(scan, sensor.azimuth_offset), sensor)
        self.doubts, self.resolution = doubts(scan, sensor), 1.0
        self.variances = np.full(len(scan.positions), _ANY_RANGE)
        self.noise_scales = kind_factors(scan.classes, parameters).noise * (1 + self.doubts)
        self._is_aid = scan.is_aid
        self._has_elevations = parameters.dimensions == 3 and bool(scan.positions[:, 2].any())

    def describe(self, conditions: np.ndarray, detections: np.ndarray) -> np.ndarray:
        sensor, log_volume = self.sensor, math.log(azimuth_span(self.sensor))
        detections["azimuth_std"] = sensor.azimuth_std * self.noise_scales
        if self._has_elevations:
            low, high = sensor.elevation_limits or (-STEEPEST, STEEPEST)
            detections["edge_std"] = sensor.elevation_std * self.noise_scales
            log_volume += math.log(high - low)
        conditions["measures"], conditions["undetected_count"] = BEARING, 0.0
        self._describe_rays(conditions, detections)
        return np.array([log_volume])

    def view(self) -> np.ndarray:
        view = super().view()
        view["rangeless"] = True
        return view

    def likelihoods(self, scan: Described, around: np.ndarray | None) -> np.ndarray:
        """Around where each would start a track. The kernels linearise again about each track that they try."""
        scan.detections["log_ratio"] = scan.log_ratios
        likelihoods = np.zeros(len(scan.detections), likelihood_type(scan.layout))
        _around_guesses(scan.conditions, scan.detections, likelihoods)
        return likelihoods

    def _describe_rays(self, conditions: np.ndarray, detections: np.ndarray) -> None:
        """A run of misses counts as one."""
        worth = conditions["worth"] = 1 / self.sensor.run_length
        conditions["detection_probability"] = 1 - (1 - self.sensor.detection_probability) ** worth
        conditions["origin"], conditions["is_aid"] = self.scan.pose.translation, self._is_aid
        detections["weak"] |= self._is_aid
        conditions["angle_variance"] = detections["azimuth_std"].max(initial=0.0) ** 2


def turned(scan: SightingScan, angle: float) -> SightingScan:
    """With its sensor turned about the vertical."""
    if not angle:
        return scan
    turn = np.array([[math.cos(angle), -math.sin(angle), 0], [math.sin(angle), math.cos(angle), 0], [0, 0, 1]])
    return replace(scan, pose=replace(scan.pose, rotation=turn @ scan.pose.rotation))


@leaf
def _around_guesses(conditions: np.ndarray, detections: np.ndarray, out: np.ndarray) -> None:
    for number, detection in enumerate(detections):
        prior = local_gaussian(out[number])
        birth_prior(conditions[0], detection, prior)
        sighting_likelihood(conditions[0], detection, prior, 0.0, 0.0, out[number])
