"""From tracks to a table of states: one row for each stamp of a trajectory."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from phdpmb_ros.datatypes.estimates import States, empty_names
from phdpmb_ros.numerics.compilation import kernel
from phdpmb_ros.numerics.records import layout_of, record_type
from phdpmb_ros.smoothing.association.graph import NONE, TrackGraph
from phdpmb_ros.smoothing.extraction.spans import is_hole

ROW = record_type(
    track=np.int64,
    scan=np.int64,
    stamp=np.int64,
    before=np.int64,  # The track's last node at or before the scan, and its first after. Either may be NONE.
    after=np.int64,
    height=float,
    yaw=float,
    size=(3,),
    label=np.int64,
    existence=float,
    alive=np.bool_,
    moving=np.bool_,
    yaw_variance=float,  # From here on, only for the present: see `ObjectSet`.
    signless=np.bool_,
    cylinder=np.bool_,
    stationary=np.bool_,
    coasting=np.bool_,
    age=float,
)


class StateTable(NamedTuple):
    rows: np.ndarray
    gaussians: np.ndarray
    sources: np.ndarray
    """By row and sensor: the detection's index in its message, or -1."""


@kernel
def lay_out(graph: TrackGraph, tracks: np.ndarray, spans: np.ndarray, stop: int) -> StateTable:
    """A row for the last scan of each stamp of each span, among the open scans before `stop`. No Gaussians yet."""
    nodes, scans, capacity = graph.nodes, graph.scans, 0
    for span in spans:
        capacity += max(min(span.last_scan + 1, stop) - max(span.first_scan, graph.first_open), 0)
    rows, sources, count = np.empty(capacity, ROW), np.full((capacity, graph.views.shape[1]), -1, np.int32), 0
    for number, track in enumerate(tracks):
        span, before, after, judged, hole = spans[number], NONE, track.first, NONE, False
        for scan in range(max(span.first_scan, graph.first_open), min(span.last_scan + 1, stop)):
            while after != NONE and nodes[after].scan <= scan:
                before, after = after, nodes[after].after
            if before != judged:
                judged, hole = before, is_hole(graph, before, after)
            if hole and scans[scan].stamp != nodes[before].stamp and scans[scan].stamp != nodes[after].stamp:
                continue
            if before != NONE and nodes[before].scan == scan:
                sources[count, scans[scan].sensor] = graph.detections[before].index
            if scan == span.last_scan or scan + 1 == len(scans) or scans[scan + 1].stamp != scans[scan].stamp:
                row, count = rows[count], count + 1
                row.track, row.scan, row.stamp, row.before, row.after = number, scan, scans[scan].stamp, before, after
                row.existence, row.alive = span.existence, scans[span.last_scan].stamp == scans[-1].stamp
    return StateTable(rows[:count], np.empty(count, graph.births.dtype), sources[:count])


def as_states(table: StateTable, ids: np.ndarray, class_names: Mapping[int, str], tags: np.ndarray | None) -> States:
    """`ids` and `tags` are by track."""
    rows = table.rows
    columns = _columns(rows, table.gaussians, layout_of(table.gaussians.dtype).dimensions)
    tracks, stamps, positions, velocities, covariances, yaws, existence, sizes, moving = columns
    classes = empty_names(len(rows))
    if class_names:
        labels, places = np.unique(rows["label"], return_inverse=True)
        classes = np.array([class_names.get(label, "") for label in labels.tolist()], object)[places]
    return States(
        ids=ids[tracks],
        stamps=stamps,
        positions=positions,
        velocities=velocities,
        covariances=covariances,
        yaws=yaws,
        detections=table.sources,
        existence=existence,
        classes=classes,
        sizes=sizes,
        moving=moving,
        tags=empty_names(len(rows)) if tags is None else tags[tracks],
    )


@kernel
def _columns(rows: np.ndarray, gaussians: np.ndarray, dimensions: int) -> tuple[np.ndarray, ...]:
    """In one pass over the records, where NumPy would take one for each field."""
    count = len(rows)
    tracks, stamps, moving = np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count, np.bool_)
    positions, velocities, sizes = np.empty((count, 3)), np.empty((count, 3)), np.empty((count, 3))
    yaws, existence, covariances = np.empty(count), np.empty(count), np.empty((count, 2 * dimensions, 2 * dimensions))
    for number, row in enumerate(rows):
        tracks[number], stamps[number], moving[number] = row.track, row.stamp, row.moving
        yaws[number], existence[number], gaussian = row.yaw, row.existence, gaussians[number]
        for i in range(3):
            positions[number, i] = gaussian.mean[i] if i < dimensions else row.height
            velocities[number, i] = gaussian.mean[dimensions + i] if i < dimensions else 0.0
            sizes[number, i] = row.size[i]
        for i in range(2 * dimensions):
            for j in range(2 * dimensions):
                covariances[number, i, j] = gaussian.covariance[i, j]
    return tracks, stamps, positions, velocities, covariances, yaws, existence, sizes, moving
