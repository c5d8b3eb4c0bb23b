"""What is known of people in a level slice: two legs make one, and two trunks that touch have a notch between them."""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.numerics.compilation import inline, kernel, leaf
from phdpmb_ros.numerics.disjoint_sets import unite
from phdpmb_ros.numerics.records import Record
from phdpmb_ros.numerics.sorting import order_of
from phdpmb_ros.numerics.spatial_index import ENTRY, build_index, find_near
from phdpmb_ros.segmentation.clusters import describe, numbered

_STRIDE = 0.65
"""The furthest apart that a walker's legs are."""
_BOTH_LEGS = 0.55
"""The most that the widths of a walker's legs add up to. Two bodies, or two pairs of legs, are wider."""
_NOTCH = 0.08
"""How far a laser sees in between two bodies that touch."""
_SHOULDERS = 0.7, 1.4
"""The widths of two such bodies together."""
_LEG, _THIN_SHARE, _MEMORY = 0.25, 0.25, 0.99
"""The scans show legs while that share of the movers' clusters is thinner than this. Each scan keeps so much of the
count."""


class Legs:
    def __init__(self) -> None:
        self._thin = self._all = 0.0

    def people(self, points: np.ndarray, labels: np.ndarray, is_foreground: np.ndarray, choice: str) -> np.ndarray:
        """The labels, with each person under one. `choice` is the parameter `legs`."""
        if choice == "never":
            return labels
        clusters = describe(points, labels)
        # Until something has moved, what is not yet known to be background has to do.
        weights = np.where(is_foreground[clusters["first"]], 1.0, 0.01) * (clusters["count"] > 2)
        self._thin = _MEMORY * self._thin + weights[clusters["size"][:, 0] < _LEG].sum()
        self._all = _MEMORY * self._all + weights.sum()
        labels = _split_trunks(points, labels, clusters)
        if choice == "auto" and self._thin < _THIN_SHARE * self._all:
            return labels
        clusters = describe(points, labels)
        return _pair(clusters, is_foreground[clusters["first"]])[labels]


@kernel
def _split_trunks(points: np.ndarray, labels: np.ndarray, clusters: np.ndarray) -> np.ndarray:
    """A laser's clusters, cut at the notch between two people who touch. Its points are in the order of its beams."""
    parted, count = labels.copy(), len(clusters)
    for label, cluster in enumerate(clusters):
        if _SHOULDERS[0] < cluster.size[0] < _SHOULDERS[1]:
            members, size = np.empty(cluster.count, np.int64), 0
            for i in range(cluster.first, len(labels)):
                if labels[i] == label:
                    members[size], size = i, size + 1
            cut = _notch(points, members)
            if cut > 0:
                for place in range(cut, size):
                    parted[members[place]] = count
                count += 1
    return parted


@leaf
def _notch(points: np.ndarray, members: np.ndarray) -> int:
    """The place, in the middle third, that lies furthest behind the line between its two sides' middles; or zero."""
    count, best, deepest = len(members), 0, _NOTCH
    for place in range(max(count // 3, 1), count - max(count // 3, 1)):
        sides = 0.0
        for i in (members[place // 2], members[(place + count) // 2]):
            sides += math.hypot(points[i, 0], points[i, 1]) / 2
        depth = math.hypot(points[members[place], 0], points[members[place], 1]) - sides
        if depth > deepest:
            best, deepest = place, depth
    return best


@inline
def _are_legs(one: Record, other: Record) -> bool:
    """A stray return at a leg's edge must not take the other leg's place."""
    is_stray = 4 * min(one.count, other.count) < max(one.count, other.count)
    return one.size[0] + other.size[0] < _BOTH_LEGS and not is_stray


@kernel
def _pair(clusters: np.ndarray, kinds: np.ndarray) -> np.ndarray:
    """For each cluster, the person that it is part of. The nearest legs make pairs first."""
    xs, ys = np.empty(len(clusters)), np.empty(len(clusters))
    for i, cluster in enumerate(clusters):
        xs[i], ys[i] = cluster.centre[0], cluster.centre[1]
    index, found = build_index(xs, ys), np.empty(8, ENTRY)
    pairs, distances, count = np.empty((8 * len(clusters), 2), np.int64), np.empty(8 * len(clusters)), 0
    for i in range(len(clusters)):
        for neighbour in found[: find_near(index, xs[i], ys[i], _STRIDE, found)]:
            j = neighbour.item
            if j > i and kinds[i] == kinds[j] and _are_legs(clusters[i], clusters[j]):
                pairs[count, 0], pairs[count, 1], distances[count], count = i, j, neighbour.distance, count + 1
    parents, is_paired = np.arange(len(clusters)), np.zeros(len(clusters), np.bool_)
    for pair in order_of(distances[:count]):
        i, j = pairs[pair, 0], pairs[pair, 1]
        if not (is_paired[i] or is_paired[j]):
            unite(parents, i, j)
            is_paired[i] = is_paired[j] = True
    return numbered(parents)
