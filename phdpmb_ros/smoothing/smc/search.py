"""The `refined` estimator's search: backward simulation proposes tracks, and their scores judge them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from phdpmb_ros.smoothing.smc.effort import EFFORT
from phdpmb_ros.smoothing.smc.ghosts import united
from phdpmb_ros.smoothing.smc.least_squares import fitted
from phdpmb_ros.smoothing.smc.reassignment import Scope, reassigned
from phdpmb_ros.smoothing.smc.tracks import Track, carried, owners_of, with_readings
from phdpmb_ros.smoothing.smc.window import SampledWindow
from phdpmb_ros.smoothing.thresholds import THRESHOLDS

_AVERAGED = 6
"""Readings, over which two tracks' likelihoods are compared. A single one may lie half-way between any two."""


def extended(window: SampledWindow, tracks: Sequence[Track], scope: Scope, new_rounds: float) -> list[Track]:
    """Through the new scans. A track that has long ended stays as it is."""
    tracks = fitted(window, tracks)
    is_live = [_is_live(window, track, scope) for track in tracks]
    live, ended = ([track for track, each in zip(tracks, is_live) if each == wanted] for wanted in (True, False))
    sweeps = int(EFFORT["sweeps"] + new_rounds / THRESHOLDS["look_back"])
    return [*ended, *_better(window, live, _polished(window, live, owners_of(window, ended) >= 0, scope, sweeps))]


def with_proposals(window: SampledWindow, tracks: list[Track], proposals: list[Track], scope: Scope) -> list[Track]:
    """Tries the most promising, several at a time if they share few readings. Each first takes all that it wants."""
    for _ in range(EFFORT["trials"]):
        owners, is_final = owners_of(window, tracks), _fixed(window, tracks, scope)
        news = [_news(window, each.readings[~is_final[each.readings]], tracks, owners) for each in proposals]
        ranked = [proposals[i] for i in np.argsort(news, kind="stable")[::-1] if news[i] >= EFFORT["least_news"]]
        is_used, trial, proposals = is_final.copy(), [], []
        for proposal in ranked:
            own = proposal.readings[~is_used[proposal.readings]]
            if 3 * len(own) >= 2 * np.count_nonzero(~is_final[proposal.readings]):
                trial.append(with_readings(window, proposal, own))
                is_used[own] = True
            else:
                proposals.append(proposal)
        if not trial:
            break
        trial = _polished(window, trial, is_final, scope, 2 * EFFORT["sweeps"])
        trial = [each for each in trial if _news(window, each.readings, tracks, owners) >= EFFORT["least_news"]]
        tracks = _robbing(window, tracks, [], trial, scope)
    return tracks


def with_claims(window: SampledWindow, tracks: list[Track], scope: Scope) -> list[Track]:
    """A track that wants many of the others' readings tries all of them at once. That is how a ghost is dropped."""
    for track in _rivals(window, tracks, scope):
        if track in tracks and len(tracks) > 1:
            is_final = _fixed(window, [each for each in tracks if each is not track], scope)
            (wanted,) = reassigned(window, [track], is_final, scope)
            if len(wanted) - len(track.readings) >= EFFORT["least_claim"]:
                grown = _polished(window, [with_readings(window, track, wanted)], is_final, scope, 2 * EFFORT["sweeps"])
                tracks = _robbing(window, tracks, [track], grown, scope)
    return tracks


def without_ghosts(window: SampledWindow, tracks: list[Track], scope: Scope) -> list[Track]:
    """The filter cannot propose an object whose readings all belong to its ghosts, so pairs of tracks try it."""
    if len(window.posteriors[-1].sensors) < 2 or window.posteriors[-1].models.sensor.gives_positions:
        return tracks
    for pair in combinations(_rivals(window, tracks, scope), 2):
        if all(track in tracks for track in pair):
            both = united(window, *pair, max(scope.start_of(window, track) for track in pair))
            if trial := list(filter(is_real, fitted(window, [both] if both else []))):
                trial = _polished(window, trial, _fixed(window, tracks, scope), scope, 2 * EFFORT["sweeps"])
                tracks = _robbing(window, tracks, [], trial, scope)
    return tracks


def _fixed(window: SampledWindow, tracks: list[Track], scope: Scope) -> np.ndarray:
    """By reading: whether one of these tracks has it for good."""
    is_fixed = np.zeros(len(window.readings), bool)
    for track in tracks:
        is_fixed[track.readings[window.scan_of[track.readings] < scope.start_of(window, track)]] = True
    return is_fixed


def _is_live(window: SampledWindow, track: Track, scope: Scope) -> bool:
    return window.reach_of(max(track.scans(window)[-1], 0)) > scope.start_of(window, track)


