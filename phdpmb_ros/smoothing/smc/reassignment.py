"""Gives tracks the readings that suit them best, scan by scan, given all their other readings."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from phdpmb_ros.numerics.batches import definite, runs
from phdpmb_ros.smoothing.smc.presence import chances, log_exposures, log_gaps
from phdpmb_ros.smoothing.smc.tracks import Track, carried, owners_of
from phdpmb_ros.smoothing.smc.window import SampledWindow
from phdpmb_ros.smoothing.thresholds import THRESHOLDS

_NEVER = 1e6
"""The cost of a gap that is longer than `max_gap`."""


class Scope(NamedTuple):
    """The first scans in which a search may change something."""

    first: int
    first_open: int
    """For a track that has final states."""

    def start_of(self, window: SampledWindow, track: Track) -> int:
        own = int(track.scans(window)[0]) + 1 if track.past else 0
        return max(self.first, self.first_open if track.id else 0, own)


def reassigned(window: SampledWindow, tracks: Sequence[Track], is_taken: np.ndarray, scope: Scope) -> list[np.ndarray]:
    """Each track's new readings. `is_taken` marks those of the tracks that are not among these."""
    hits, is_free = [track.scans(window) for track in tracks], ~is_taken
    starts = np.array(
        [
            max(scope.start_of(window, t), window.rounds_before(max(h[0], 0), THRESHOLDS["look_back"]))
            for t, h in zip(tracks, hits)
        ]
    )
    stops = np.maximum([window.reach_of(max(own[-1], 0)) for own in hits], starts)
    kept = [track.readings[window.scan_of[track.readings] < start] for track, start in zip(tracks, starts)]
    is_free[np.concatenate(kept)] = False

    # A row is one track at one scan, and a pair is one row with one reading.
    scans, track_of = runs(starts, stops)
    parts = [carried(window, track, window.time_of[start:stop]) for track, start, stop in zip(tracks, starts, stops)]
    means, covariances = (np.concatenate(each) for each in zip(*parts))
    seen, log_misses = chances(window, scans, means[:, : window.dimensions])
    readings, rows = runs(window.starts[scans], window.starts[scans + 1])
    readings, rows = readings[is_free[readings]], rows[is_free[readings]]
    is_own = owners_of(window, tracks)[readings] == track_of[rows]
    gains = _gains(window, readings, rows, is_own, means, covariances) + log_exposures(seen)[rows]
    chosen = _assigned(rows, readings, gains - log_misses[rows], scans)

    found = []
    for number in range(len(tracks)):
        own = chosen[track_of[rows[chosen]] == number]
        misses = np.append(0.0, log_misses[track_of == number].cumsum())
        last_kept = hits[number][hits[number] < starts[number]][-1:]
        span = _best_span(window, hits[number], last_kept, scans[rows[own]], gains[own], misses, int(starts[number]))
        found.append(np.concatenate([kept[number], readings[own[span]]]))
    return found


def _gains(
    window: SampledWindow,
    readings: np.ndarray,
    rows: np.ndarray,
    is_own: np.ndarray,
    means: np.ndarray,
    covariances: np.ndarray,
) -> np.ndarray:
    """Each pair's log-likelihood ratio, under its track's Gaussian without the track's own reading of that scan."""
    axes = window.axes
    values, gradients, informations = window.expand(readings, means[rows], covariances[rows])
    precisions = np.linalg.inv(definite(covariances[:, :axes, :axes]))
    pulls, own = np.zeros((len(means), axes)), rows[is_own]
    # The fit's last linearisation was not quite this one, so a reading may seem to hold more than all the information.
    shares = np.linalg.matrix_power(covariances[own, :axes, :axes] @ informations[is_own], 8)
    removed = 0.995 / np.maximum(np.abs(np.einsum("nii->n", shares)) ** (1 / 8), 0.995)
    precisions[own] -= removed[:, None, None] * informations[is_own]
    pulls[own] = -removed[:, None] * gradients[is_own]
    with np.errstate(all="ignore"):  # A track whose fit has failed may have any covariance. It gains nothing.
        together = _log_integrals(precisions[rows] + informations, pulls[rows] + gradients)
        gains = values + together - _log_integrals(precisions, pulls)[rows]
    return np.where(np.abs(gains) < _NEVER, gains, -_NEVER)


