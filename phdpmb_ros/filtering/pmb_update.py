"""Lemma 2, equations 20 and 21: updating a Poisson density gives a PMB, with one Bernoulli for each detection."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from phdpmb_ros.models.birth import newborn
from phdpmb_ros.models.view import share_in_view
from phdpmb_ros.numerics.compilation import kernel
from phdpmb_ros.numerics.gaussian import kalman_update, moment_match, planar_variance, safe_log
from phdpmb_ros.numerics.records import copy, local_gaussian
from phdpmb_ros.numerics.spatial_index import ENTRY, MAX_NEIGHBOURS, find_near

_VAGUE = 1e12
"""After a very long pause, a component is this much wider than a detection, and rounding would spoil its update."""


class Measured(NamedTuple):
    """One scan, as in a PmbPosterior."""

    conditions: np.ndarray
    views: np.ndarray
    births: np.ndarray
    detections: np.ndarray
    likelihoods: np.ndarray
    spatial_index: np.ndarray


@kernel
def update_to_pmb(
    predicted: np.ndarray, scan: Measured, log_threshold: float, least_kept: float
) -> tuple[np.ndarray, int]:
    """A PmbPosterior's components, and how many gates overflowed. Also sets each detection's odds.

    Each Bernoulli is moment-matched. Poisson components below the threshold are left out. A miss keeps at least
    `least_kept` of a component.
    """
    conditions, count = scan.conditions[0], len(scan.detections)
    components = np.empty(count + len(predicted), predicted.dtype)
    for i, detection in enumerate(scan.detections):
        newborn(conditions, scan.births, detection, scan.likelihoods[i], components[i])
        detection.birth_log_odds = components[i].log_weight
        if len(scan.births):  # These are in the predicted intensity already.
            components[i].log_weight = -math.inf

    found = np.empty(MAX_NEIGHBOURS, ENTRY)
    # The gate of an object that is new, or has coasted for long, is wide in any scene, and is not reported.
    crowded, usual = 0, 10 * conditions.gate * conditions.largest_variance
    for component in predicted:
        if len(scan.detections) and planar_variance(component) > _VAGUE * conditions.largest_variance:
            continue
        radius = math.sqrt(conditions.gate * (planar_variance(component) + conditions.largest_variance))
        near = find_near(scan.spatial_index, component.mean[0], component.mean[1], radius, found)
        exposure = share_in_view(scan.views[conditions.sensor], component)
        crowded += near == MAX_NEIGHBOURS and component.log_weight > -1.0 and exposure > 0.5 and radius**2 < usual
        updated = local_gaussian(component)
        for neighbour in found[:near]:
            copy(component, updated)
            if kalman_update(updated, scan.likelihoods[neighbour.item]) <= conditions.gate:
                moment_match(components[neighbour.item], updated)
        missed = components[count]
        copy(component, missed)
        missed.log_weight += safe_log(max(1.0 - conditions.detection_probability * exposure, least_kept))
        count += missed.log_weight > log_threshold
    for i, detection in enumerate(scan.detections):
        detection.log_odds = components[i].log_weight
    return components[:count], crowded
