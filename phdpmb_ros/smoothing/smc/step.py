"""One smoothing step of sequential Monte Carlo: from the posteriors in the window to trajectories."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from phdpmb_ros.smoothing.extraction.consistency import FADING
from phdpmb_ros.smoothing.fixed_lag.held import Rows, Stretch
from phdpmb_ros.smoothing.fixed_lag.ids import inherit_ids
from phdpmb_ros.smoothing.fixed_lag.state import SmootherState, SmoothingJob
from phdpmb_ros.smoothing.fixed_lag.window import count_until
from phdpmb_ros.smoothing.smc.known import KnownTracks
from phdpmb_ros.smoothing.smc.least_squares import marginalised
from phdpmb_ros.smoothing.smc.presence import chances
from phdpmb_ros.smoothing.smc.reassignment import Scope
from phdpmb_ros.smoothing.smc.sampled_tracks import all_samples, likeliest_sample
from phdpmb_ros.smoothing.smc.search import (
    extended,
    with_claims,
    with_crossings,
    with_exchanges,
    with_proposals,
    without_ghosts,
)
from phdpmb_ros.smoothing.smc.states import Describer, last_reported
from phdpmb_ros.smoothing.smc.tracks import Track, moved_to, owners_of, renumbering
from phdpmb_ros.smoothing.smc.window import SampledWindow
from phdpmb_ros.smoothing.thresholds import THRESHOLDS


def sampled_step(job: SmoothingJob, state: SmootherState, provisional: bool) -> tuple[Rows, SmootherState]:
    """As `smoothing_step`. The window reaches back to `priors_until`, well before the final states end."""
    posteriors: Any = job.posteriors[count_until(job.posteriors, state.final.priors_until) :]
    window, known, held = SampledWindow(posteriors, job.pace, job.parameters), state.sampled, state.held
    was_until = max([held.released_until, *(stretch.until for stretch in held.stretches[-1:])])
    until, first_open = max(job.held_until, was_until), window.scans_until(was_until)
    numbers = renumbering(known.window, window) if known else np.zeros(0, int)
    is_refined = job.parameters.smoother.estimator == "refined"
    tracks = _searched(window, known, numbers, first_open) if is_refined else likeliest_sample(window)
    tracks.sort(key=lambda track: (not track.id, track.id, track.readings[:1].tolist()))
    ids = _identified(window, tracks, known, numbers, state.final.next_id)

    describer = Describer(window)
    opening, final = np.searchsorted(window.stamps, [was_until, until], "right").tolist()
    tracks = [describer.with_life(track) for track in (tracks if is_refined else _with_lives(tracks, ids, known))]
    stops = np.array([(last_reported(window, track) if is_refined else track.last) + 1 for track in tracks], int)
    spans = [
        (max(track.first, opening), stop if provisional else min(stop, final)) for track, stop in zip(tracks, stops)
    ]
    states = describer.states(tracks, ids.tolist(), spans)
    rows = Rows(states, np.isin(states.ids, ids[stops == len(window.stamps)]))
    if until > was_until or not held.stretches:
        held = held.adding(Stretch(rows.where(states.stamps <= until), until, None), True)

    consistency = _counted(window, tracks, first_open, window.scans_until(until), state.consistency)
    since = _horizon(window, window.scans_until(until), is_refined)
    kept_ids = ids
    if is_refined:
        tracks = [replace(track, id=int(each)) if track.first < final else track for track, each in zip(tracks, ids)]
        by_readings = {int(track.readings[-1]): each for track, each in zip(tracks, ids) if len(track.readings)}
        tracks = marginalised(window, tracks, since)
        kept_ids = np.array([by_readings[int(track.readings[-1])] for track in tracks], np.int64)
    priors_until = int(window.stamps[since]) - 1 if since else state.final.priors_until
    association = replace(
        state.final, priors_until=priors_until, next_id=max(state.final.next_id, ids.max(initial=0) + 1)
    )
    following = replace(
        state,
        step=job.step,
        final=association,
        held=held,
        consistency=consistency,
        sampled=KnownTracks(window, tracks, kept_ids),
    )
    return rows.where(states.stamps > until), following


def _searched(window: SampledWindow, known: KnownTracks | None, numbers: np.ndarray, first_open: int) -> list[Track]:
    old_keys = {each.key for each in known.window.posteriors} if known else set()
    first_new = next(
        (i for i, each in enumerate(window.posteriors) if each.key not in old_keys), len(window.posteriors) - 1
    )
    scope = Scope(window.rounds_before(first_new, THRESHOLDS["most_rounds"]), first_open)
    tracks = (
        [replace(moved_to(window, known.window, track, numbers), score=math.nan) for track in known.tracks]
        if known
        else []
    )
    tracks = extended(window, tracks, scope, window.rounds[-1] - window.rounds[first_new])
    proposals = all_samples(window, window.rounds_before(first_new, THRESHOLDS["least_rounds"]))
    tracks = with_claims(window, with_proposals(window, tracks, proposals, scope), scope)
    tracks = without_ghosts(window, tracks, scope._replace(first=0))
    return with_exchanges(window, with_crossings(window, tracks, scope), scope)


def _identified(
    window: SampledWindow, tracks: list[Track], known: KnownTracks | None, numbers: np.ndarray, next_id: int
) -> np.ndarray:
    owners, old_ids = np.full(len(window.readings) + 1, -1), known.ids if known else np.zeros(0, np.int64)
    if known:
        owners[numbers] = owners_of(known.window, known.tracks)
    ids = np.array([track.id or -1 for track in tracks], np.int64)
    starts = np.cumsum([0, *(len(track.readings) for track in tracks)])
    voters = owners[np.concatenate([np.zeros(0, int), *(track.readings for track in tracks)])]
    inherit_ids(ids, starts, voters, old_ids, np.isin(old_ids, ids), int(next_id))
    return ids


def _with_lives(tracks: list[Track], ids: np.ndarray, known: KnownTracks | None) -> list[Track]:
    """A sample knows nothing of earlier windows, but its id does."""
    lives = dict(zip(known.ids.tolist(), (track.life for track in known.tracks))) if known else {}
    return [replace(track, life=lives.get(each)) for track, each in zip(tracks, ids.tolist())]


def _horizon(window: SampledWindow, final: int, is_refined: bool) -> int:
    """The first time that the next window needs. It moves in strides, as each move costs a fit."""
    if not final:
        return 0
    depth = THRESHOLDS["most_rounds" if is_refined else "least_rounds"]
    gap = np.searchsorted(window.scan_seconds, window.scan_seconds[final - 1] - window.max_gap * is_refined)
    scan = min(window.rounds_before(final - 1, depth), int(gap))
    return int(window.time_of[scan]) if window.rounds[scan] > depth / 4 else 0


def _counted(window: SampledWindow, tracks: list[Track], first: int, stop: int, before: np.ndarray) -> np.ndarray:
    """CONSISTENCY records, after some more final scans. There are no innovations to count."""
    counts, hits, exposure = before.copy(), *np.zeros((2, len(window.posteriors)))
    for track in tracks:
        own = track.scans(window)
        scans = np.arange(max(own[0] + 1, first), min(own[-1] + 1, stop))
        hits[own[1:]] += 1
        if len(scans):
            exposure[scans] += chances(
                window, scans, track.means[window.time_of[scans] - track.first, : window.dimensions]
            )[0]
    free = np.bincount(window.scan_of[owners_of(window, tracks) < 0], minlength=stop)
    table = counts.view(float).reshape(len(counts), -1)
    for scan, posterior in enumerate(window.posteriors[first:stop], first):
        place = posterior.sensors.index(posterior.sensor)
        added = (1, len(posterior.readings), free[scan], 0, 0, hits[scan], max(exposure[scan], hits[scan]) - hits[scan])
        table[place] = FADING * table[place] + added
    return counts
