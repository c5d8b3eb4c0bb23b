"""Trajectories as lists of detections, and the choice of the best particle in each independent group."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from phdpmb_ros.numerics.compilation import kernel
from phdpmb_ros.numerics.disjoint_sets import root_of, unite
from phdpmb_ros.numerics.records import join, record_type

PATH = record_type(start=np.int64, stop=np.int64, first_scan=np.int64, particle=np.int64, value=float)
_GROUP = record_type(particle=np.int64, total=float, winner=np.int64, best=float, entrants=np.int64)


class Paths(NamedTuple):
    spans: np.ndarray
    """PATH records, in order of particle. Each owns `nodes[start:stop]`."""
    nodes: np.ndarray
    """A track graph's node numbers in order of time, with -1 for a state that has no detection."""


def as_two_particles(first: Paths, second: Paths) -> Paths:
    spans = join([first.spans, second.spans])
    later = spans[len(first.spans) :]
    later["particle"] = 1
    later["start"] += len(first.nodes)
    later["stop"] += len(first.nodes)
    return Paths(spans, np.concatenate([first.nodes, second.nodes]))


@kernel
def best_of_each_group(paths: Paths, node_count: int, particles: int) -> Paths:
    """Paths that share a node, in any particle, make a group. Keep those of its particle of greatest total value.

    The best particle of a whole scene gets worse with each object that is added; that of a group does not.
    """
    spans = paths.spans
    parents, user = np.arange(len(spans)), np.full(node_count, -1)
    for i, span in enumerate(spans):
        for node in paths.nodes[span.start : span.stop]:
            if node >= 0 and span.value > -math.inf:
                if user[node] >= 0:
                    unite(parents, user[node], i)
                user[node] = i
    groups = np.zeros(len(spans), _GROUP)
    for group in groups:
        group.particle, group.winner, group.best = -1, -1, -math.inf
    for closing in (False, True):
        for i, span in enumerate(spans):
            group = groups[root_of(parents, i)]
            if closing or span.particle != group.particle:
                if group.particle >= 0 and group.total > group.best + 1e-6:
                    group.winner, group.best = group.particle, group.total
                group.particle, group.total = -1 if closing else span.particle, 0.0
                group.entrants += not closing
            group.total += span.value
    kept, count = np.empty(len(spans), np.int64), 0
    for i, span in enumerate(spans):
        group = groups[root_of(parents, i)]
        # A particle with no path in the group has a total of zero.
        if span.particle == group.winner and (group.best > 0.0 or group.entrants == particles):
            kept[count], count = i, count + 1
    return Paths(spans[kept[:count]], paths.nodes)
