"""The `particle` estimator, the paper's: the likeliest particle's associations, with means carried backward."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from phdpmb_ros.filtering.posterior import PmbPosterior
from phdpmb_ros.models.motion import linearise_motion
from phdpmb_ros.models.motion.flow import add_flow_to_step
from phdpmb_ros.numerics.compilation import kernel, leaf
from phdpmb_ros.numerics.gaussian import ROUNDING_GUARD, propagate
from phdpmb_ros.numerics.likelihood import as_likelihood
from phdpmb_ros.numerics.records import Record, copy, join, local_gaussian, local_likelihood, local_step
from phdpmb_ros.smoothing.association.gaps import in_any_view
from phdpmb_ros.smoothing.association.graph import NONE, TrackGraph
from phdpmb_ros.smoothing.association.stitching import stitch
from phdpmb_ros.smoothing.association.tracks import list_tracks, replace_tracks
from phdpmb_ros.smoothing.backward.particles import Paths, best_of_each_group
from phdpmb_ros.smoothing.backward.simulation import Particles
from phdpmb_ros.smoothing.extraction.spans import SPAN
from phdpmb_ros.smoothing.extraction.states import StateTable, lay_out


def particle_estimate(
    graph: TrackGraph, posteriors: Sequence[PmbPosterior], particles: Particles, count: int, stop: int
) -> tuple[np.ndarray, StateTable]:
    """The tracks, and their states before scan `stop`. `count` is the number of particles."""
    best = best_of_each_group(particles.paths, len(graph.nodes), count)
    replace_tracks(graph, best, 0)
    stitch(graph, list_tracks(graph, -math.inf), True)
    tracks = list_tracks(graph, -math.inf)
    used = particles.paths.nodes
    shares = np.bincount(used[used >= 0], minlength=len(graph.nodes)) / count
    spans, places = _spans(graph, tracks, best, shares)
    _trim_to_views(graph, tracks, particles.samples, spans, places)
    table = lay_out(graph, tracks, spans, stop)
    components = join([posterior.components for posterior in posteriors])
    offsets = np.cumsum([0, *(len(posterior.components) for posterior in posteriors)])
    _carry_means(graph.scans, components, offsets, particles.samples, spans, places, table)
    return tracks, table


@kernel
def _spans(graph: TrackGraph, tracks: np.ndarray, best: Paths, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each track's span, and where its samples start. It exists as surely as its most often sampled detection."""
    spans, places, owners = np.zeros(len(tracks), SPAN), np.zeros(len(tracks), np.int64), np.full(len(shares), NONE)
    for number, track in enumerate(tracks):
        owners[track.last], spans[number].last_scan = number, NONE
    for path in best.spans:
        existence = 0.0
        for node in best.nodes[path.start : path.stop]:
            if node != NONE:
                existence = max(existence, shares[node])
                if owners[node] != NONE:
                    span, places[owners[node]] = spans[owners[node]], path.start
                    span.first_scan, span.last_scan = path.first_scan, path.first_scan + path.stop - path.start - 1
                    span.existence = existence
    return spans, places


@leaf
def _trim_to_views(
    graph: TrackGraph, tracks: np.ndarray, samples: np.ndarray, spans: np.ndarray, places: np.ndarray
) -> None:
    """Before its first detection and after its last, a trajectory is reported only while it is in some view."""
    for number, track in enumerate(tracks):
        span, first, last = spans[number], graph.nodes[track.first].scan, graph.nodes[track.last].scan
        if span.last_scan != NONE:
            shift = places[number] - span.first_scan
            while first > span.first_scan and in_any_view(graph, samples[shift + first - 1], 0.0, first - 1):
                first -= 1
            while last < span.last_scan and in_any_view(graph, samples[shift + last + 1], 0.0, last + 1):
                last += 1
            span.first_scan, span.last_scan = max(first, span.first_scan), last
            places[number] = shift + span.first_scan


@leaf
def _carry_means(
    scans: np.ndarray,
    components: np.ndarray,
    offsets: np.ndarray,
    samples: np.ndarray,
    spans: np.ndarray,
    places: np.ndarray,
    table: StateTable,
) -> None:
    track, scan = NONE, 0
    for i in range(len(table.rows) - 1, -1, -1):
        row, state = table.rows[i], table.gaussians[i]
        span = spans[row.track]
        shift = places[row.track] - span.first_scan
        if row.track == track:
            copy(table.gaussians[i + 1], state)
        else:
            track, scan = row.track, span.last_scan
            copy(components[offsets[scan] + samples[shift + scan].component], state)
        while scan > row.scan:
            seconds, scan = (scans[scan].stamp - scans[scan - 1].stamp) * 1e-9, scan - 1
            _step_back(scans[scan + 1], components[offsets[scan] + samples[shift + scan].component], seconds, state)


@leaf
def _step_back(conditions: Record, filtered: Record, seconds: float, state: Record) -> None:
    """The Rauch-Tung-Striebel step: `state` goes from the next scan's smoothed Gaussian to this one's."""
    size = len(state.mean)
    step, back, moved, whitener = local_step(state), local_step(state), local_gaussian(state), local_likelihood(state)
    linearise_motion(conditions, filtered, seconds, conditions.motion_noise, step)
    add_flow_to_step(conditions, filtered, step)
    propagate(filtered, step, moved)
    as_likelihood(moved, whitener)
    for i in range(size):
        # Row i of P F' W', where W' W is the predicted precision, goes in `moved`; the gain is that times W.
        for j in range(size):
            moved.covariance[i, j] = 0.0
            for k in range(size):
                for m in range(size):
                    moved.covariance[i, j] += filtered.covariance[i, k] * step.jacobian[m, k] * whitener.rows[j, m]
    for i in range(size):
        back.moved[i] = filtered.mean[i]
        for j in range(size):
            back.jacobian[i, j], back.noise[i, j] = 0.0, filtered.covariance[i, j]
            for k in range(size):
                back.jacobian[i, j] += moved.covariance[i, k] * whitener.rows[k, j]
                back.noise[i, j] -= moved.covariance[i, k] * moved.covariance[j, k]
            back.moved[i] += back.jacobian[i, j] * (state.mean[j] - moved.mean[j])
        back.noise[i, i] += (ROUNDING_GUARD - 1) * filtered.covariance[i, i]
    propagate(state, back, state)
