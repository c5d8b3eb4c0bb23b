"""Each state's box, class and movement: smoothed over its trajectory, or filtered for the present."""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.models.motion.flow import add_flow_to_velocity
from phdpmb_ros.numerics.compilation import inline, kernel, leaf
from phdpmb_ros.numerics.records import Record, copy, dimensions_of
from phdpmb_ros.numerics.trends import TREND, smooth_trends, trend_at, variance_after
from phdpmb_ros.smoothing.association.graph import NONE, TrackGraph
from phdpmb_ros.smoothing.extraction.echoes import share_of_object
from phdpmb_ros.smoothing.extraction.movement import stands
from phdpmb_ros.smoothing.extraction.states import StateTable
from phdpmb_ros.smoothing.extraction.statures import STATURE, WIDTH
from phdpmb_ros.smoothing.extraction.summaries import (
    AXIS,
    CHANNELS,
    HEIGHT,
    add_to_summary,
    channel_of,
    course_of,
    local_summary,
    open_summary,
)

_BOXES_LAST = 0.4
"""Seconds without a box after which the heading has mostly gone over to the course."""
_NO_SLIP = 0.35
"""A smaller angle between the boxes and the course is taken for the filtered course's lag in a turn."""
_MOSTLY = 0.5
"""An object's front is known if its votes come to this share of their weight: if three in four agree."""


@kernel
def add_attributes(graph: TrackGraph, tracks: np.ndarray, table: StateTable) -> None:
    """The rows of a track that is more likely an echo than an object get an existence of zero."""
    summary, rows, stop = local_summary(table.rows), table.rows, 0
    trends, counts = np.empty((CHANNELS, len(graph.scans) + 1), TREND), np.empty(CHANNELS, np.int64)
    while stop < len(rows):
        number, node = rows[stop].track, tracks[rows[stop].track].first
        counts[:] = 0
        open_summary(graph, node, summary)
        keep_trends(summary, trends, counts)
        while graph.nodes[node].after != NONE and (graph.attributed or summary.echo_share or not summary.moving):
            node = graph.nodes[node].after
            add_to_summary(graph, node, summary)
            keep_trends(summary, trends, counts)
        for channel in range(CHANNELS):
            smooth_trends(trends[channel, : counts[channel]])
        share = share_of_object(graph, node, summary)
        while stop < len(rows) and rows[stop].track == number:
            rows[stop].existence *= share if share > 0.5 else 0.0
            describe(graph.scans[rows[stop].scan], summary, trends, counts, rows[stop], table.gaussians[stop])
            stop += 1


@leaf
def keep_trends(summary: Record, trends: np.ndarray, counts: np.ndarray) -> None:
    """Append each channel that has been measured since. A second measurement at one stamp replaces the first."""
    for channel in range(CHANNELS):
        trend = channel_of(summary, channel)
        if trend.vv > 0.0:
            counts[channel] += counts[channel] == 0 or trends[channel, counts[channel] - 1].stamp != trend.stamp
            copy(trend, trends[channel, counts[channel] - 1])


@leaf
def describe(
    conditions: Record, summary: Record, trends: np.ndarray, counts: np.ndarray, row: Record, state: Record
) -> None:
    """Fill in a row, and make its state that of the box's centre, over the ground, in the image as it was taken."""
    row.label, row.moving = summary.labels[0], summary.moving
    row.height = trend_at(trends[HEIGHT, : counts[HEIGHT]], row.stamp)[0] if counts[HEIGHT] else 0.0
    for side in range(3):
        drifting = trends[side, : counts[side]]
        row.size[side] = math.exp(trend_at(drifting, row.stamp)[0]) if counts[side] else summary.size[side]
        if not row.size[side]:  # To a camera, an object is round.
            row.size[side] = summary.seen_size[STATURE if side == 2 else WIDTH]
    if conditions.anchor:
        growth = trend_at(trends[1, : counts[1]], row.stamp)[2] if counts[1] else 0.0
        state.mean[1] -= conditions.anchor * row.size[1]
        state.mean[dimensions_of(state) + 1] -= conditions.anchor * row.size[1] * growth
    add_flow_to_velocity(conditions, state)
    for i in range(2):
        state.mean[i] -= conditions.pan[i]
        state.mean[dimensions_of(state) + i] -= conditions.pan_rate[i]
    row.yaw, is_clear = course_of(state)
    if counts[AXIS]:
        axis, seconds, _ = trend_at(trends[AXIS, : counts[AXIS]], row.stamp)
        row.yaw = _heading(summary, axis, row.yaw, _share_of_course(seconds) * is_clear)


@leaf
def describe_present(summary: Record, row: Record, state: Record) -> None:
    """After `describe`: what is known of its shape and its heading, and whether it stands."""
    x, is_clear = dimensions_of(state), course_of(state)[1]
    row.cylinder = summary.roundness > 0.0 or (summary.size[0] == 0.0 and summary.seen_size[WIDTH] > 0.0)
    row.stationary = stands(summary, x) and not is_clear
    vx, vy, spread = state.mean[x], state.mean[x + 1], state.covariance
    across = vy * vy * spread[x, x] - 2 * vx * vy * spread[x, x + 1] + vx * vx * spread[x + 1, x + 1]
    has_course = (is_clear or summary.moving) and not row.stationary and across > 0.0
    row.yaw_variance, row.signless = across / (vx * vx + vy * vy) ** 2 if has_course else math.inf, False
    if summary.axis.vv > 0.0:
        seconds = (row.stamp - summary.axis.stamp) * 1e-9
        by_course = _share_of_course(seconds) * is_clear
        of_course = by_course * row.yaw_variance if is_clear else 0.0
        row.yaw_variance = (1.0 - by_course) * variance_after(summary.axis, seconds) + of_course
        row.signless = abs(summary.facing) <= _MOSTLY * summary.facing_weight


@inline
def _share_of_course(seconds_without_a_box: float) -> float:
    return -math.expm1(-((seconds_without_a_box / _BOXES_LAST) ** 2))


@inline
def _heading(summary: Record, axis: float, course: float, by_course: float) -> float:
    heading, slip = axis + math.pi * (summary.facing < 0.0), 0.5 * math.atan2(summary.slip[1], summary.slip[0])
    if abs(slip) > _NO_SLIP:  # It keeps pointing across its travel, to the side that it did.
        course += slip + math.pi * (math.cos(course + slip - heading) < 0.0)
    heading += by_course * math.atan2(math.sin(course - heading), math.cos(course - heading))
    return math.atan2(math.sin(heading), math.cos(heading))
