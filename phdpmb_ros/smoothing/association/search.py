"""The `refined` estimator: backward simulation finds trajectories, and the exact likelihood finishes them."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from phdpmb_ros.smoothing.association.extension import extend_tracks
from phdpmb_ros.smoothing.association.freezing import freeze_settled, thaw
from phdpmb_ros.smoothing.association.graph import TrackGraph, forget_backward
from phdpmb_ros.smoothing.association.stitching import stitch
from phdpmb_ros.smoothing.association.sweeps import refine
from phdpmb_ros.smoothing.association.tracks import list_tracks, loose_paths, replace_tracks, score_paths
from phdpmb_ros.smoothing.backward.particles import as_two_particles, best_of_each_group
from phdpmb_ros.smoothing.backward.simulation import Particles
from phdpmb_ros.smoothing.extraction.existence import weigh_alternatives
from phdpmb_ros.smoothing.extraction.spans import track_spans
from phdpmb_ros.smoothing.extraction.states import StateTable, lay_out
from phdpmb_ros.smoothing.extraction.two_filter_smoother import smooth

_FRESH_SCANS_PER_ROUND, _MOST_ROUNDS = 30, 3


def refined_tracks(
    graph: TrackGraph, first: int, fresh_scans: int, final: int, simulate: Callable[..., Particles]
) -> np.ndarray:
    """Go on from the graph's tracks, searching from scan `first`. Many new scans get the rounds that were not run."""
    extend_tracks(graph, first)
    for attempt in range(min(1 + fresh_scans // _FRESH_SCANS_PER_ROUND, _MOST_ROUNDS)):
        if attempt:
            thaw(graph)
        refine(graph, final, first)
        freeze_settled(graph, first)
        blocked = graph.nodes["frozen"][: len(graph.likelihoods)].copy()
        _challenge(graph, simulate(blocked, attempt, first), first)
    tracks = list_tracks(graph, 0.0)
    return list_tracks(graph, -np.inf) if stitch(graph, tracks, False) else tracks


def refined_states(graph: TrackGraph, tracks: np.ndarray, final: int, stop: int) -> StateTable:
    forget_backward(graph.nodes)
    weigh_alternatives(graph, tracks, final)
    table = lay_out(graph, tracks, track_spans(graph, tracks), stop)
    smooth(graph, table)
    return table


def _challenge(graph: TrackGraph, particles: Particles, first: int) -> None:
    """Refine the best particle of each group, and keep it wherever it beats the tracks that are not frozen."""
    score_paths(graph, particles.paths)
    best = best_of_each_group(particles.paths, len(graph.nodes), 0)
    if len(best.spans):
        held = loose_paths(graph)
        replace_tracks(graph, best, first)
        refine(graph, 0, first)
        both = as_two_particles(held, loose_paths(graph))
        replace_tracks(graph, best_of_each_group(both, len(graph.nodes), 0), 0)
