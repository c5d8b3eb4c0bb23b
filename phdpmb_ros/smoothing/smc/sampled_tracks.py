"""The trajectories of backward simulation, as tracks."""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.smoothing.backward.particles import PATH, Paths, best_of_each_group
from phdpmb_ros.smoothing.smc.backward import Samples, simulate_backward
from phdpmb_ros.smoothing.smc.tracks import Track
from phdpmb_ros.smoothing.smc.window import SampledWindow


def all_samples(window: SampledWindow, first: int) -> list[Track]:
    """Of the scans from `first` on."""
    samples, paths = _simulated(window, first)
    return [_track(window, samples, paths.nodes, path, math.nan) for path in paths.spans]


def likeliest_sample(window: SampledWindow) -> list[Track]:
    """The paper's estimate, taken for each group of trajectories that share readings. Scores are the samples' odds."""
    (samples, paths), count = _simulated(window, 0), window.parameters.smoother.particles
    uses = np.append(np.bincount(paths.nodes[paths.nodes >= 0], minlength=len(window.readings)), 0)
    best = best_of_each_group(paths, len(window.readings), count).spans
    most = [uses[paths.nodes[path["start"] : path["stop"]]].max() for path in best]
    return [_track(window, samples, paths.nodes, path, math.log(n / (count - n + 1e-9))) for path, n in zip(best, most)]


def _simulated(window: SampledWindow, first: int) -> tuple[Samples, Paths]:
    """The paths are those that have a reading."""
    samples = simulate_backward(window.posteriors[first:], window.parameters)
    starts = np.flatnonzero(np.diff(samples.trajectories, prepend=-1))
    readings = np.where(samples.detections < 0, -1, window.starts[first + samples.scans] + samples.detections)
    spans = np.zeros(len(starts), PATH)
    if len(starts):
        spans["start"], spans["stop"] = starts, np.append(starts[1:], len(readings))
        spans["first_scan"], spans["particle"] = first + samples.scans[starts], samples.particles[starts]
        spans["value"] = np.add.reduceat(samples.log_odds, starts)
        spans = spans[np.maximum.reduceat(readings, starts) >= 0]
    return samples, Paths(spans, readings)


def _track(window: SampledWindow, samples: Samples, readings: np.ndarray, path: np.void, score: float) -> Track:
    own = readings[path["start"] : path["stop"]]
    times = window.time_of[path["first_scan"] : path["first_scan"] + len(own)]
    rows = path["start"] + np.flatnonzero(np.diff(times, append=-1))
    return Track(own[own >= 0], int(times[0]), samples.means[rows], samples.covariances[rows], score=score)