def _log_integrals(precisions: np.ndarray, pulls: np.ndarray) -> np.ndarray:
    """Of exp(pull . x - x . precision . x / 2), but for a constant. By elimination, which suits many tiny matrices."""
    matrices, vectors, totals = np.moveaxis(precisions, 0, -1), pulls.T, np.zeros(len(pulls))
    while len(vectors):
        pivots = np.maximum(matrices[0, 0], 1e-100)
        totals += (vectors[0] ** 2 / pivots - np.log(pivots)) / 2
        factors = matrices[1:, 0] / pivots
        matrices, vectors = matrices[1:, 1:] - factors[:, None] * matrices[:1, 1:], vectors[1:] - factors * vectors[0]
    return totals


def _assigned(rows: np.ndarray, readings: np.ndarray, gains: np.ndarray, scans: np.ndarray) -> np.ndarray:
    """The pairs of the best assignment at each scan, in order of row."""
    useful = np.flatnonzero(gains > 0)
    useful = useful[np.lexsort((-gains[useful], rows[useful]))]
    chosen = useful[np.diff(rows[useful], prepend=-1) != 0]
    for scan in np.unique(scans[rows[chosen[np.bincount(readings[chosen])[readings[chosen]] > 1]]]):
        from scipy.optimize import linear_sum_assignment

        pairs = useful[scans[rows[useful]] == scan]
        lines, columns = np.unique(rows[pairs], return_inverse=True)[1], readings[pairs] - readings[pairs].min()
        table = np.full((lines.max() + 1, columns.max() + 1), -1)
        table[lines, columns] = pairs
        best = table[linear_sum_assignment(np.where(table < 0, 0.0, -gains[table]))]
        chosen = np.concatenate([chosen[scans[rows[chosen]] != scan], best[best >= 0]])
    return np.sort(chosen)


def _best_span(
    window: SampledWindow,
    old: np.ndarray,
    kept: np.ndarray,
    scans: np.ndarray,
    gains: np.ndarray,
    misses: np.ndarray,
    start: int,
) -> slice:
    """Which of a track's chosen readings are worth the misses between them, with a birth before and an end after.

    `old` has the scans of its readings so far, and `kept` the last of those that stay, if any do. `misses` has the
    sums of the log probabilities of a miss, from `start` on.
    """
    if len(later := scans[scans > old[-1]]):  # Each was judged alone, so they count only a few rounds at a time.
        scans = scans[window.rounds[scans] <= window.rounds[later[0]] + THRESHOLDS["look_back"]]
    scans, gains = np.concatenate([kept, scans]), np.concatenate([np.zeros(len(kept)), gains[: len(scans)]])
    if not len(scans):
        return slice(0)
    seconds, after = window.scan_seconds[scans.clip(0)], misses[(scans - start + 1).clip(0)]
    waits = np.diff(seconds)
    gaps = log_gaps(window, misses[scans[1:] - start] - after[:-1], waits) - _NEVER * (waits > window.max_gap)
    before = np.append(0.0, (gains[:-1] + gaps).cumsum())
    remaining = window.scan_seconds[max(start + len(misses) - 2, 0)] - seconds
    dying = math.log(min(window.interval / window.parameters.motion.mean_lifetime, 1.0) + 1e-300)
    ends = before + gains + np.logaddexp(log_gaps(window, misses[-1] - after, remaining, is_closed=False), dying)
    if len(kept):
        return slice(int(ends.argmax()))
    births = window.log_undetected[scans] - before
    last = int((ends + np.maximum.accumulate(births)).argmax())
    return slice(int(births[: last + 1].argmax()), last + 1)
