"""One smoothing step: from the posteriors in the window to trajectories."""

from __future__ import annotations

import numpy as np

from phdpmb_ros.models.conditions import BEARING
from phdpmb_ros.smoothing.association.bearing_swaps import swap_bearings
from phdpmb_ros.smoothing.association.extension import SPECULATIVE, WITH_NEW_TRACKS, extend_tracks
from phdpmb_ros.smoothing.association.mode_sequences import choose_modes
from phdpmb_ros.smoothing.association.search import adopt_better, settle, stitched_tracks
from phdpmb_ros.smoothing.association.search_depth import Effort, search_effort
from phdpmb_ros.smoothing.association.tracks import list_tracks
from phdpmb_ros.smoothing.backward.simulation import Search, simulate_backward
from phdpmb_ros.smoothing.extraction.attributes import add_attributes
from phdpmb_ros.smoothing.extraction.consistency import count_consistency
from phdpmb_ros.smoothing.extraction.particle_estimator import particle_estimate
from phdpmb_ros.smoothing.extraction.refined_estimator import refined_states
from phdpmb_ros.smoothing.extraction.states import StateTable, as_states
from phdpmb_ros.smoothing.fixed_lag.association import Association
from phdpmb_ros.smoothing.fixed_lag.held import Origin, Rows, Stretch
from phdpmb_ros.smoothing.fixed_lag.state import SmootherState, SmoothingJob, Workspace
from phdpmb_ros.smoothing.fixed_lag.window import Window, count_until, tags_at
from phdpmb_ros.smoothing.thresholds import THRESHOLDS


def smoothing_step(
    job: SmoothingJob, state: SmootherState, space: Workspace, provisional: bool, is_draft: bool = False
) -> tuple[Rows, SmootherState]:
    """The states that are still open, if `provisional`; and the next state, which holds the earlier ones.

    Of the window's scans, those before `final` get their states for good, and those before `stop` get states at all.
    With `is_draft`, the known tracks are a draft, and all scans are searched again.
    """
    window, until = open_window(job, state.final, space), max(job.held_until, state.final.priors_until)
    graph, final, settings = window.graph, count_until(window.posteriors, until), job.parameters.smoother
    stop = len(window.posteriors) if provisional else final
    if settings.estimator == "refined":
        most = settings.particles
        effort = Effort(0, most) if is_draft else search_effort(window.posteriors, window.is_new, most)
        tracks = search(job, window, space, final, effort)
        table = refined_states(graph, tracks, final, stop)
    else:
        particles = simulate_backward(window.posteriors, job.parameters, space.hypotheses)
        tracks, table = particle_estimate(graph, window.posteriors, particles, settings.particles, stop)
    ids = window.identify(tracks)
    rows, association = _rows(window, tracks, table, ids), window.association(tracks, ids, until, learns=not is_draft)
    del table  # In a large scene, the copies below are the peak of memory.

    consistency = state.consistency.copy()
    count_consistency(graph, tracks, final, consistency)
    origin = None if is_draft or until == job.final_until else _origin(state.final, window, association)
    is_held = rows.states.stamps <= until
    held = state.held.adding(Stretch(rows.where(is_held), until, origin), not graph.scans["size_drift"].any())
    roster = state.roster.updated(graph, tracks, ids, until, held.released_until, settings.return_time)
    following = SmootherState(
        state.epoch, job.step, association, held, tracks["alternatives"].copy(), consistency, roster=roster
    )
    return rows.where(~is_held), following


def open_window(job: SmoothingJob, known: Association, space: Workspace) -> Window:
    """With the known tracks, and those that the new scans start, carried through to the newest."""
    window = Window(job.posteriors, known, job.pace, job.parameters.smoother, THRESHOLDS["least_rounds"], space.scratch)
    window.track_new_scans(WITH_NEW_TRACKS)
    return window


def search(job: SmoothingJob, window: Window, space: Workspace, final: int, effort: Effort) -> np.ndarray:
    """The best tracks, by a search of the newest scans, and a last look at those before `final`.

    Backward simulation (Theorem 1) proposes tracks, and the track score judges them.
    """
    graph, first = window.graph, effort.first
    extend_tracks(graph, first, SPECULATIVE)
    if graph.switching:
        choose_modes(graph)
    blocked = settle(graph, final, first)
    where = Search(blocked, first, graph.rounds, effort.particles, first + int(window.is_new.sum()))
    particles = simulate_backward(window.posteriors, job.parameters, space.hypotheses, where)
    adopt_better(graph, particles.paths, first)
    if (graph.scans["measures"] == BEARING).any():
        swap_bearings(graph, list_tracks(graph, 0.0))
    return stitched_tracks(graph)


def open_states(job: SmoothingJob, state: SmootherState, space: Workspace) -> Rows:
    """For a pass between two steps: the states after the held ones, with no search."""
    window = open_window(job, state.final, space)
    tracks = list_tracks(window.graph, 0.0)
    table = refined_states(window.graph, tracks, window.graph.first_open, len(window.posteriors))
    return _rows(window, tracks, table, window.identify(tracks))


def _rows(window: Window, tracks: np.ndarray, table: StateTable, ids: np.ndarray) -> Rows:
    add_attributes(window.graph, tracks, table)
    tags = tags_at(window.graph, tracks["last"], window.class_names)
    return Rows(as_states(table, ids, window.class_names, tags), table.rows["alive"].copy())


def _origin(start: Association, window: Window, end: Association) -> Origin:
    used = window.posteriors[window.graph.first_open : count_until(window.posteriors, end.priors_until)]
    return Origin(start, used, end.ids_by_scan(start.priors_until, end.priors_until))
