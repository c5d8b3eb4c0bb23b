"""A first association of a whole recording, for its one pass to start from.

Particles alone miss faint trajectories. Short passes find more, as each goes on from the last.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from phdpmb_ros.smoothing.association.graph import NONE
from phdpmb_ros.smoothing.association.search_depth import LEAST_SCANS
from phdpmb_ros.smoothing.backward.local_hypotheses import LocalHypothesesCache
from phdpmb_ros.smoothing.fixed_lag.step import SmootherState, SmoothingJob, run_pass

_PERIOD, _LAG = 4, 20
"""In scans of each sensor."""


def draft(job: SmoothingJob, blank: SmootherState) -> SmootherState:
    """`blank`, with the trajectories that a fixed lag finds in the pass's posteriors."""
    state, hypotheses = blank, LocalHypothesesCache()
    owners = {posterior.key: np.full(len(posterior.detections), NONE) for posterior in job.posteriors}
    for part in _short_passes(job):
        _, state = run_pass(part, state, hypotheses, provisional=False)
        for key, tracks in state.owners.items():
            if key[0] <= part.final_until:
                owners[key][tracks >= 0] = state.ids[tracks[tracks >= 0]]
    ids = np.setdiff1d(np.concatenate(list(owners.values())), NONE)
    return replace(
        blank,
        next_id=blank.next_id + len(ids),
        ids=blank.next_id + np.arange(len(ids)),
        owners={key: np.where(each == NONE, NONE, np.searchsorted(ids, each)) for key, each in owners.items()},
        is_draft=True,
    )


def _short_passes(job: SmoothingJob) -> Iterator[SmoothingJob]:
    stamps, sensors = [posterior.stamp for posterior in job.posteriors], len(job.posteriors[0].sensors)
    final_until = job.opens_at
    for stop in [*range(_PERIOD * sensors, len(stamps), _PERIOD * sensors), len(stamps)]:
        start = max(bisect_right(stamps, final_until) - LEAST_SCANS * sensors, 0)
        if stop == len(stamps):
            final_until = job.final_until
        elif stop > _LAG * sensors:
            final_until = stamps[stop - _LAG * sensors] - 1
        yield replace(job, posteriors=job.posteriors[start:stop], final_until=final_until)
