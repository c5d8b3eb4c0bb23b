"""Objects that come back. A new track is published under an earlier one's id, if it is clearly of the same object.

Inside the smoother each keeps its own id, so the search and the final states are as they would be without this.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from phdpmb_ros.datatypes.estimates import States
from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.models.recognition import TAG, both_right, log_same_look
from phdpmb_ros.numerics.compilation import kernel, leaf
from phdpmb_ros.numerics.gaussian import planar_variance
from phdpmb_ros.numerics.records import join, record_type
from phdpmb_ros.smoothing.association.graph import NONE, TrackGraph
from phdpmb_ros.smoothing.association.recognising import head_row

MOST_REMEMBERED = 1000
"""Tracks that have ended. The oldest are forgotten first."""
_CLEAR = 0.95
"""The probability that it takes. Beforehand, a new track is as likely a stranger's as that of anyone who has left."""
_YOUNG = 3 * NANOSECONDS
"""For so long after its first embedding, or a new tag, a track may be recognised though it has final states."""
_SIGMAS = 3.0
"""An object may have gone so many times as fast as the spread of new objects' speeds, and been placed so far off."""
_ENTRY = record_type(
    id=np.int64,
    shown=np.int64,  # The id that is published.
    follows=np.int64,  # The id of the earlier track, or NONE.
    row=np.int64,  # Among the looks and tags.
    first=np.int64,  # The stamps of its first detection and its last.
    last=np.int64,
    marked=np.int64,  # The stamp at which `signature` last changed:
    signature=np.int64,  # whether it has a look, and its tags.
    start=(2,),  # Where it began, and where it ended.
    end=(2,),
    speed=float,
    slack=float,
    is_kept=np.bool_,  # Whether it has states for good, and so is remembered once it has ended.
    clashes=np.bool_,  # Whether it has the tag of a track that could not have got there.
)


@dataclass(frozen=True, eq=False)
class Roster:
    """The tracks of the window, and those that have lately ended."""

    entries: np.ndarray = field(default_factory=lambda: np.zeros(0, _ENTRY))
    """In order of id."""
    looks: np.ndarray = field(default_factory=lambda: np.zeros((0, 0), np.float32))
    tags: np.ndarray = field(default_factory=lambda: np.zeros((0, 0), TAG))
    forgotten: tuple[int, int] = 0, 0
    """Of the entries that have gone: how many clashed, and how many were returns."""

    def updated(
        self, graph: TrackGraph, tracks: np.ndarray, ids: np.ndarray, until: int, released: int, seconds: float
    ) -> Roster:
        """The states up to `until` are for good, and those up to `released` have been published as final."""
        if not (graph.recognises and seconds):
            return Roster()
        old, newest, longest = self.entries, int(graph.scans["stamp"][-1]), round(seconds * NANOSECONDS)
        current = np.zeros(len(tracks), _ENTRY)
        current["id"], current["shown"], current["follows"] = ids, ids, NONE
        _, places, earlier = np.intersect1d(ids, old["id"], assume_unique=True, return_indices=True)
        current[places] = old[earlier]
        _describe(graph, tracks, until, current)
        is_ended = old["is_kept"].copy()
        is_ended[earlier], opening = False, int(graph.scans["stamp"][0])
        is_gone = is_ended.copy()
        recent = np.flatnonzero(is_ended & (old["last"] >= opening - 2 * longest))
        is_ended &= (old["shown"] != old["id"]) & (old["last"] + graph.max_gap > released)  # It has states to rename.
        is_ended[recent[np.argsort(old["last"][recent], kind="stable")[-MOST_REMEMBERED:]]] = True

        gone = old[is_gone & ~is_ended]
        forgotten = (
            self.forgotten[0] + int(gone["clashes"].sum()),
            self.forgotten[1] + int(np.sum(gone["follows"] != NONE)),
        )

        entries, rows = join([current, old[is_ended]]), len(graph.detections) + tracks["last"]
        order = np.argsort(entries["id"])
        looks, tags = (
            _stacked(new, rows, known, old["row"][is_ended])
            for new, known in ((graph.looks, self.looks), (graph.tags, self.tags))
        )
        entries, is_current = entries.take(order), order < len(current)
        entries["row"] = order
        is_open = is_current & (entries["first"] > released) & (entries["first"] >= opening)
        is_open |= is_current & (entries["follows"] == NONE) & (entries["marked"] >= min(newest - _YOUNG, opening))
        entries["follows"][is_open] = NONE
        clashes, returns = np.add(forgotten, (entries["clashes"].sum(), np.count_nonzero(entries["follows"] != NONE)))
        unique, order = 1 - clashes / (clashes + returns + 1), np.argsort(entries["first"], kind="stable")
        _link(entries, order, is_open, looks, tags, graph.trust, longest, float(unique))
        return Roster(entries, looks, tags, forgotten)

    def renamed(self, states: States) -> tuple[States, np.ndarray] | None:
        """Under the published ids, and the rows that those were; or None if nothing changes.

        An earlier track may coast on for a moment. Of two rows with one id and stamp, one with a detection stays.
        """
        returned = self.entries[self.entries["shown"] != self.entries["id"]]
        if not len(returned):
            return None
        found = returned[np.minimum(np.searchsorted(returned["id"], states.ids), len(returned) - 1)]
        ids = np.where(found["id"] == states.ids, found["shown"], states.ids)
        rows = np.lexsort((states.ids, (states.detections >= 0).any(axis=1), states.stamps, ids))
        rows = rows[(np.diff(ids[rows], append=-1) != 0) | (np.diff(states.stamps[rows], append=0) != 0)]
        return replace(states, ids=ids)[rows], rows


