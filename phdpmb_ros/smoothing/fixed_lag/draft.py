"""A first association of a whole recording, or of a part of one, for its step to start from.

Particles alone miss faint tracks. Short steps find more, as each goes on from the last.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.filtering.posterior import ScanKey
from phdpmb_ros.smoothing.association.search_depth import search_effort
from phdpmb_ros.smoothing.fixed_lag.association import Association
from phdpmb_ros.smoothing.fixed_lag.state import SmoothingJob, Workspace
from phdpmb_ros.smoothing.fixed_lag.step import open_window, search
from phdpmb_ros.smoothing.fixed_lag.window import count_until, first_within
from phdpmb_ros.smoothing.thresholds import THRESHOLDS


def draft(job: SmoothingJob, opening: Association, space: Workspace) -> Association:
    """`opening`, with the tracks that a fixed lag finds in the job's posteriors."""
    known = opening
    found: dict[ScanKey, np.ndarray] = {}
    for part in _short_jobs(job, opening):
        window, since = open_window(part, known, space), known.priors_until
        effort = search_effort(window.posteriors, window.is_new, job.parameters.smoother.particles)
        tracks = search(part, window, space, count_until(window.posteriors, part.final_until), effort)
        known = window.association(tracks, window.identify(tracks), part.final_until, learns=True)
        found |= known.ids_by_scan(since, part.final_until)
    # Tracks that came and went in the draft leave no gaps among the ids.
    used = np.unique(np.concatenate([[opening.next_id - 1], *found.values()]))
    shift = opening.next_id - np.searchsorted(used, opening.next_id)
    opening = replace(opening, recognition=replace(opening.recognition, counts=known.recognition.counts))
    return opening.with_tracks(
        {key: np.where(ids < opening.next_id, ids, np.searchsorted(used, ids) + shift) for key, ids in found.items()}
    )


def _short_jobs(job: SmoothingJob, opening: Association) -> Iterator[SmoothingJob]:
    posteriors, rounds, final_until = job.posteriors, job.pace.rounds(job.posteriors), opening.priors_until
    asked, lag = job.parameters.smoother.period * NANOSECONDS / max(job.pace.interval, 1), THRESHOLDS["draft_lag"]
    period = np.clip(round(asked), THRESHOLDS["draft_period"], THRESHOLDS["longest_draft_period"])
    known = count_until(posteriors, opening.newest)
    times = np.arange(rounds[max(known - 1, 0)] + period, rounds[-1], period)
    for stop in [*np.unique(np.searchsorted(rounds, times)).tolist(), len(rounds)]:
        start = first_within(rounds, count_until(posteriors, final_until), THRESHOLDS["least_rounds"] + 1)
        if stop == len(rounds):
            final_until = job.stamp
        elif first := first_within(rounds, stop - 1, lag):
            final_until = max(final_until, posteriors[first].stamp - 1)
        yield replace(job, posteriors=posteriors[start:stop], final_until=final_until)
