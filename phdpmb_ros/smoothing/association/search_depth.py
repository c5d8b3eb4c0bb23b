"""How far back particles look for new tracks. Earlier steps have searched the older scans."""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.numerics.records import layout_of
from phdpmb_ros.smoothing.association.graph import TrackGraph
from phdpmb_ros.smoothing.association.track_score import FIT_COST


def search_depth(graph: TrackGraph, sensor: int) -> int:
    """Twice the scans in which a sensor's new object usually outscores clutter, which is slow where that is thick."""
    least, most = int(graph.thresholds["least_rounds"]), int(graph.thresholds["most_rounds"])
    scans = np.flatnonzero(graph.scans["sensor"] == sensor)[-least:]
    rows = np.concatenate([np.arange(graph.starts[scan], graph.starts[scan + 1]) for scan in scans])
    if not len(rows):
        return least
    seen = float(graph.scans["detection_probability"][scans[-1]])
    per_hit = graph.likelihoods["log_scale"][rows].max() - FIT_COST * layout_of(graph.likelihoods.dtype).dimensions
    per_scan = seen * per_hit + (1 - seen) * math.log(max(1 - seen, 1e-9))
    debt = graph.thresholds["start_cost"] - graph.detections["birth_log_odds"][rows].max()
    return round(min(max(2 * debt / max(per_scan, 1e-3), least), most))


def first_searched(graph: TrackGraph, is_new: np.ndarray) -> int:
    """The oldest scan to search. Each sensor that has new scans counts its own: its depth, or its new scans and half
    its depth before them, if that is more."""
    first, sensors = len(graph.scans) - 1, graph.scans["sensor"]
    for sensor in set(sensors[is_new].tolist()) or set(sensors.tolist()):
        own, depth = np.flatnonzero(sensors == sensor), search_depth(graph, sensor)
        first = min(first, int(own[-max(depth, int(is_new[own].sum()) + depth // 2) :][0]))
    return first