def _stacked(new: np.ndarray, new_rows: np.ndarray, old: np.ndarray, old_rows: np.ndarray) -> np.ndarray:
    table = np.zeros((len(new_rows) + len(old_rows), new.shape[1]), new.dtype)
    new.take(new_rows, 0, table[: len(new_rows)], "clip")
    if old.shape[1] == new.shape[1]:  # Embeddings may begin to come later than tags.
        old.take(old_rows, 0, table[len(new_rows) :], "clip")
    return table


@leaf
def _describe(graph: TrackGraph, tracks: np.ndarray, until: int, entries: np.ndarray) -> None:
    for track, entry in zip(tracks, entries):
        first, last, state = graph.nodes[track.first], graph.nodes[track.last], graph.forward[track.last]
        entry.first = first.stamp if first.prior == NONE else graph.priors[first.prior].first_stamp
        entry.last, entry.is_kept = last.stamp, entry.first <= until
        row = head_row(graph, track.last)
        signature = int(graph.looks.shape[1] > 0 and graph.looks[row, -1] > 0.0)
        for tag in graph.tags[row]:
            signature += tag.label
        if signature != entry.signature:
            entry.signature, entry.marked = signature, last.stamp
        for i in range(2):
            entry.end[i] = state.gaussian.mean[i]
            if first.prior == NONE:
                entry.start[i] = graph.forward[track.first].gaussian.mean[i]
        if first.prior == NONE:
            entry.slack = _SIGMAS * math.sqrt(planar_variance(graph.forward[track.first].gaussian))
        x = len(state.gaussian.mean) // 2
        own = math.hypot(state.gaussian.mean[x], state.gaussian.mean[x + 1])
        entry.speed = max(_SIGMAS * graph.scans[-1].speed_std * state.attributes.scale, 2 * own)


@kernel
def _link(
    entries: np.ndarray,
    order: np.ndarray,
    is_open: np.ndarray,
    looks: np.ndarray,
    tags: np.ndarray,
    trust: np.ndarray,
    longest: int,
    unique: float,
) -> None:
    """In order of their starts, give the open entries an earlier one to follow, and each its published id.

    `unique` is the probability that a tag is not handed on to a stranger.
    """
    count = len(entries)
    earlier, is_followed, odds = np.full(count, NONE), np.zeros(count, np.bool_), np.zeros(count)
    for number, entry in enumerate(entries):
        place = _place_of(entries, entry.follows)
        if place != NONE and entries[place].last >= entry.first:  # It has not left after all.
            entry.follows = NONE
        elif place != NONE:
            earlier[number], is_followed[place] = place, True
    for number in order:
        entry, best, total, left = entries[number], NONE, 0.0, 0
        for place in range(count if is_open[number] else 0):
            if not is_followed[place] and 0 < entry.first - entries[place].last <= longest:
                odds[place] = _odds(entries, earlier, place, number, looks, tags, trust, unique)
                total, left = total + odds[place], left + 1
                best = place if best == NONE or odds[place] > odds[best] else best
        if best != NONE and odds[best] > _CLEAR * (total + left):
            for rival in range(count):  # Another who is there at the same time may be the one.
                other = entries[rival]
                is_beside = entries[best].last < other.first <= entry.last and entry.first <= other.last
                if rival != number and is_beside and other.follows == NONE:
                    total += _odds(entries, earlier, best, rival, looks, tags, trust, unique)
            if odds[best] > _CLEAR * (total + left):
                entry.follows, earlier[number], is_followed[best] = entries[best].id, best, True
        if earlier[number] != NONE or entry.follows == NONE:
            entry.shown = entry.id if entry.follows == NONE else entries[earlier[number]].shown


@leaf
def _place_of(entries: np.ndarray, wanted: int) -> int:
    low, high = 0, len(entries)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if entries[middle].id < wanted else (low, middle)
    return low if low < len(entries) and entries[low].id == wanted else NONE


@leaf
def _odds(
    entries: np.ndarray,
    earlier: np.ndarray,
    place: int,
    number: int,
    looks: np.ndarray,
    tags: np.ndarray,
    trust: np.ndarray,
    unique: float,
) -> float:
    """That a track is an earlier one's object and not a stranger. The look is the best of that object's visits."""
    gone, entry, by_tags, visit, by_look = entries[place], entries[number], 1.0, place, -math.inf
    seconds = (entry.first - gone.last) * 1e-9
    distance = math.hypot(entry.start[0] - gone.end[0], entry.start[1] - gone.end[1])
    is_near = distance <= max(gone.speed, entry.speed) * seconds + gone.slack + entry.slack
    for sensor in range(tags.shape[1]):
        old, new = tags[gone.row, sensor], tags[entry.row, sensor]
        if old.label != 0 and new.label != 0:
            kept = min(both_right(old, new) * unique * math.exp(-trust[sensor].change_rate * seconds), 1.0 - 1e-6)
            by_tags *= max(kept / (1.0 - kept), 1.0) if old.label == new.label else 1.0 - kept
            entry.clashes |= old.firm == new.firm != 0 and not is_near
    while is_near and visit != NONE:
        by_look, visit = (
            max(by_look, log_same_look(trust[0], looks[entries[visit].row], looks[entry.row])),
            earlier[visit],
        )
    return by_tags * math.exp(by_look)
