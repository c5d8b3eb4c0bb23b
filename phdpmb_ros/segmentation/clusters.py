"""Returns that belong together, and the box around them."""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.numerics.compilation import kernel, leaf
from phdpmb_ros.numerics.disjoint_sets import root_of, unite
from phdpmb_ros.numerics.records import record_type
from phdpmb_ros.numerics.sorting import order_of
from phdpmb_ros.numerics.spatial_index import ENTRY, MAX_NEIGHBOURS, build_index, find_near

CLUSTER = record_type(centre=(3,), size=(3,), yaw=float, count=np.int64, first=np.int64)
"""`size` is along its main axis, across it, and up. `first` is its first point."""

_STRIDE = 0.65
"""The furthest apart that a walker's legs are."""
_BOTH_LEGS = 0.55
"""The most that the widths of a walker's legs add up to. Two bodies, or two pairs of legs, are wider."""
_NOTCH = 0.08
"""How far a laser sees in between two bodies that touch."""
_SHOULDERS = 0.7, 1.4
"""The widths of two such bodies together."""


@kernel
def voxels_of(points: np.ndarray, side: float, height: float) -> tuple[np.ndarray, np.ndarray]:
    """The first point in each voxel that has any, and each point's place among those."""
    mask = 15
    while mask < 2 * len(points):
        mask = 2 * mask + 1
    table, keys = np.full(mask + 1, -1, np.int32), np.empty(len(points), np.int64)
    firsts, places, count = np.empty(len(points), np.int64), np.empty(len(points), np.int64), 0
    for i in range(len(points)):
        key = 0
        for axis in range(3):
            key = (key << 20) | (math.floor(points[i, axis] / (side if axis < 2 else height)) & 0xFFFFF)
        slot = ((key >> 40) * 73856093 + (key >> 20 & 0xFFFFF) * 19349663 + (key & 0xFFFFF)) & mask
        while table[slot] >= 0 and keys[table[slot]] != key:
            slot = (slot + 1) & mask
        if table[slot] < 0:
            table[slot], keys[count], firsts[count], count = count, key, i, count + 1
        places[i] = table[slot]
    return firsts[:count], places


@kernel
def link_points(points: np.ndarray, kinds: np.ndarray, least: float, per_metre: float, height: float) -> np.ndarray:
    """Each point's cluster, numbered from zero: points of one kind, joined by steps that may grow with the range.

    The points are along level axes from the sensor. A step may also go up or down by `height`.
    """
    index, found = build_index(points[:, 0].copy(), points[:, 1].copy()), np.empty(MAX_NEIGHBOURS, ENTRY)
    parents = np.arange(len(points))
    for i in range(len(points)):
        step = max(least, per_metre * math.sqrt(points[i, 0] ** 2 + points[i, 1] ** 2))
        for neighbour in found[: find_near(index, points[i, 0], points[i, 1], step, found)]:
            if kinds[neighbour.item] == kinds[i] and abs(points[neighbour.item, 2] - points[i, 2]) <= height + step:
                unite(parents, i, neighbour.item)
    return _numbered(parents)


@kernel
def _numbered(parents: np.ndarray) -> np.ndarray:
    labels, count = np.empty(len(parents), np.int64), 0
    for i in range(len(parents)):
        root = root_of(parents, i)
        labels[i], count = (count, count + 1) if root == i else (labels[root], count)
    return labels


@kernel
def describe(points: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """A CLUSTER record for each label."""
    count = 0
    for label in labels:
        count = max(count, label + 1)
    clusters, moments, bounds = np.zeros(count, CLUSTER), np.zeros((count, 2)), np.full((count, 6), -math.inf)
    for i, label in enumerate(labels):
        cluster = clusters[label]
        cluster.first, cluster.count = cluster.first if cluster.count else i, cluster.count + 1
        for axis in range(3):
            cluster.centre[axis] += (points[i, axis] - cluster.centre[axis]) / cluster.count
    for i, label in enumerate(labels):
        x, y = points[i, 0] - clusters[label].centre[0], points[i, 1] - clusters[label].centre[1]
        moments[label, 0], moments[label, 1] = moments[label, 0] + x * x - y * y, moments[label, 1] + 2 * x * y
    for label, cluster in enumerate(clusters):
        cluster.yaw = 0.5 * math.atan2(moments[label, 1], moments[label, 0])
        moments[label, 0], moments[label, 1] = math.cos(cluster.yaw), math.sin(cluster.yaw)
    for i, label in enumerate(labels):
        cosine, sine, x, y = moments[label, 0], moments[label, 1], points[i, 0], points[i, 1]
        for axis, along in enumerate((cosine * x + sine * y, cosine * y - sine * x, points[i, 2])):
            bounds[label, axis], bounds[label, axis + 3] = (
                max(bounds[label, axis], along),
                max(bounds[label, axis + 3], -along),
            )
    for label, cluster in enumerate(clusters):
        for axis in range(3):
            cluster.size[axis] = bounds[label, axis] + bounds[label, axis + 3]
    return clusters


@kernel
def split_bodies(points: np.ndarray, labels: np.ndarray, clusters: np.ndarray) -> np.ndarray:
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


@kernel
def join_parts(clusters: np.ndarray, kinds: np.ndarray) -> np.ndarray:
    """For each cluster, the object that it is part of. Nearest first, legs make pairs, and splinters join anything."""
    xs, ys = np.empty(len(clusters)), np.empty(len(clusters))
    widths, counts = np.empty(len(clusters)), np.empty(len(clusters))
    for i, cluster in enumerate(clusters):
        xs[i], ys[i], widths[i], counts[i] = cluster.centre[0], cluster.centre[1], cluster.size[0], cluster.count
    index, found = build_index(xs, ys), np.empty(8, ENTRY)
    pairs, distances, count = np.empty((8 * len(clusters), 2), np.int64), np.empty(8 * len(clusters)), 0
    for i in range(len(clusters)):
        for neighbour in found[: find_near(index, xs[i], ys[i], _STRIDE, found)]:
            j = neighbour.item
            if j > i and kinds[i] == kinds[j] and abs(clusters[i].centre[2] - clusters[j].centre[2]) < 2 * _STRIDE:
                pairs[count, 0], pairs[count, 1], distances[count], count = i, j, neighbour.distance, count + 1
    parents, paired = np.arange(len(clusters)), np.zeros(len(clusters), np.bool_)
    for pair in order_of(distances[:count]):
        i, j = root_of(parents, pairs[pair, 0]), root_of(parents, pairs[pair, 1])
        is_splinter = (
            4 * min(counts[i], counts[j]) < max(counts[i], counts[j]) and distances[pair] < (_STRIDE * 0.75) ** 2
        )
        are_legs = widths[i] + widths[j] < _BOTH_LEGS and not (paired[i] or paired[j])
        if i != j and (is_splinter or are_legs):
            unite(parents, i, j)
            root = min(i, j)
            paired[root] = paired[i] or paired[j] or not is_splinter
            widths[root], counts[root] = widths[i] + widths[j], counts[i] + counts[j]
    return _numbered(parents)
