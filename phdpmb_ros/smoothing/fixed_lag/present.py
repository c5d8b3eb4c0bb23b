"""What is there now: the last pass's trajectories, carried through the scans since by one assignment each."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from phdpmb_ros.datatypes.estimates import ObjectSet
from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.filtering.posterior import PmbPosterior, ScanKey
from phdpmb_ros.models.motion import predict
from phdpmb_ros.models.view import in_view
from phdpmb_ros.numerics.compilation import kernel
from phdpmb_ros.numerics.gaussian import probability, safe_log
from phdpmb_ros.numerics.records import StateLayout
from phdpmb_ros.smoothing.association.graph import ANCHOR, NONE, TrackPriors, build_graph
from phdpmb_ros.smoothing.association.sweeps import sweep
from phdpmb_ros.smoothing.association.tracks import list_tracks
from phdpmb_ros.smoothing.extraction.attributes import heading_of, set_size_and_class
from phdpmb_ros.smoothing.extraction.states import ROW, StateTable, as_states
from phdpmb_ros.smoothing.fixed_lag.ids import record_owners
from phdpmb_ros.smoothing.fixed_lag.marginalisation import marginalise, no_priors
from phdpmb_ros.smoothing.fixed_lag.step import SmootherState

_WORTH_COASTING = 0.7
"""An object that was missed may also be in the wrong place, so even odds of being there are not enough."""


class Present:
    def __init__(self) -> None:
        self._state: SmootherState | None = None
        self._applied: list[PmbPosterior] = []
        self._current = no_priors(StateLayout(2))
        self._ids_by_posterior: dict[ScanKey, np.ndarray] = {}
        """The id of each detection of the applied posteriors, or NONE."""

    def objects(self, posteriors: Sequence[PmbPosterior], state: SmootherState | None, max_gap: int) -> ObjectSet:
        """At the last posterior. With no state there are none."""
        newest, class_names = posteriors[-1], {}
        if state is None:
            current = no_priors(newest.layout)
        else:
            fresh = [each for each in posteriors if each.stamp >= state.stamp and each.key not in state.owners]
            current = self._follow(fresh, state, max_gap)
            class_names.update(state.class_names)
            for posterior in fresh:
                class_names.update(posterior.class_names)
        table = _report(current, newest.conditions, newest.views)
        records = current.records[table.rows["track"]]
        seen = records["stamp"] == newest.stamp
        if state is not None and len(records):
            for posterior in posteriors[bisect_left(posteriors, newest.stamp, key=lambda each: each.stamp) :]:
                _name_sources(table, records["id"], posterior, self._ids_in(posterior, state))
        states = as_states(table, current.records["id"], class_names)
        ages = (newest.stamp - records["first_stamp"]) / NANOSECONDS
        return ObjectSet(newest.stamp, newest.epoch, newest.sensors, states, ages, records["missed"] & ~seen)

    def _follow(self, fresh: list[PmbPosterior], state: SmootherState, max_gap: int) -> TrackPriors:
        if state is not self._state or fresh[: len(self._applied)] != self._applied:
            self._state, self._applied, self._current, self._ids_by_posterior = state, [], state.current, {}
        if len(fresh) > len(self._applied):
            new = fresh[len(self._applied) :]
            graph = build_graph(new, self._current, 0, max_gap)
            sweep(graph, 0, 0)
            tracks = list_tracks(graph, np.inf)
            ids = graph.priors["id"].copy()
            owners = _as_ids(record_owners(graph, tracks, np.full(len(graph.likelihoods), NONE)), ids)
            for posterior, start, stop in zip(new, graph.starts, graph.starts[1:]):
                self._ids_by_posterior[posterior.key] = owners[start:stop]
            self._applied, self._current = fresh, marginalise(graph, tracks, ids, len(graph.scans))
        return self._current

    def _ids_in(self, posterior: PmbPosterior, state: SmootherState) -> np.ndarray:
        owners = state.owners.get(posterior.key)
        return self._ids_by_posterior[posterior.key] if owners is None else _as_ids(owners, state.ids)


def _as_ids(owners: np.ndarray, ids: np.ndarray) -> np.ndarray:
    return np.append(ids, NONE)[np.maximum(owners, NONE)]


def _name_sources(table: StateTable, ids: np.ndarray, posterior: PmbPosterior, owners: np.ndarray) -> None:
    """`ids` has that of each row, and `owners` that of each of the posterior's detections."""
    order = np.argsort(ids)
    rows = order[np.searchsorted(ids, owners, sorter=order) % len(ids)]
    listed = ids[rows] == owners
    table.sources[rows[listed], posterior.sensors.index(posterior.sensor)] = posterior.detections["index"][listed]


@kernel
def _report(current: TrackPriors, scan: np.ndarray, views: np.ndarray) -> StateTable:
    """The current that are more likely there than not, and were just detected or are in some view."""
    rows, gaussians, count = (
        np.zeros(len(current.records), ROW),
        np.empty(len(current.records), current.gaussians.dtype),
        0,
    )
    for number, prior in enumerate(current.records):
        row, state = rows[count], gaussians[count]
        unseen = prior.visible + prior.hidden + prior.ended
        real = probability(current.gaussians[number].log_weight - ANCHOR + prior.alternatives + safe_log(unseen))
        row.existence = real * (1.0 - prior.ended / unseen)
        predict(scan[0], current.gaussians[number], (scan[0].stamp - prior.stamp) * 1e-9, state)
        watched = prior.stamp == scan[0].stamp
        for view in views:
            watched = watched or in_view(view, state, 0.0)
        if watched and row.existence > (_WORTH_COASTING if prior.missed else 0.5):
            row.track, row.stamp, row.height, row.yaw = number, scan[0].stamp, prior.height, heading_of(prior, state)
            set_size_and_class(prior, row)
            count += 1
    return StateTable(rows[:count], gaussians[:count], np.full((count, len(views)), -1, np.int32))
