"""What is there now: the last step's tracks, carried through the scans since.

The next step begins with the same calls on the same scans. So a track that starts here gets there the id that it got
here, though neither knows of the other, and the trajectories do not depend on whether the present was asked for.
"""

from __future__ import annotations

import numpy as np

from phdpmb_ros.datatypes.estimates import ObjectSet, States, empty_names
from phdpmb_ros.filtering.posterior import PmbPosterior
from phdpmb_ros.numerics.records import Scratch
from phdpmb_ros.parameters.schema import Parameters, SmootherParameters
from phdpmb_ros.smoothing.extraction.current import current_states
from phdpmb_ros.smoothing.extraction.states import ROW, StateTable, as_states
from phdpmb_ros.smoothing.fixed_lag.growing import GrowingTracks
from phdpmb_ros.smoothing.fixed_lag.pace import Pace
from phdpmb_ros.smoothing.fixed_lag.state import SmootherState
from phdpmb_ros.smoothing.fixed_lag.window import tags_at

_DETAILS = ("age", "coasting", "stationary", "yaw_variance", "signless", "cylinder")
"""The fields of a ROW that are an `ObjectSet`'s last columns."""


class Present:
    """Goes on from one step's state."""

    def __init__(self, state: SmootherState, scratch: Scratch) -> None:
        self.state, self._scratch, self._roster = state, scratch, state.roster
        self._tracks: GrowingTracks | None = None
        self._starting = 0
        """Tracks could start in so many of the scans."""

    def objects(self, posteriors: list[PmbPosterior], pace: Pace, parameters: Parameters, may_start: bool) -> ObjectSet:
        """At the last posterior. Tracks may start only if no other step is giving out ids."""
        tracks = self._tracks = self._up_to_date(posteriors, pace, parameters.smoother, may_start)
        graph, ids, names = tracks.graph, tracks.records["id"], tracks.class_names
        table = current_states(graph, tracks.records, tracks.banks)
        if parameters.report == "moving":
            table = StateTable(*(column[table.rows["moving"]] for column in table))
        rows, states = table.rows, as_states(table, ids, names, tags_at(graph, tracks.records["last"], names))
        if graph.recognises:
            times = self.state.final.priors_until, self.state.held.released_until, parameters.smoother.return_time
            self._roster = self._roster.updated(graph, tracks.as_tracks(), ids, *times)
            if renamed := self._roster.renamed(states):
                states, rows = renamed[0], rows[renamed[1]]
        return _object_set(posteriors[-1], rows, states)

    def _up_to_date(
        self, posteriors: list[PmbPosterior], pace: Pace, settings: SmootherParameters, may_start: bool
    ) -> GrowingTracks:
        tracks = self._tracks
        if tracks and posteriors[: len(tracks.posteriors)] != tracks.posteriors:  # A scan is late, or revised.
            tracks, self._roster, self._starting = None, self.state.roster, 0
        if may_start:
            self._starting = len(posteriors)
        if tracks and tracks.add(posteriors[len(tracks.posteriors) :], pace, settings, may_start):
            return tracks
        return GrowingTracks(self.state, posteriors, self._starting, pace, settings, self._scratch)


def no_objects(newest: PmbPosterior) -> ObjectSet:
    """It calls no kernel, as sequential Monte Carlo has loaded none for its states."""
    whole, real, space, size = np.zeros(0, np.int64), np.zeros(0), np.zeros((0, 3)), 2 * newest.layout.dimensions
    sources, covariances = np.zeros((0, len(newest.sensors)), np.int32), np.zeros((0, size, size))
    states = States(whole, whole, space, space, covariances, real, sources, real, empty_names(0), space)
    return _object_set(newest, np.zeros(0, ROW), states)


def _object_set(newest: PmbPosterior, rows: np.ndarray, states: States) -> ObjectSet:
    return ObjectSet(newest.stamp, newest.epoch, newest.sensors, states, *[rows[name].copy() for name in _DETAILS])
