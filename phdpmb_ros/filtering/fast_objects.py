"""Finds the objects in the tail of the speeds, which no Gaussian component of the intensity covers.

A detection that no object explained may be a fast one's first. Each near detection of the sensor's next scan gives it a
velocity. Such a pair is usually far less likely than chance, so it is kept apart, where pruning and merging cannot
lose it, until a third detection either bears it out or does not.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from phdpmb_ros.filtering.pmb_update import Measured
from phdpmb_ros.models.birth import birth_prior, newborn
from phdpmb_ros.models.motion import predict
from phdpmb_ros.models.sensors.sightings import find_in_gate
from phdpmb_ros.models.speeds import fit_speed_prior
from phdpmb_ros.numerics.compilation import kernel
from phdpmb_ros.numerics.gaussian import kalman_update, log_add, moment_match, planar_variance
from phdpmb_ros.numerics.records import copy, dimensions_of, local_gaussian
from phdpmb_ros.numerics.spatial_index import ENTRY

_NEAREST = 6
"""A limit on work. An object that steps past more detections than this in one scan is not found."""
_NEGLIGIBLE = math.log(0.02)
"""A detection that is less likely than this to be new or false is no object's first, nor its second."""


class Newcomers(NamedTuple):
    """What is kept of a sensor's last scan."""

    scan: Measured
    pairs: np.ndarray
    """The Gaussians of the pairs that end in it."""


def add_fast_objects(components: np.ndarray, scan: Measured, earlier: Newcomers | None) -> Newcomers:
    """To the scan's Bernoullis. Each detection then gets the prior for its speed."""
    return Newcomers(scan, _add_and_pair(components, scan, *(earlier or (scan, components[:0]))))


@kernel
def _add_and_pair(components: np.ndarray, scan: Measured, earlier: Measured, pairs: np.ndarray) -> np.ndarray:
    now, found = scan.conditions[0], np.empty(_NEAREST, ENTRY)
    seconds = (now.stamp - earlier.conditions[0].stamp) * 1e-9
    for pair in pairs:
        moved, updated = local_gaussian(pair), local_gaussian(pair)
        predict(now, pair, seconds, moved)
        radius = math.sqrt(now.gate * (planar_variance(moved) + now.largest_variance))
        for neighbour in found[: find_in_gate(now, scan.spatial_index, moved, radius, found)]:
            copy(moved, updated)
            if kalman_update(updated, scan.likelihoods[neighbour.item]) <= now.gate:
                moment_match(components[neighbour.item], updated)
    for number, detection in enumerate(scan.detections):
        dimensions, squares = dimensions_of(components[number]), 0.0
        for i in range(dimensions, 2 * dimensions):
            squares += components[number].mean[i] ** 2
        detection.log_odds = components[number].log_weight
        fit_speed_prior(now, detection, squares, dimensions)
    return _pairs(components, scan, earlier, seconds)


@kernel
def _pairs(components: np.ndarray, scan: Measured, earlier: Measured, seconds: float) -> np.ndarray:
    pairs, count = np.empty(_NEAREST * len(earlier.detections) + 1, components.dtype), 0
    now, before, dimensions = scan.conditions[0], earlier.conditions[0], dimensions_of(pairs[0])
    found, first = np.empty(_NEAREST, ENTRY), np.empty(1, scan.detections.dtype)[0]
    radius = math.exp(now.log_view_volume / dimensions) * math.sqrt(_NEAREST / max(len(scan.detections), 1))
    for number in range(len(earlier.detections) if seconds > 0.0 else 0):
        copy(earlier.detections[number], first)
        log_total = log_add(0.0, first.log_odds)
        if log_add(0.0, first.birth_log_odds) - log_total < _NEGLIGIBLE:
            continue
        anywhere = local_gaussian(pairs[0])
        birth_prior(now, first, anywhere)
        for neighbour in found[: find_in_gate(now, scan.spatial_index, anywhere, radius, found)]:
            second, squares, pair = scan.detections[neighbour.item], 0.0, pairs[count]
            for i in range(dimensions):
                squares += (second.position[i] - first.position[i]) ** 2
            log_rival = log_add(0.0, second.log_odds)
            is_free = log_add(0.0, second.birth_log_odds) - log_rival > _NEGLIGIBLE
            if is_free and fit_speed_prior(before, first, squares / seconds**2, dimensions):
                newborn(before, earlier.births[:0], first, earlier.likelihoods[number], pair)
                predict(now, pair, seconds, pair)
                kalman_update(pair, scan.likelihoods[neighbour.item])
                odds = pair.log_weight - seconds / now.mean_lifetime - log_total
                pair.log_weight, count = odds - log_add(odds, log_rival), count + 1
    return pairs[:count].copy()