def _robbing(
    window: SampledWindow, tracks: list[Track], old: list[Track], new: list[Track], scope: Scope
) -> list[Track]:
    """Tries new tracks in place of the old, with their readings taken from any others."""
    if not new:
        return tracks
    wanted = np.concatenate([each.readings for each in new])
    robbed = [tracks[i] for i in np.unique(owners_of(window, tracks)[wanted]) if i >= 0 and tracks[i] not in old]
    left = (_if_any(window, track, np.setdiff1d(track.readings, wanted, assume_unique=True)) for track in robbed)
    kept = filter(is_real, fitted(window, list(filter(None, left))))
    return _tried(window, tracks, [*old, *robbed], [*new, *kept], scope)


def _news(window: SampledWindow, readings: np.ndarray, tracks: list[Track], owners: np.ndarray) -> int:
    """How many more these readings are than those, in the same scans, of the track that has the most of them."""
    shared = np.bincount(owners[readings] + 1, minlength=2)[1:]
    if not shared.any():
        return len(readings)
    scans, (first, last) = window.scan_of[tracks[shared.argmax()].readings], window.scan_of[readings[[0, -1]]]
    return max(len(readings) - np.count_nonzero((first <= scans) & (scans <= last)), (len(readings) - 2 * shared.max()))


def with_exchanges(window: SampledWindow, tracks: list[Track], scope: Scope) -> list[Track]:
    """Two tracks that one sensor can hardly tell apart try each other's readings of it: before, after, or throughout.

    Each would otherwise bend to the wrong ones, and no single reading would be worth moving.
    """
    if len(window.posteriors[-1].sensors) == 1:
        return tracks
    recent = [track for track in tracks if window.first_scans[track.last + 1] > scope.first]
    pairs = combinations(_strongest(recent), 2)
    trials = [(pair, new) for pair in pairs for new in _exchanges(window, *pair, scope)]
    scored = fitted(window, [track for _, new in trials for track in new])
    gains = [
        sum(each.score for each in scored[2 * i : 2 * i + 2]) - sum(each.score for each in pair)
        for i, (pair, _) in enumerate(trials)
    ]
    old: list[Track] = []
    new: list[Track] = []
    for i in np.argsort(gains)[::-1]:
        if gains[i] > -THRESHOLDS["pruning_margin"] and not any(track in old for track in trials[i][0]):
            old, new = [*old, *trials[i][0]], [*new, *scored[2 * i : 2 * i + 2]]
    return _tried(window, tracks, old, new, scope)


