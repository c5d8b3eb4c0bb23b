"""How far back a pass looks for new trajectories. Earlier passes have searched the older scans."""

from __future__ import annotations

import math

from phdpmb_ros.smoothing.association.graph import TrackGraph

LEAST_SCANS, _MOST_SCANS = 10, 40
"""For each sensor. A graph that is shorter than the least is filled up with final scans."""
COST_OF_A_FIT = 1.6
"""What a detection's usual innovation, and a prediction's own spread, take off its peak log-likelihood ratio."""
_COST_OF_A_START = 3.0
"""Roughly what a new trajectory pays for not knowing its velocity."""


def search_depth(graph: TrackGraph) -> int:
    """Twice the scans in which a new object usually outscores clutter. The thicker that is, the longer it takes."""
    scans, newest = float(LEAST_SCANS), graph.starts[max(len(graph.scans) - LEAST_SCANS, 0)]
    if newest < len(graph.likelihoods):
        seen = float(graph.scans["detection_probability"].max())
        per_hit = graph.likelihoods["log_scale"][newest:].max() - COST_OF_A_FIT
        per_scan = seen * per_hit + (1 - seen) * math.log(max(1 - seen, 1e-9))
        debt = _COST_OF_A_START - float(graph.detections["birth_log_odds"][newest : len(graph.likelihoods)].max())
        scans = 2 * debt / max(per_scan, 1e-3)
    return round(min(max(scans, LEAST_SCANS), _MOST_SCANS)) * graph.views.shape[1]
