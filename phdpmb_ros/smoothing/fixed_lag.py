"""One pass over the window, and what it hands to the next."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from operator import sub
from statistics import median_low

import numpy as np

from phdpmb_ros.estimates import TrajectorySet
from phdpmb_ros.filtering.snapshot import Snapshot, SnapshotKey
from phdpmb_ros.parameters.schema import Parameters
from phdpmb_ros.smoothing.backward_simulation import simulate_backward
from phdpmb_ros.smoothing.chains import restore_chains
from phdpmb_ros.smoothing.heads import no_heads, summarise
from phdpmb_ros.smoothing.identities import identify, record_owners
from phdpmb_ros.smoothing.looks import add_looks
from phdpmb_ros.smoothing.particle_estimator import particle_estimate
from phdpmb_ros.smoothing.predecessors import PredecessorCache
from phdpmb_ros.smoothing.refined_estimator import refined_chains, refined_states
from phdpmb_ros.smoothing.schedule import longest_gap
from phdpmb_ros.smoothing.search_depth import LEAST_SCANS, search_depth
from phdpmb_ros.smoothing.states import as_states
from phdpmb_ros.smoothing.tallies import TALLY, add_to_tallies
from phdpmb_ros.smoothing.window import NONE, TAKEN, Heads, open_window
from phdpmb_ros.stamps import NANOSECONDS


@dataclass(frozen=True, eq=False)
class Pass:
    """All that a pass needs from the thread that filters."""

    snapshots: tuple[Snapshot, ...]
    final_until: int
    opens_at: int
    """The epoch's first `covers_from`."""
    closing: bool
    parameters: Parameters

    @property
    def stamp(self) -> int:
        return self.snapshots[-1].stamp


@dataclass(frozen=True, eq=False)
class Memory:
    """What a pass leaves behind. It never changes, so any thread may read it."""

    epoch: int
    final_until: int
    next_id: int
    heads: Heads
    """The trajectories at `final_until`."""
    tips: Heads
    """The trajectories at the newest scan."""
    tallies: np.ndarray
    stamp: int = 0
    ids: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))
    """By chain."""
    owners: dict[SnapshotKey, np.ndarray] = field(default_factory=dict)
    """By snapshot: the chain of each detection."""
    class_names: dict[int, str] = field(default_factory=dict)
    is_draft: bool = False
    """Whether the next pass should search all scans again."""


def max_gap(parameters: Parameters, snapshots: Sequence[Snapshot]) -> int:
    """The time that an object may go unseen, plus the slowest sensor's usual interval and some jitter."""
    stamps: dict[str, list[int]] = {}
    for snapshot in snapshots[-LEAST_SCANS * len(snapshots[-1].sensors) :]:
        if not snapshot.repeat:
            stamps.setdefault(snapshot.sensor, []).append(snapshot.stamp)
    usual = [median_low(map(sub, each[1:], each)) for each in stamps.values() if len(each) > 1]
    return round(longest_gap(parameters.smoother) * NANOSECONDS + 1.5 * max(usual, default=0))


def blank_memory(due: Pass, next_id: int) -> Memory:
    """For an epoch's first pass."""
    newest = due.snapshots[-1]
    heads, tallies = no_heads(newest.state_size), np.zeros(len(newest.sensors), TALLY)
    return Memory(newest.epoch, due.opens_at, next_id, heads, heads, tallies)


def run_pass(
    due: Pass, memory: Memory, predecessors: PredecessorCache, provisional: bool
) -> tuple[TrajectorySet, Memory]:
    parameters, newest = due.parameters, due.snapshots[-1]
    refined = parameters.smoother.estimator == "refined"
    least = LEAST_SCANS * len(newest.sensors)
    snapshots, first_open = _select(due.snapshots, memory.final_until, least if refined else 0)
    final = bisect_right(snapshots, due.final_until, key=lambda snapshot: snapshot.stamp)
    stop = len(snapshots) if provisional else final
    window = open_window(snapshots, memory.heads, first_open, max_gap(parameters, due.snapshots))
    known = [memory.owners.get(snapshot.key) for snapshot in snapshots]
    owners = np.concatenate([np.full(len(s.detections), NONE) if o is None else o for s, o in zip(snapshots, known)])
    settled = owners[: window.starts[first_open]]
    settled[settled != NONE] = TAKEN

    simulate = partial(simulate_backward, snapshots, parameters, predecessors)
    if refined:
        fresh_scans, depth = sum(each is None for each in known), search_depth(window)
        first = 0 if memory.is_draft else max(len(snapshots) - max(fresh_scans + depth // 2, depth), 0)
        restore_chains(window, owners, len(memory.ids))
        chains = refined_chains(window, first, fresh_scans, final, simulate)
        table = refined_states(window, chains, final, stop)
    else:
        chains, table = particle_estimate(window, snapshots, simulate(), parameters.smoother.particles, stop)
    add_looks(window, chains, table)
    ids = identify(window, chains, owners, memory.ids, memory.next_id)

    class_names = dict(memory.class_names)
    for snapshot in snapshots:
        class_names.update(snapshot.class_names)
    states = as_states(table, ids, class_names)
    alive = table.rows["alive"].copy()
    result = TrajectorySet(due.stamp, newest.epoch, memory.final_until, due.final_until, newest.sensors, states, alive)

    heads, tips = summarise(window, chains, ids, final), summarise(window, chains, ids, len(snapshots))
    tallies = memory.tallies.copy()
    add_to_tallies(window, chains, final, tallies)
    owners, starts = record_owners(window, chains, owners), window.starts.tolist()
    labels = (
        np.unique([*heads.records["labels"].ravel(), *tips.records["labels"].ravel()]).tolist() if class_names else []
    )
    return result, Memory(
        epoch=newest.epoch,
        final_until=due.final_until,
        next_id=max(memory.next_id, int(ids.max(initial=0)) + 1),
        heads=heads,
        tips=tips,
        tallies=tallies,
        stamp=due.stamp,
        ids=ids,
        owners={snapshot.key: owners[start:end] for snapshot, start, end in zip(snapshots, starts, starts[1:])},
        class_names={label: class_names[label] for label in labels if label in class_names},
    )


def _select(snapshots: tuple[Snapshot, ...], final_until: int, least: int) -> tuple[tuple[Snapshot, ...], int]:
    """The snapshots that are not final, after enough that are to make `least`; and how many of those there are."""
    first_open = bisect_right(snapshots, final_until, key=lambda snapshot: snapshot.stamp)
    start = max(min(first_open, len(snapshots) - least), 0)
    return snapshots[start:], first_open - start
