"""What is there now: the last step's tracks, carried through the scans since.

The next step begins with the same calls on the same scans. So a track that starts here gets there the id that it got
here, though neither knows of the other, and the trajectories do not depend on whether the present was asked for.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from phdpmb_ros.datatypes.estimates import ObjectSet, States
from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.filtering.posterior import PmbPosterior
from phdpmb_ros.numerics.records import Scratch
from phdpmb_ros.parameters.schema import Parameters
from phdpmb_ros.smoothing.association.extension import ONWARD, WITH_NEW_TRACKS
from phdpmb_ros.smoothing.association.mode_sequences import choose_modes
from phdpmb_ros.smoothing.association.priors import TRACK_PRIOR
from phdpmb_ros.smoothing.association.tracks import list_tracks
from phdpmb_ros.smoothing.extraction.current import current_states
from phdpmb_ros.smoothing.extraction.lasting_errors import discount_lasting_errors
from phdpmb_ros.smoothing.extraction.own_heights import use_own_heights
from phdpmb_ros.smoothing.extraction.soft_modes import soften_modes
from phdpmb_ros.smoothing.extraction.states import ROW, StateTable, as_states
from phdpmb_ros.smoothing.fixed_lag.marginalisation import marginalise
from phdpmb_ros.smoothing.fixed_lag.pace import Pace
from phdpmb_ros.smoothing.fixed_lag.state import SmootherState, SmoothingJob
from phdpmb_ros.smoothing.fixed_lag.window import Window, count_until
from phdpmb_ros.smoothing.thresholds import THRESHOLDS


class Present:
    """Goes on from one step's state."""

    def __init__(self, state: SmootherState, scratch: Scratch) -> None:
        self.state, self._scratch = state, scratch
        self._known = state.recent or state.final
        self._roster = state.roster
        self._applied: list[PmbPosterior] = []

    def objects(
        self, posteriors: Sequence[PmbPosterior], pace: Pace, parameters: Parameters, may_start: bool
    ) -> ObjectSet:
        """At the last posterior. Tracks may start only if no other step is giving out ids."""
        since = [
            each
            for each in posteriors
            if each.key not in self.state.final.owners and each.stamp > self.state.final.priors_until
        ]
        if since[: len(self._applied)] != self._applied:  # A late scan has changed them.
            self._known, self._roster = self.state.final, self.state.roster
        window, newest = Window(posteriors, self._known, pace, parameters.smoother, 1, self._scratch), posteriors[-1]
        window.track_new_scans(WITH_NEW_TRACKS if may_start else ONWARD)
        tracks = list_tracks(window.graph, -np.inf)
        ids = window.identify(tracks)
        _, places, earlier = np.intersect1d(ids, self.state.final.ids, assume_unique=True, return_indices=True)
        tracks["alternatives"][places] = self.state.alternatives[earlier]
        self._known = window.association(tracks, ids, window.recent_stamp(self._known.priors_until))
        self._applied = since
        if window.graph.switching:
            choose_modes(window.graph)
            soften_modes(window.graph, tracks)
        use_own_heights(window.graph, tracks)
        discount_lasting_errors(window.graph)
        now = marginalise(window.graph, tracks, ids, len(window.posteriors))
        table = current_states(window.graph, tracks, now)
        if parameters.report == "moving":
            table = StateTable(*(column[table.rows["moving"]] for column in table))
        until, released = self.state.final.priors_until, self.state.held.released_until
        self._roster = self._roster.updated(window.graph, tracks, ids, until, released, parameters.smoother.return_time)
        tags = window.tags_of(tracks)
        states = as_states(
            table, now.records["id"], window.class_names, None if tags is None else tags[now.records["track"]]
        )
        states, kept = self._roster.renamed(states) or (states, slice(None))
        return _object_set(newest, table.rows[kept], now.records, states)


def with_recent(state: SmootherState, job: SmoothingJob, scratch: Scratch) -> SmootherState:
    """For the thread that smooths, after a step: the work that the present would begin with, if that is much."""
    later = job.posteriors[count_until(job.posteriors, state.final.priors_until) :]
    if sum(len(posterior.detections) for posterior in later) < THRESHOLDS["small_window"]:
        return state
    window = Window(job.posteriors, state.final, job.pace, job.parameters.smoother, 1, scratch)
    return replace(state, recent=window.known_association(window.recent_stamp(state.final.priors_until)))


def no_objects(newest: PmbPosterior) -> ObjectSet:
    table = StateTable(np.zeros(0, ROW), newest.components[:0], np.zeros((0, len(newest.sensors)), np.int32))
    return _object_set(newest, table.rows, np.zeros(0, TRACK_PRIOR), as_states(table, np.zeros(0, np.int64), {}, None))


def _object_set(newest: PmbPosterior, rows: np.ndarray, summaries: np.ndarray, states: States) -> ObjectSet:
    first, last, missed = (summaries[name][rows["track"]] for name in ("first_stamp", "stamp", "missed"))
    ages, coasting = (newest.stamp - first) / NANOSECONDS, missed & (last != newest.stamp)
    details = (rows[name].copy() for name in ("stationary", "yaw_variance", "signless", "cylinder"))
    return ObjectSet(newest.stamp, newest.epoch, newest.sensors, states, ages, coasting, *details)
