"""The scans of one step, with the tracks that earlier steps left in them."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from operator import attrgetter

import numpy as np

from phdpmb_ros.filtering.posterior import PmbPosterior, ScanKey
from phdpmb_ros.numerics.records import Scratch
from phdpmb_ros.parameters.schema import SmootherParameters
from phdpmb_ros.smoothing.association.construction import build_graph
from phdpmb_ros.smoothing.association.extension import extend_tracks
from phdpmb_ros.smoothing.association.graph import FINAL, NONE, TrackGraph
from phdpmb_ros.smoothing.association.tracks import list_tracks, regimes_of, restore_tracks, tracks_by_node
from phdpmb_ros.smoothing.association.trust import Recognition, count_recognition
from phdpmb_ros.smoothing.fixed_lag.association import Association
from phdpmb_ros.smoothing.fixed_lag.ids import follow_owners, identify
from phdpmb_ros.smoothing.fixed_lag.marginalisation import last_rows, marginalise
from phdpmb_ros.smoothing.fixed_lag.pace import Pace
from phdpmb_ros.smoothing.thresholds import THRESHOLDS

_STAMP = attrgetter("stamp")
_LEAST_ROOM = 64
"""In detections, so that a window which has next to none is not built again for each that comes."""


def count_until(posteriors: Sequence[PmbPosterior], stamp: int) -> int:
    """How many are stamped at or before a time."""
    return bisect_right(posteriors, stamp, key=_STAMP)


def first_within(rounds: np.ndarray, scan: int, depth: float) -> int:
    """The oldest scan that is less than `depth` rounds before a scan."""
    return min(int(rounds.searchsorted(rounds[scan] - depth, "right")), scan)


def _detections_in(posteriors: Sequence[PmbPosterior]) -> int:
    return sum([len(each.detections) for each in posteriors])


class Window:
    """The scans after an association's priors, and enough earlier ones to make `least_rounds`, as a track graph.

    With `later`, the graph has room for those scans' detections, and for twice as many as it holds.
    """

    def __init__(
        self,
        posteriors: Sequence[PmbPosterior],
        known: Association,
        pace: Pace,
        settings: SmootherParameters,
        least_rounds: float,
        scratch: Scratch,
        later: Sequence[PmbPosterior] | None = None,
    ) -> None:
        rounds, first_open = pace.rounds(posteriors), count_until(posteriors, known.priors_until)
        first_new = len(posteriors)
        while first_new > first_open and posteriors[first_new - 1].key not in known.owners:
            first_new -= 1
        last = len(posteriors) - 1
        look_back = first_within(rounds, min(first_new, last), THRESHOLDS["look_back"] + 1)
        start = min(first_open, look_back, first_within(rounds, last, least_rounds))
        if settings.estimator == "particle":  # It knows nothing of final scans.
            start = min(first_open, last)

        self.posteriors, self._first_new = posteriors[start:], first_new - start
        room = 0 if later is None else _LEAST_ROOM + _detections_in(later) + 2 * _detections_in(self.posteriors)
        self.graph = build_graph(
            self.posteriors,
            rounds[start:],
            known.priors,
            known.recognition,
            first_open - start,
            pace.interval,
            pace.max_gap(settings.max_gap),
            scratch,
            room,
        )
        self.is_new = np.array([posterior.key not in known.owners for posterior in self.posteriors])
        """By scan. A late scan is new, though scans after it are not."""
        self.class_names = dict(known.class_names)
        for posterior in self.posteriors:
            self.class_names.update(posterior.class_names)
        self._owners = self._by_detection(known.owners)
        spent = self._owners[: self.graph.starts[self.graph.first_open]]
        spent[spent != NONE] = FINAL
        self._ids, self._next_id, self._recognition = known.ids, known.next_id, known.recognition
        restore_tracks(self.graph, self._owners, self._by_detection(known.regimes), len(self._ids))

    def track_new_scans(self, manner: int) -> None:
        """Extend the tracks through the scans that are newer than all known ones. A track that starts gets its id."""
        started = extend_tracks(self.graph, self._first_new, manner)
        follow_owners(self.graph, self._owners, started, len(self._ids))
        self._ids = np.concatenate([self._ids, np.arange(self._next_id, self._next_id + len(started))])
        self._next_id += len(started)

    def next_id(self, ids: np.ndarray) -> int:
        return max(self._next_id, int(ids.max(initial=0)) + 1)

    def identify(self, tracks: np.ndarray) -> np.ndarray:
        return identify(self.graph, tracks, self._owners, self._ids, self._next_id)

    def association(self, tracks: np.ndarray, ids: np.ndarray, stamp: int, learns: bool = False) -> Association:
        """The tracks, marginalised up to a stamp. With `learns`, they teach what embeddings and tags are worth."""
        priors = marginalise(self.graph, tracks, ids, stop := count_until(self.posteriors, stamp))
        recognition = self._recognition
        if self.graph.recognises:
            rows, counts = last_rows(self.graph, tracks, stop)[priors.records["track"]], recognition.counts.copy()
            count_recognition(self.graph, tracks, stop * learns, counts)
            recognition = Recognition(counts, self.graph.looks[rows], self.graph.tags[rows])
        owners = tracks_by_node(self.graph, tracks)[: len(self._owners)]
        labels = np.union1d(priors.records["labels"], recognition.tags["label"]).tolist() if self.class_names else []
        return Association(
            priors=priors,
            priors_until=stamp,
            next_id=self.next_id(ids),
            recognition=recognition,
            ids=ids,
            owners=self._by_scan(np.where(self._owners == FINAL, FINAL, owners)),
            regimes=self._by_scan(regimes_of(self.graph).astype(np.int64)) if self.graph.switching else {},
            class_names={label: self.class_names[label] for label in labels if label in self.class_names},
        )

    def known_association(self, stamp: int) -> Association:
        """Every track as it stands, whatever its score, marginalised up to a stamp."""
        tracks = list_tracks(self.graph, -np.inf)
        return self.association(tracks, self.identify(tracks), stamp)

    def _by_detection(self, by_scan: dict[ScanKey, np.ndarray]) -> np.ndarray:
        """A late scan can change how a later one is partitioned. What was known of its detections is then void."""
        values, starts = np.full(len(self.graph.detections), NONE), self.graph.starts.tolist()
        if not by_scan:
            return values
        for posterior, start, stop in zip(self.posteriors, starts, starts[1:]):
            if len(by_scan.get(posterior.key, ())) == stop - start > 0:
                values[start:stop] = by_scan[posterior.key]
        return values

    def _by_scan(self, values: np.ndarray) -> dict[ScanKey, np.ndarray]:
        starts = self.graph.starts.tolist()
        return {each.key: values[start:stop] for each, start, stop in zip(self.posteriors, starts, starts[1:])}


def tags_at(graph: TrackGraph, lasts: np.ndarray, names: Mapping[int, str]) -> np.ndarray | None:
    """The surest of each track that ends at one of these nodes, as text. None if no sensor's are used."""
    if not graph.tags.shape[1]:
        return None
    tags = graph.tags[len(graph.detections) + lasts]
    labels = tags["label"][np.arange(len(tags)), (tags["belief"] + (tags["label"] != 0)).argmax(axis=1)]
    return np.array([names.get(label, "") for label in labels.tolist()], object)
