"""Setting the tracks of backward simulation against those that a graph already has."""

from __future__ import annotations

import numpy as np

from phdpmb_ros.smoothing.association.freezing import freeze_settled
from phdpmb_ros.smoothing.association.graph import OPEN, TrackGraph
from phdpmb_ros.smoothing.association.mode_sequences import choose_modes
from phdpmb_ros.smoothing.association.recognising import add_recognition
from phdpmb_ros.smoothing.association.stitching import stitch
from phdpmb_ros.smoothing.association.sweeps import sweep
from phdpmb_ros.smoothing.association.tracing import extend_back
from phdpmb_ros.smoothing.association.tracks import list_tracks, open_paths, replace_tracks, score_paths, tracks_by_node
from phdpmb_ros.smoothing.backward.particles import Paths, as_two_particles, best_of_each_group

_LOST_TURN = 100.0
"""In log-likelihood. A missed turn costs thousands, and a switch that is a scan off costs a few."""


def settle(graph: TrackGraph, final: int, first: int) -> np.ndarray:
    """Refine the tracks in the scans before `final` and from `first` on, and set aside those that are beyond doubt.

    Returns for each detection whether particles must leave it alone.
    """
    sweep(graph, final, first)
    tracks = list_tracks(graph, 0.0)
    if extend_back(graph, tracks):
        tracks = list_tracks(graph, 0.0)
    freeze_settled(graph, tracks, tracks_by_node(graph, tracks), first)
    return graph.nodes["status"][: len(graph.detections)] > OPEN


def adopt_better(graph: TrackGraph, paths: Paths, first: int) -> None:
    """Refine the best particle of each group, and keep it wherever it beats the tracks that are not frozen."""
    score_paths(graph, paths)
    add_recognition(graph, paths)
    best = best_of_each_group(paths, len(graph.nodes), 0)
    if len(best.spans):
        held = open_paths(graph)
        replace_tracks(graph, best, first)
        sweep(graph, 0, first)  # No move before the searched scans.
        both = as_two_particles(held, open_paths(graph))
        add_recognition(graph, both)
        replace_tracks(graph, kept := best_of_each_group(both, len(graph.nodes), 0), 0)
        if graph.switching:
            _mend_modes(graph, kept)


def _mend_modes(graph: TrackGraph, kept: Paths) -> None:
    """Tracks that are put back get their modes link by link. That can miss a turn, and then lose a whole track."""
    add_recognition(graph, restored := open_paths(graph))
    if restored.spans["value"].sum() < kept.spans["value"].sum() - _LOST_TURN:
        choose_modes(graph)


def stitched_tracks(graph: TrackGraph) -> np.ndarray:
    """The tracks that score above zero, joined across long gaps."""
    tracks = list_tracks(graph, 0.0)
    return list_tracks(graph, -np.inf) if stitch(graph, tracks, False) else tracks
