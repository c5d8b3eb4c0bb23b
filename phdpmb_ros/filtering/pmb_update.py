"""Lemma 2, equations 20 and 21: updating a Poisson density gives a PMB, with one Bernoulli for each detection."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from phdpmb_ros.models.birth import newborn
from phdpmb_ros.models.conditions import POSITION
from phdpmb_ros.models.sensors.sightings import find_in_gate, linearise_sighting
from phdpmb_ros.models.view import share_in_view
from phdpmb_ros.numerics.compilation import inline, kernel
from phdpmb_ros.numerics.gaussian import (
    LOG_ZERO,
    kalman_update,
    log_spread,
    moment_match,
    planar_variance,
    probability,
    safe_log,
)
from phdpmb_ros.numerics.likelihood import greatest_scale
from phdpmb_ros.numerics.records import Record, copy, local_gaussian, local_likelihood
from phdpmb_ros.numerics.spatial_index import ENTRY, MAX_NEIGHBOURS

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

    Each Bernoulli is moment-matched. Poisson components below the threshold are left out, and so are terms of a
    Bernoulli that cannot reach it. A miss keeps at least `least_kept` of a component.
    """
    conditions, count, log_peak = scan.conditions[0], len(scan.detections), greatest_scale(scan.likelihoods)
    components = np.empty(count + len(predicted), predicted.dtype)
    for i, detection in enumerate(scan.detections):
        newborn(conditions, scan.births, detection, scan.likelihoods[i], components[i])
        detection.birth_log_odds = components[i].log_weight
        if len(scan.births):  # These are in the predicted intensity already.
            components[i].log_weight = -math.inf

    found, log_missed = np.empty(MAX_NEIGHBOURS, ENTRY), _log_kept(conditions, 1.0, least_kept)
    # The gate of an object that is new, or has coasted for long, is wide in any scene, and is not reported.
    crowded, usual = 0, 10 * conditions.largest_variance
    for component in predicted:
        if len(scan.detections) and planar_variance(component) > _VAGUE * conditions.largest_variance:
            continue
        variance, gate = planar_variance(component) + conditions.largest_variance, conditions.gate
        if conditions.measures == POSITION and len(scan.detections):
            spread = log_spread(component, conditions.largest_variance)
            gate = min(gate, 2.0 * (component.log_weight + log_peak - spread - log_threshold))
        radius = math.sqrt(max(gate, 0.0) * variance)
        near = find_in_gate(conditions, scan.spatial_index, component, radius, found) if radius else 0
        exposure = share_in_view(scan.views[conditions.sensor], component)
        crowded += near == MAX_NEIGHBOURS and component.log_weight > -1.0 and exposure > 0.5 and variance < usual
        updated = local_gaussian(component)
        for neighbour in found[:near]:
            copy(component, updated)
            if _update(scan, neighbour.item, updated) <= gate:
                moment_match(components[neighbour.item], updated)
        missed = components[count]
        copy(component, missed)
        missed.log_weight += log_missed if exposure == 1.0 else _log_kept(conditions, exposure, least_kept)
        count += missed.log_weight > log_threshold
    for i, detection in enumerate(scan.detections):
        detection.log_odds = components[i].log_weight
        if 0.0 < conditions.worth < 1.0:  # The scan is used with that probability, as its misses are.
            share = conditions.worth * probability(max(detection.log_odds, LOG_ZERO))
            components[i].log_weight = safe_log(share / (1.0 - share))
    return components[:count], crowded


@inline
def _log_kept(conditions: Record, exposure: float, least: float) -> float:
    return safe_log(max(1.0 - conditions.detection_probability * exposure, least))


@inline
def _update(scan: Measured, number: int, gaussian: Record) -> float:
    """By one detection. Returns the normalised innovation squared."""
    conditions = scan.conditions[0]
    if conditions.measures == POSITION:
        return kalman_update(gaussian, scan.likelihoods[number])
    likelihood, variance = local_likelihood(gaussian), conditions.object_height_std**2
    linearise_sighting(conditions, scan.detections[number], gaussian, conditions.object_height, variance, likelihood)
    return kalman_update(gaussian, likelihood)
