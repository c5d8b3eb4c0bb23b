"""One pass over the graph, and what it hands to the next."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from operator import sub
from statistics import median_low

import numpy as np

from phdpmb_ros.datatypes.estimates import TrajectorySet
from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.filtering.posterior import PmbPosterior, ScanKey
from phdpmb_ros.filtering.schedule import longest_gap
from phdpmb_ros.parameters.schema import Parameters
from phdpmb_ros.smoothing.association.graph import NONE, TAKEN, TrackPriors, build_graph
from phdpmb_ros.smoothing.association.search import refined_states, refined_tracks
from phdpmb_ros.smoothing.association.search_depth import LEAST_SCANS, search_depth
from phdpmb_ros.smoothing.association.tracks import restore_tracks
from phdpmb_ros.smoothing.backward.local_hypotheses import LocalHypothesesCache
from phdpmb_ros.smoothing.backward.simulation import simulate_backward
from phdpmb_ros.smoothing.extraction.attributes import add_attributes
from phdpmb_ros.smoothing.extraction.consistency import CONSISTENCY, count_consistency
from phdpmb_ros.smoothing.extraction.particle_estimator import particle_estimate
from phdpmb_ros.smoothing.extraction.states import as_states
from phdpmb_ros.smoothing.fixed_lag.ids import identify, record_owners
from phdpmb_ros.smoothing.fixed_lag.marginalisation import marginalise, no_priors


@dataclass(frozen=True, eq=False)
class SmoothingJob:
    """All that a pass needs from the thread that filters."""

    posteriors: tuple[PmbPosterior, ...]
    final_until: int
    opens_at: int
    """The epoch's first `covers_from`."""
    closing: bool
    parameters: Parameters

    @property
    def stamp(self) -> int:
        return self.posteriors[-1].stamp


@dataclass(frozen=True, eq=False)
class SmootherState:
    """What a pass leaves behind. It never changes, so any thread may read it."""

    epoch: int
    final_until: int
    next_id: int
    priors: TrackPriors
    """The trajectories at `final_until`."""
    current: TrackPriors
    """The trajectories at the newest scan."""
    consistency: np.ndarray
    stamp: int = 0
    ids: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))
    """By track."""
    owners: dict[ScanKey, np.ndarray] = field(default_factory=dict)
    """By posterior: the track of each detection."""
    class_names: dict[int, str] = field(default_factory=dict)
    is_draft: bool = False
    """Whether the next pass should search all scans again."""


def max_gap(parameters: Parameters, posteriors: Sequence[PmbPosterior]) -> int:
    """The time that an object may go unseen, plus the slowest sensor's usual interval and some jitter."""
    stamps: dict[str, list[int]] = {}
    for posterior in posteriors[-LEAST_SCANS * len(posteriors[-1].sensors) :]:
        if not posterior.repeat:
            stamps.setdefault(posterior.sensor, []).append(posterior.stamp)
    usual = [median_low(map(sub, each[1:], each)) for each in stamps.values() if len(each) > 1]
    return round(longest_gap(parameters.smoother) * NANOSECONDS + 1.5 * max(usual, default=0))


def blank_state(job: SmoothingJob, next_id: int) -> SmootherState:
    """For an epoch's first pass."""
    newest = job.posteriors[-1]
    priors, consistency = no_priors(newest.layout), np.zeros(len(newest.sensors), CONSISTENCY)
    return SmootherState(newest.epoch, job.opens_at, next_id, priors, priors, consistency)


def run_pass(
    job: SmoothingJob, state: SmootherState, hypotheses: LocalHypothesesCache, provisional: bool
) -> tuple[TrajectorySet, SmootherState]:
    parameters, newest = job.parameters, job.posteriors[-1]
    refined = parameters.smoother.estimator == "refined"
    least = LEAST_SCANS * len(newest.sensors)
    posteriors, first_open = _select(job.posteriors, state.final_until, least if refined else 0)
    final = bisect_right(posteriors, job.final_until, key=lambda posterior: posterior.stamp)
    stop = len(posteriors) if provisional else final
    graph = build_graph(posteriors, state.priors, first_open, max_gap(parameters, job.posteriors))
    known = [state.owners.get(posterior.key) for posterior in posteriors]
    owners = np.concatenate([np.full(len(s.detections), NONE) if o is None else o for s, o in zip(posteriors, known)])
    settled = owners[: graph.starts[first_open]]
    settled[settled != NONE] = TAKEN

    simulate = partial(simulate_backward, posteriors, parameters, hypotheses)
    if refined:
        fresh_scans, depth = sum(each is None for each in known), search_depth(graph)
        first = 0 if state.is_draft else max(len(posteriors) - max(fresh_scans + depth // 2, depth), 0)
        restore_tracks(graph, owners, len(state.ids))
        tracks = refined_tracks(graph, first, fresh_scans, final, simulate)
        table = refined_states(graph, tracks, final, stop)
    else:
        tracks, table = particle_estimate(graph, posteriors, simulate(), parameters.smoother.particles, stop)
    add_attributes(graph, tracks, table)
    ids = identify(graph, tracks, owners, state.ids, state.next_id)

    class_names = dict(state.class_names)
    for posterior in posteriors:
        class_names.update(posterior.class_names)
    states = as_states(table, ids, class_names)
    alive = table.rows["alive"].copy()
    result = TrajectorySet(job.stamp, newest.epoch, state.final_until, job.final_until, newest.sensors, states, alive)

    priors, current = marginalise(graph, tracks, ids, final), marginalise(graph, tracks, ids, len(posteriors))
    consistency = state.consistency.copy()
    count_consistency(graph, tracks, final, consistency)
    owners, starts = record_owners(graph, tracks, owners), graph.starts.tolist()
    labels = (
        np.unique([*priors.records["labels"].ravel(), *current.records["labels"].ravel()]).tolist()
        if class_names
        else []
    )
    return result, SmootherState(
        epoch=newest.epoch,
        final_until=job.final_until,
        next_id=max(state.next_id, int(ids.max(initial=0)) + 1),
        priors=priors,
        current=current,
        consistency=consistency,
        stamp=job.stamp,
        ids=ids,
        owners={posterior.key: owners[start:end] for posterior, start, end in zip(posteriors, starts, starts[1:])},
        class_names={label: class_names[label] for label in labels if label in class_names},
    )


def _select(posteriors: tuple[PmbPosterior, ...], final_until: int, least: int) -> tuple[tuple[PmbPosterior, ...], int]:
    """The posteriors that are not final, after enough that are to make `least`; and how many of those there are."""
    first_open = bisect_right(posteriors, final_until, key=lambda posterior: posterior.stamp)
    start = max(min(first_open, len(posteriors) - least), 0)
    return posteriors[start:], first_open - start
