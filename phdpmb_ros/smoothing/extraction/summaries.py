"""What a track's detections say of its box, class and movement, filtered into a TRACK_PRIOR record."""

from __future__ import annotations

import math

from phdpmb_ros.models.attributes import side_drift, side_noise
from phdpmb_ros.models.conditions import BEARING, POSITION
from phdpmb_ros.numerics.compilation import inline, leaf
from phdpmb_ros.numerics.numba_internals.intrinsics import record_on_stack
from phdpmb_ros.numerics.records import Record, copy, dimensions_of
from phdpmb_ros.numerics.trends import clear_line, update_trend
from phdpmb_ros.smoothing.association.graph import NONE, TrackGraph
from phdpmb_ros.smoothing.association.priors import TRACK_PRIOR
from phdpmb_ros.smoothing.extraction.echoes import note_witness
from phdpmb_ros.smoothing.extraction.movement import note_movement, note_recent_movement
from phdpmb_ros.smoothing.extraction.statures import note_box

HEIGHT, AXIS, CHANNELS = 3, 4, 5
"""The first three channels are the sides."""
_LEAST_SIDE_NOISE = 0.005
_GROWTH, _GROWTH_DRIFT = 0.3, 0.15
"""Of a box in an image, as shares of it in a second. Someone who walks up to a camera grows at 0.2 to 0.5."""
_CLIMB, _CLIMB_DRIFT, _BUMPS = 0.1, 0.15, 0.05
"""The road is flatter than it is wide: these are shares of `birth.speed_std` and of `motion.noise`."""
_YAW_NOISE, _TURN_RATE, _TURN_DRIFT = 0.05, 0.5, 0.3
"""In radians and seconds. The noise is for a sensor with no `yaw_std`."""
_CLEAR = 3.0
"""A course is clear once the speed is so many times its error."""
_TRAVEL_VOTES = 2.0
"""A clear course outvotes a box."""
_VOTE_MEMORY = 0.95
_BODY_MEMORY = 0.8
"""A body's size already holds all that has been seen of it, so only the last few count."""
_NEVER = -(2**62)
local_summary = record_on_stack(lambda _: TRACK_PRIOR)


@inline
def channel_of(summary: Record, channel: int) -> Record:
    if channel < HEIGHT:
        return summary.length if channel == 0 else summary.width if channel == 1 else summary.tallness
    return summary.height if channel == HEIGHT else summary.axis


@inline
def course_of(state: Record) -> tuple[float, bool]:
    """The direction of travel, and whether it is clear."""
    x = dimensions_of(state)
    variance = state.covariance[x, x] + state.covariance[x + 1, x + 1]
    is_clear = state.mean[x] ** 2 + state.mean[x + 1] ** 2 > _CLEAR**2 * variance / 2
    return math.atan2(state.mean[x + 1], state.mean[x]), is_clear


@leaf
def open_summary(graph: TrackGraph, first: int, summary: Record) -> None:
    """Start from a track's first node."""
    if graph.nodes[first].prior != NONE:
        copy(graph.priors[graph.nodes[first].prior], summary)
        return
    summary.first_stamp = summary.stamp = graph.nodes[first].stamp
    summary.detections, summary.restlessness, summary.moving = 0, 0.0, False
    summary.facing = summary.facing_weight = summary.roundness = summary.slip[0] = summary.slip[1] = 0.0
    clear_line(summary.lately)
    summary.placed_stamp, summary.variance, summary.echo_share = _NEVER, 0.0, 0.0
    for i in range(2):
        summary.seen_size[i] = summary.seen_weight[i] = 0.0
    for channel in range(CHANNELS):
        channel_of(summary, channel).vv = 0.0
    for i in range(4):
        summary.votes[i], summary.labels[i] = 0.0, 0
    for i in range(3):
        summary.size[i] = summary.size_weight[i] = 0.0
    add_to_summary(graph, first, summary)


