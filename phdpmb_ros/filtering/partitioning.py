"""Objects that give several detections in a scan: the scan is partitioned into cells, and each becomes one detection.

An object's detections are taken to scatter about its middle, over its `extent`. The partition is the likeliest one
under the predicted intensity, so two objects that the filter knows apart keep a cell each when they are close.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.numerics.compilation import kernel, leaf
from phdpmb_ros.numerics.gaussian import planar_variance, safe_log
from phdpmb_ros.numerics.records import Record, dimensions_of, layout_of, record_type
from phdpmb_ros.numerics.sorting import order_of
from phdpmb_ros.numerics.spatial_index import ENTRY, build_index, find_near

_SCATTER = 1 / 24
"""The variance along each axis of points that are even along a line of unit length, whose direction is not known."""
_MOST_MEMBERS = 256
_LEAST_WEIGHT = 0.005
"""A sure object keeps more than this through two misses."""
_CLAIM = record_type(cell=np.int64, claimants=float, total=float, best=float, density=float)


def merge_detections(
    scan: Scan, variances: np.ndarray, predicted: np.ndarray, extent: float, detection_probability: float
) -> tuple[Scan, np.ndarray]:
    """The scan with one detection for each cell, at its mean; and the variance that the scatter leaves in that mean.

    A cell has its members' highest score, largest size and mean range rate, and all else of the one nearest its mean.
    """
    points = scan.positions @ scan.pose.rotation.T + scan.pose.translation
    points[:, layout_of(predicted.dtype).dimensions :] = 0.0
    cells = _partition(points, variances, predicted, extent, detection_probability)
    means, counts, nearest = _describe_cells(cells, len(predicted) + len(points), np.ascontiguousarray(scan.positions))
    columns: dict[str, Any] = {
        name: value.take(nearest, axis=0)
        for name, value in vars(scan).items()
        if isinstance(value, np.ndarray) and name not in ("positions", "horizon", "foreground")
    }
    for name in ("scores", "sizes", "mover_odds"):
        if name in columns:
            with np.errstate(invalid="ignore"):
                np.fmax.at(columns[name], cells, getattr(scan, name))
    if scan.range_rates is not None:
        known = np.bincount(cells, np.isfinite(scan.range_rates), len(counts))
        total = np.bincount(cells, np.nan_to_num(scan.range_rates), len(counts))
        columns["range_rates"] = np.where(known > 0, total / np.maximum(known, 1), np.nan)
    return replace(scan, **{**columns, "positions": means}), _SCATTER * extent**2 / counts


@kernel
def _describe_cells(cells: np.ndarray, limit: int, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Number the cells, which are below the limit, from zero. Returns the mean, size and middle row of each."""
    numbers, count = np.full(limit, -1), 0
    means, counts, nearest = np.zeros((len(cells), 3)), np.zeros(len(cells), np.int64), np.empty(len(cells), np.int64)
    for row, cell in enumerate(cells):
        if numbers[cell] < 0:
            numbers[cell], count = count, count + 1
        cells[row] = number = numbers[cell]
        counts[number] += 1
        for axis in range(3):
            means[number, axis] += (positions[row, axis] - means[number, axis]) / counts[number]
    least = np.full(count, math.inf)
    for row, number in enumerate(cells):
        distance = 0.0
        for axis in range(3):
            distance += (positions[row, axis] - means[number, axis]) ** 2
        if distance < least[number]:
            least[number], nearest[number] = distance, row
    return means[:count], counts[:count], nearest[:count]


@kernel
def _partition(
    points: np.ndarray, variances: np.ndarray, predicted: np.ndarray, extent: float, detection_probability: float
) -> np.ndarray:
    """Each detection's cell. Predicted objects claim theirs, heaviest first, and the rest go by distance alone."""
    index, found = build_index(points[:, 0].copy(), points[:, 1].copy()), np.empty(_MOST_MEMBERS, ENTRY)
    claims, lightness = np.zeros(len(points), _CLAIM), np.empty(len(predicted))
    for i, component in enumerate(predicted):
        lightness[i] = -component.log_weight
    for number in order_of(lightness):
        component = predicted[number]
        if component.log_weight > math.log(_LEAST_WEIGHT) and planar_variance(component) < extent**2:
            near = found[: find_near(index, component.mean[0], component.mean[1], extent, found)]
            _claim(component, number, near, points, variances, claims, extent, detection_probability)
    cells = np.empty(len(points), np.int64)
    for i, claim in enumerate(claims):
        cells[i] = claim.cell if claim.claimants else -1
    for seed in range(len(points)):
        if cells[seed] < 0:
            cells[seed] = len(predicted) + seed
            for neighbour in found[: find_near(index, points[seed, 0], points[seed, 1], 1.2 * extent, found)]:
                if cells[neighbour.item] < 0 and abs(points[neighbour.item, 2] - points[seed, 2]) < extent:
                    cells[neighbour.item] = cells[seed]
    return cells


@leaf
def _claim(
    component: Record,
    number: int,
    near: np.ndarray,
    points: np.ndarray,
    variances: np.ndarray,
    claims: np.ndarray,
    extent: float,
    detection_probability: float,
) -> None:
    """It takes the detections that are nobody's, and shares the others only if they are likelier with it."""
    seen = min(math.exp(component.log_weight), 1.0) * min(detection_probability, 0.99)
    log_ratio = safe_log(seen / (1.0 - seen))
    for neighbour in near:
        claim, log_density = claims[neighbour.item], 0.0
        for i in range(dimensions_of(component)):
            variance = component.covariance[i, i] + variances[neighbour.item] + _SCATTER * extent**2
            log_density -= 0.5 * ((points[neighbour.item, i] - component.mean[i]) ** 2 / variance + math.log(variance))
        is_beside = dimensions_of(component) == 2 or abs(points[neighbour.item, 2] - component.mean[2]) < extent
        claim.density = max(math.exp(log_density), 1e-300) if is_beside else 0.0
        if claim.claimants and is_beside:
            log_ratio += math.log((1.0 + claim.density / claim.total) * claim.claimants / (claim.claimants + 1))
    for neighbour in near:
        claim = claims[neighbour.item]
        if claim.density and (log_ratio > 0.0 or not claim.claimants):
            claim.claimants, claim.total = claim.claimants + 1, claim.total + claim.density
            if claim.density > claim.best:
                claim.cell, claim.best = number, claim.density
