"""How far back particles look for new tracks, and how many it takes. Earlier steps have searched the older scans."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from phdpmb_ros.numerics.compilation import leaf
from phdpmb_ros.numerics.records import dimensions_of
from phdpmb_ros.smoothing.association.graph import TrackGraph
from phdpmb_ros.smoothing.association.track_score import FIT_COST


class Effort(NamedTuple):
    first: int
    """The oldest scan to search."""
    particles: int


def search_effort(graph: TrackGraph, is_new: np.ndarray, most_particles: int) -> Effort:
    """A track that shows within a few scans is found by any particle. Each scan more is a chance to go astray."""
    first, faintness = _searched(graph, is_new if is_new.any() else ~is_new, is_new)
    share = min(faintness / graph.thresholds["least_rounds"], 1.0) ** 2
    return Effort(
        first, min(max(round(share * most_particles), int(graph.thresholds["least_particles"])), most_particles)
    )


@leaf
def _searched(graph: TrackGraph, counts: np.ndarray, is_new: np.ndarray) -> tuple[int, float]:
    """The oldest scan to search, and the greatest `_faintness`, over the sensors that have a scan which counts.

    Each goes by its own scans: its depth, or its new scans and half its depth before them, if that is more.
    """
    first, faintest, thresholds = len(graph.scans) - 1, 0.0, graph.thresholds
    for sensor in range(graph.views.shape[1]):
        new, is_heard = 0, False
        for scan, conditions in enumerate(graph.scans):
            if conditions.sensor == sensor:
                new, is_heard = new + is_new[scan], is_heard or counts[scan]
        if not is_heard:
            continue
        faintness = _faintness(graph, sensor)
        depth = round(min(max(faintness, thresholds.least_rounds), thresholds.most_rounds))
        left, faintest = max(depth, new + depth // 2), max(faintest, faintness)
        for scan in range(len(graph.scans) - 1, -1, -1):
            if left and graph.scans[scan].sensor == sensor:
                first, left = min(first, scan), left - 1
    return first, faintest


@leaf
def _faintness(graph: TrackGraph, sensor: int) -> float:
    """Twice the scans in which a sensor's new object usually outscores clutter, which is slow where that is thick."""
    left, seen, log_peak, log_birth = int(graph.thresholds.least_rounds), 0.0, -math.inf, -math.inf
    for scan in range(len(graph.scans) - 1, -1, -1):
        if left and graph.scans[scan].sensor == sensor:
            left, seen = left - 1, seen or graph.scans[scan].detection_probability
            log_peak = max(log_peak, graph.terms[scan].log_peak)
            for detection in graph.detections[graph.starts[scan] : graph.starts[scan + 1]]:
                log_birth = max(log_birth, detection.birth_log_odds)
    if log_peak == -math.inf:
        return 0.0
    per_hit = log_peak - FIT_COST * dimensions_of(graph.likelihoods[0])
    per_scan = seen * per_hit + (1 - seen) * math.log(max(1 - seen, 1e-9))
    return max(2 * (graph.thresholds.start_cost - log_birth) / max(per_scan, 1e-3), 0.0)
