"""One pass: a step if one is due, and then the release of the states whose lag is over."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from phdpmb_ros.datatypes.estimates import TrajectorySet
from phdpmb_ros.datatypes.frozen import with_fields
from phdpmb_ros.smoothing.fixed_lag.draft import draft
from phdpmb_ros.smoothing.fixed_lag.held import HeldStates, Rows, merged
from phdpmb_ros.smoothing.fixed_lag.state import SmootherState, SmoothingJob, Workspace
from phdpmb_ros.smoothing.fixed_lag.step import open_states, smoothing_step
from phdpmb_ros.smoothing.fixed_lag.window import Window, count_until


def run_pass(
    job: SmoothingJob, state: SmootherState, space: Workspace, provisional: bool, whole: bool
) -> tuple[TrajectorySet, SmootherState]:
    """Without `provisional`, the result has only the states that become final."""
    if whole:
        still_open, state = [], step_from_draft(job, state, space)
    elif job.posteriors[-1].is_sampled:
        rows, state = _sampled_step(job, state, provisional)
        still_open = [rows] * provisional
    elif job.step != state.step:
        state = _reopened(job, state, space) if state.held.is_outdated(job.posteriors) else state
        rows, state = smoothing_step(job, state, space, provisional)
        still_open = [rows] * provisional
    else:
        still_open = [open_states(job, state, space)] if provisional else []
    held = state.held
    rows = merged([*held.rows_until(job.stamp if provisional else job.final_until), *still_open])
    rows = rows.where(rows.states.existence > 0.0)  # Echoes have none.
    if renamed := state.roster.renamed(rows.states):
        rows = Rows(renamed[0], rows.alive[renamed[1]])
    if still_open:
        rows = rows._replace(alive=np.isin(rows.states.ids, rows.states.ids[rows.states.stamps == job.stamp]))
    states, alive = rows if job.parameters.report == "all" else rows.where(rows.states.moving)
    sensors = job.posteriors[-1].sensors
    result = TrajectorySet(job.stamp, state.epoch, held.released_until, job.final_until, sensors, states, alive)
    return result, with_fields(state, held=held.after(job.final_until))


def step_from_draft(job: SmoothingJob, state: SmootherState, space: Workspace) -> SmootherState:
    """For a whole recording, or a part of one."""
    if job.posteriors[-1].is_sampled:  # Its parts are short steps already.
        return _sampled_step(job, state, provisional=False)[1]
    if job.parameters.smoother.estimator == "refined":
        state = replace(state, final=draft(job, state.final, space))
    return smoothing_step(job, state, space, provisional=False, is_draft=True)[1]


def _sampled_step(job: SmoothingJob, state: SmootherState, provisional: bool) -> tuple[Rows, SmootherState]:
    from phdpmb_ros.smoothing.smc.step import sampled_step

    return sampled_step(job, state, provisional)


def _reopened(job: SmoothingJob, state: SmootherState, space: Workspace) -> SmootherState:
    """With nothing held: the same tracks under the same ids, as priors where the final states end."""
    origins, newest, released_until = state.held.origins(), state.final, state.held.released_until
    ids = {key: each for origin in origins for key, each in origin.ids.items()}
    ids |= newest.ids_by_scan(newest.priors_until)
    known = replace(origins[0].start, next_id=newest.next_id).with_tracks(ids)
    posteriors = job.posteriors[: count_until(job.posteriors, known.newest)]
    window = Window(posteriors, known, job.pace, job.parameters.smoother, 1, space.scratch)
    return replace(state, final=window.known_association(released_until), held=HeldStates(released_until))
