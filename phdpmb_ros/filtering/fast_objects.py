"""Finds the objects in the tail of the speeds, which no Gaussian component of the intensity covers.

A detection that no object explained may be a fast one's first. Each near detection of the sensor's next scan then
gives it a velocity, and adds that hypothesis to its own Bernoulli.
"""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.filtering.pmb_update import Measured
from phdpmb_ros.models.birth import newborn
from phdpmb_ros.models.motion import predict
from phdpmb_ros.models.speeds import fit_speed_prior
from phdpmb_ros.numerics.compilation import kernel
from phdpmb_ros.numerics.gaussian import kalman_update, log_add, moment_match
from phdpmb_ros.numerics.records import copy, dimensions_of, local_gaussian
from phdpmb_ros.numerics.spatial_index import ENTRY, find_near

_NEAREST = 6
"""A limit on work. An object that steps past more detections than this in one scan is not found."""
_NEGLIGIBLE = math.log(0.02)
"""A detection that is less likely than this to be new or false is no object's first."""


@kernel
def add_fast_objects(components: np.ndarray, scan: Measured, earlier: Measured) -> None:
    """To the scan's Bernoullis, from the sensor's scan before. Each detection then gets the prior for its speed."""
    if not len(scan.detections):
        return
    now, before, dimensions = scan.conditions[0], earlier.conditions[0], dimensions_of(components[0])
    seconds, pair = (now.stamp - before.stamp) * 1e-9, local_gaussian(components[0])
    found, first = np.empty(_NEAREST, ENTRY), np.empty(1, scan.detections.dtype)[0]
    radius = math.exp(now.log_view_volume / dimensions) * math.sqrt(_NEAREST / len(scan.detections))
    for number in range(len(earlier.detections) if seconds > 0.0 else 0):
        copy(earlier.detections[number], first)
        log_total = log_add(0.0, first.log_odds)
        if log_add(0.0, first.birth_log_odds) - log_total < _NEGLIGIBLE:
            continue
        for neighbour in found[: find_near(scan.spatial_index, first.position[0], first.position[1], radius, found)]:
            squares = 0.0
            for i in range(dimensions):
                squares += (scan.detections[neighbour.item].position[i] - first.position[i]) ** 2
            if fit_speed_prior(before, first, squares / seconds**2, dimensions):
                newborn(before, earlier.births[:0], first, earlier.likelihoods[number], pair)
                predict(now, pair, seconds, pair)
                kalman_update(pair, scan.likelihoods[neighbour.item])
                pair.log_weight += -seconds / now.mean_lifetime - log_total
                if pair.log_weight > components[neighbour.item].log_weight + _NEGLIGIBLE:
                    moment_match(components[neighbour.item], pair)
    for number, detection in enumerate(scan.detections):
        squares = 0.0
        for i in range(dimensions, 2 * dimensions):
            squares += components[number].mean[i] ** 2
        detection.log_odds = components[number].log_weight
        fit_speed_prior(now, detection, squares, dimensions)
