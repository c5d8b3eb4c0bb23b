"""One smoothing step, or pass: from the posteriors in the window to trajectories."""

from __future__ import annotations

import numpy as np

from phdpmb_ros.datatypes.estimates import TrajectorySet
from phdpmb_ros.smoothing.association.extension import SPECULATIVE, WITH_NEW_TRACKS, extend_tracks
from phdpmb_ros.smoothing.association.mode_sequences import choose_modes
from phdpmb_ros.smoothing.association.search import adopt_better, settle, stitched_tracks
from phdpmb_ros.smoothing.association.search_depth import first_searched
from phdpmb_ros.smoothing.backward.simulation import Search, simulate_backward
from phdpmb_ros.smoothing.extraction.attributes import add_attributes
from phdpmb_ros.smoothing.extraction.consistency import count_consistency
from phdpmb_ros.smoothing.extraction.particle_estimator import particle_estimate
from phdpmb_ros.smoothing.extraction.refined_estimator import refined_states
from phdpmb_ros.smoothing.extraction.states import StateTable, as_states
from phdpmb_ros.smoothing.fixed_lag.state import SmootherState, SmoothingJob, Workspace
from phdpmb_ros.smoothing.fixed_lag.window import Window, count_until
from phdpmb_ros.smoothing.thresholds import THRESHOLDS


def smoothing_step(
    job: SmoothingJob, state: SmootherState, space: Workspace, provisional: bool
) -> tuple[TrajectorySet, SmootherState]:
    """Without `provisional`, the result has only the states that become final.

    For the `refined` estimator, backward simulation (Theorem 1) proposes tracks, and the track score judges them.
    Of the window's scans, those before `final` become final, those from `first` on are searched, and those before
    `stop` get states.
    """
    settings = job.parameters.smoother
    window = Window(job.posteriors, state.final, job.pace, settings, THRESHOLDS["least_rounds"], space.scratch)
    graph, final = window.graph, count_until(window.posteriors, job.final_until)
    stop = len(window.posteriors) if provisional else final

    window.track_new_scans(WITH_NEW_TRACKS)
    if settings.estimator == "refined":
        first = 0 if state.is_draft else first_searched(graph, window.is_new)
        extend_tracks(graph, first, SPECULATIVE)
        if graph.switching:
            choose_modes(graph)
        blocked = settle(graph, final, first)
        particles = simulate_backward(
            window.posteriors, job.parameters, space.hypotheses, Search(blocked, first, graph.rounds)
        )
        adopt_better(graph, particles.paths, first)
        tracks = stitched_tracks(graph)
        table = refined_states(graph, tracks, final, stop)
    else:
        particles = simulate_backward(window.posteriors, job.parameters, space.hypotheses)
        tracks, table = particle_estimate(graph, window.posteriors, particles, settings.particles, stop)
    add_attributes(graph, tracks, table)
    ids = window.identify(tracks)
    return _result(job, state, window, table, ids), _next_state(job, state, window, tracks, ids)


def _result(
    job: SmoothingJob, state: SmootherState, window: Window, table: StateTable, ids: np.ndarray
) -> TrajectorySet:
    table = table.reported(job.parameters.report)
    return TrajectorySet(
        stamp=job.stamp,
        epoch=state.epoch,
        covers_from=state.final.priors_until,
        final_until=job.final_until,
        sensors=job.posteriors[-1].sensors,
        states=as_states(table, ids, window.class_names),
        alive=table.rows["alive"].copy(),
    )


def _next_state(
    job: SmoothingJob, state: SmootherState, window: Window, tracks: np.ndarray, ids: np.ndarray
) -> SmootherState:
    association = window.association(tracks, ids, job.final_until)
    consistency = state.consistency.copy()
    count_consistency(window.graph, tracks, count_until(window.posteriors, job.final_until), consistency)
    return SmootherState(state.epoch, job.number, association, tracks["alternatives"].copy(), consistency)