def _exchanges(window: SampledWindow, one: Track, other: Track, scope: Scope) -> Iterator[list[Track]]:
    readings = np.sort(np.concatenate([one.readings, other.readings]))
    times, start = window.times_of(readings), max(scope.start_of(window, one), scope.start_of(window, other))
    shared = (
        (window.scan_of[readings] >= start)
        & (max(one.first, other.first) <= times)
        & (times <= min(one.last, other.last))
    )
    if shared.sum() < _AVERAGED:
        return
    is_ones, places = np.isin(readings, one.readings), np.flatnonzero(shared)
    first, second = (
        window.expand(
            readings[places], track.means[times[places] - track.first], track.covariances[times[places] - track.first]
        ).values
        for track in (one, other)
    )
    sensors = window.sensor_of[window.scan_of[readings[places]]]
    for sensor in np.unique(sensors):
        own = places[sensors == sensor]
        apart = np.convolve(np.abs(first - second)[sensors == sensor], np.ones(_AVERAGED) / _AVERAGED, "valid")
        if len(own) < _AVERAGED or apart.min() > THRESHOLDS["pruning_margin"]:
            continue
        is_early = times[own] < times[own[apart.argmin() + _AVERAGED // 2]]
        for exchanged in (own[is_early], own[~is_early], own):
            sides = is_ones.copy()
            sides[exchanged] ^= True
            if sides.any() and not sides.all():
                yield [with_readings(window, one, readings[sides]), with_readings(window, other, readings[~sides])]


def with_crossings(window: SampledWindow, tracks: list[Track], scope: Scope) -> list[Track]:
    """Where two tracks meet, each tries the other's future. If one ends there and the other begins, that joins them."""
    tried: set[tuple[Track, Track]] = set()
    for _ in range(EFFORT["trials"]):
        recent = sorted(_rivals(window, tracks, scope), key=lambda each: each.first)
        pairs = [pair for pair in combinations(recent, 2) if pair not in tried]
        meetings = [(*found, pair) for pair in pairs if (found := _meeting(window, *pair, scope))]
        old: list[Track] = []
        new: list[Track | None] = []
        for _, time, (one, other) in sorted(meetings, key=lambda each: each[0]):
            if one not in old and other not in old:
                tried.add((one, other))
                old += [one, other]
                new += [_spliced(window, one, other, time), _spliced(window, other, one, time)]
        if not old:
            break
        tracks = _tried(window, tracks, old, list(filter(None, new)), scope)
    return tracks


def is_real(track: Track) -> bool:
    return bool(track.id or track.past or track.score > 0)


def _tried(window: SampledWindow, tracks: list[Track], old: list[Track], new: list[Track], scope: Scope) -> list[Track]:
    others = [track for track in tracks if track not in old]
    return [
        *others,
        *_better(window, old, _polished(window, new, owners_of(window, others) >= 0, scope, EFFORT["sweeps"])),
    ]


def _polished(
    window: SampledWindow, tracks: Sequence[Track], is_taken: np.ndarray, scope: Scope, sweeps: int
) -> list[Track]:
    """Fits and reassigns in turn, until no track changes. One that does not pay then gives up its readings."""
    done: list[Track] = []
    active = fitted(window, tracks)
    for _ in range(sweeps):
        if not active:
            break
        found = reassigned(window, active, is_taken | (owners_of(window, done) >= 0), scope)
        is_same = [np.array_equal(track.readings, readings) for track, readings in zip(active, found)]
        done += [track for track, same in zip(active, is_same) if same and is_real(track)]
        changed = (
            _if_any(window, track, readings) for track, readings, same in zip(active, found, is_same) if not same
        )
        active = fitted(window, list(filter(None, changed)))
    return [*done, *filter(is_real, active)]


def _better(window: SampledWindow, old: Sequence[Track], new: Sequence[Track]) -> list[Track]:
    """Tracks that share a reading or a past make a group. Of each group, the side with the greater score is kept."""
    tracks, owners = [*old, *new], owners_of(window, old)
    groups = np.arange(len(tracks))
    for number, track in enumerate(new, len(old)):
        kin = [
            i
            for i, each in enumerate(old)
            if (track.id and each.id == track.id) or (track.past and each.past is track.past)
        ]
        for other in {*owners[track.readings].tolist(), *kin} - {-1}:
            groups[groups == groups[other]] = groups[number]
    signs = np.where(np.arange(len(tracks)) < len(old), -1.0, 1.0)
    margins = np.bincount(groups, signs * [track.score * is_real(track) for track in tracks])[groups]
    return [
        track for track, sign, margin in zip(tracks, signs, margins) if (margin > 0) == (sign > 0) and is_real(track)
    ]


def _if_any(window: SampledWindow, track: Track, readings: np.ndarray) -> Track | None:
    return with_readings(window, track, readings) if len(readings) or track.past else None


def _strongest(tracks: list[Track]) -> list[Track]:
    """Those that try the moves whose work grows with the square of their count."""
    return sorted(tracks, key=lambda track: -track.score)[: EFFORT["most_rivals"]]


def _rivals(window: SampledWindow, tracks: list[Track], scope: Scope) -> list[Track]:
    return _strongest([track for track in tracks if _is_live(window, track, scope)])


def _meeting(window: SampledWindow, one: Track, other: Track, scope: Scope) -> tuple[float, int] | None:
    """Their least squared Mahalanobis distance, if that is within the gate, and its time. `one` begins no later."""
    start = max(scope.start_of(window, one), scope.start_of(window, other))
    if start >= len(window.time_of):
        return None
    first = max(other.first, int(window.time_of[start]) + int(window.first_scans[window.time_of[start]] < start))
    times = np.arange(first, min(max(one.last + 1, first), other.last) + 1)
    if not len(times) or window.seconds[first] - window.seconds[one.last] > window.max_gap:
        return None
    (means, covariances), rows, axes = carried(window, one, times), times - other.first, window.dimensions
    offsets = (means - other.means[rows])[:, :axes]
    spreads = (covariances + other.covariances[rows])[:, :axes, :axes]
    distances = (offsets * np.linalg.solve(spreads, offsets[..., None])[..., 0]).sum(axis=1)
    return (
        (float(distances.min()), int(times[distances.argmin()]))
        if distances.min() < window.parameters.filter.gate
        else None
    )


def _spliced(window: SampledWindow, head: Track, tail: Track, time: int) -> Track | None:
    """One track's readings before a time, and another's from then on."""
    early, late = (
        head.readings[window.times_of(head.readings) < time],
        tail.readings[window.times_of(tail.readings) >= time],
    )
    first = min(head.first, time)
    parts = (
        carried(window, head, np.arange(first, time)),
        carried(window, tail, np.arange(time, max(tail.last, time) + 1)),
    )
    means, covariances = (np.concatenate(each) for each in zip(*parts))
    joined = Track(early, first, means, covariances, math.nan, math.nan, head.past, head.id, head.life)
    return _if_any(window, joined, np.concatenate([early, late]))
