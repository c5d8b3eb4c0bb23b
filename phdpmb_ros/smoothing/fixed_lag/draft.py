"""A first association of a whole recording, for its one step to start from.

Particles alone miss faint tracks. Short steps find more, as each goes on from the last.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from phdpmb_ros.smoothing.association.graph import NONE
from phdpmb_ros.smoothing.fixed_lag.state import SmootherState, SmoothingJob, Workspace
from phdpmb_ros.smoothing.fixed_lag.step import smoothing_step
from phdpmb_ros.smoothing.fixed_lag.window import count_until, first_within
from phdpmb_ros.smoothing.thresholds import THRESHOLDS


def draft(job: SmoothingJob, opening: SmootherState) -> SmootherState:
    """`opening`, with the tracks that a fixed lag finds in the job's posteriors."""
    state, space = opening, Workspace()
    owners = {posterior.key: np.full(len(posterior.detections), NONE) for posterior in job.posteriors}
    for part in _short_jobs(job):
        _, state = smoothing_step(part, state, space, provisional=False)
        for key, tracks in state.final.owners.items():
            if key[0] <= part.final_until:
                owners[key][tracks >= 0] = state.final.ids[tracks[tracks >= 0]]
    ids, first_id = np.setdiff1d(np.concatenate(list(owners.values())), NONE), opening.final.next_id
    found = replace(
        opening.final,
        next_id=first_id + len(ids),
        ids=first_id + np.arange(len(ids)),
        owners={key: np.where(each == NONE, NONE, np.searchsorted(ids, each)) for key, each in owners.items()},
    )
    return replace(opening, final=found, is_draft=True)


def _short_jobs(job: SmoothingJob) -> Iterator[SmoothingJob]:
    posteriors, rounds, final_until = job.posteriors, job.pace.rounds(job.posteriors), job.opens_at
    period, lag = THRESHOLDS["draft_period"], THRESHOLDS["draft_lag"]
    for stop in [*np.unique(np.searchsorted(rounds, np.arange(period, rounds[-1], period))).tolist(), len(rounds)]:
        start = first_within(rounds, count_until(posteriors, final_until), THRESHOLDS["least_rounds"] + 1)
        if stop == len(rounds):
            final_until = job.final_until
        elif first := first_within(rounds, stop - 1, lag):
            final_until = posteriors[first].stamp - 1
        yield replace(job, posteriors=posteriors[start:stop], final_until=final_until)
