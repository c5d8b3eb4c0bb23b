"""Returns that touch, and the box around them."""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.numerics.compilation import kernel
from phdpmb_ros.numerics.disjoint_sets import root_of, unite
from phdpmb_ros.numerics.records import record_type
from phdpmb_ros.numerics.spatial_index import ENTRY, MAX_NEIGHBOURS, build_index, find_near

CLUSTER = record_type(centre=(3,), size=(3,), yaw=float, count=np.int64, first=np.int64)
"""`size` is along its main axis, across it, and up. `first` is its first point."""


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
    return numbered(parents)


@kernel
def numbered(parents: np.ndarray) -> np.ndarray:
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