@leaf
def add_to_summary(graph: TrackGraph, node: int, summary: Record) -> None:
    detection, conditions = graph.detections[node], graph.scans[graph.nodes[node].scan]
    summary.stamp = graph.nodes[node].stamp
    if detection.label != 0:
        _vote(summary, detection.label)
    if conditions.measures == BEARING:  # Too many things share a direction for it to vouch for one.
        return
    note_witness(conditions, summary)
    if conditions.measures == POSITION:
        _add_height(conditions, detection.position[2], detection.variance, summary)
        _add_box(conditions, detection, graph.forward[node].gaussian, summary)
    else:
        middle, variance = note_box(conditions, detection, graph.forward[node].gaussian, summary)
        # A laser's or a radar's z is not the middle of its object.
        if not conditions.is_aid or summary.size[2] > 0.0 or summary.detections == 0:
            _add_height(conditions, middle, variance, summary)
    if not conditions.is_aid:
        seconds = (summary.stamp - summary.placed_stamp) * 1e-9 if summary.placed_stamp != _NEVER else 0.0
        note_recent_movement(detection, seconds, summary)
        summary.placed_stamp = summary.stamp
        if not summary.moving:
            note_movement(graph, node, summary)


@inline
def _add_height(conditions: Record, z: float, variance: float, summary: Record) -> None:
    noise = conditions.cruise_noise
    walk, bend, climb = (_BUMPS * noise) ** 2, (_CLIMB_DRIFT * noise) ** 2, _CLIMB * conditions.speed_std
    update_trend(summary.height, summary.stamp, z, variance, walk, bend, climb, 0.0)


@inline
def _add_box(conditions: Record, detection: Record, state: Record, summary: Record) -> None:
    summary.roundness += 1.0 if detection.cylinder else -1.0 if detection.size[0] > 0.0 else 0.0
    for side in range(3):
        if detection.size[side] > 0.0:
            _add_side(conditions, detection, side, summary)
    if math.isfinite(detection.yaw):
        _add_yaw(conditions, detection, state, summary)


@leaf
def _add_side(conditions: Record, detection: Record, side: int, summary: Record) -> None:
    weight, kept = (1.0, _BODY_MEMORY) if detection.partial else (1.0 / detection.variance, 1.0)
    summary.size_weight[side] = kept * summary.size_weight[side] + weight
    summary.size[side] += (detection.size[side] - summary.size[side]) * weight / summary.size_weight[side]
    if conditions.size_drift > 0.0:
        noise = max(side_noise(conditions, detection, side), _LEAST_SIDE_NOISE) ** 2
        value, walk = math.log(detection.size[side]), side_drift(conditions, side)
        update_trend(channel_of(summary, side), summary.stamp, value, noise, walk, _GROWTH_DRIFT**2, _GROWTH, 0.0)


@leaf
def _add_yaw(conditions: Record, detection: Record, state: Record, summary: Record) -> None:
    noise = ((conditions.yaw_std or _YAW_NOISE) * (1.0 + detection.doubt)) ** 2
    update_trend(summary.axis, summary.stamp, detection.yaw, noise, 0.0, _TURN_DRIFT**2, _TURN_RATE, math.pi)
    course, is_clear = course_of(state)
    if is_clear or not detection.signless:  # Otherwise nothing new is known of its front, and nothing is forgotten.
        summary.facing, summary.facing_weight = _VOTE_MEMORY * summary.facing, _VOTE_MEMORY * summary.facing_weight
    if not detection.signless:
        summary.facing += math.cos(detection.yaw - summary.axis.value)
        summary.facing_weight += 1.0
    if is_clear:
        slip = summary.axis.value - course
        summary.facing += _TRAVEL_VOTES * math.cos(slip) ** 3
        summary.facing_weight += _TRAVEL_VOTES * abs(math.cos(slip)) ** 3
        summary.slip[0] = _VOTE_MEMORY * summary.slip[0] + math.cos(2 * slip)
        summary.slip[1] = _VOTE_MEMORY * summary.slip[1] + math.sin(2 * slip)


@leaf
def _vote(summary: Record, label: int) -> None:
    """Count a class. The leader is kept first, and a fifth class takes over the count of the last."""
    place = 0
    while place < len(summary.labels) - 1 and summary.labels[place] != label and summary.labels[place] != 0:
        place += 1
    votes = summary.votes[place] + 1.0
    while place > 0 and votes > summary.votes[place - 1]:
        summary.labels[place], summary.votes[place] = summary.labels[place - 1], summary.votes[place - 1]
        place -= 1
    summary.labels[place], summary.votes[place] = label, votes
