"""What a camera's boxes say of their object's own size, and where its middle is."""

from __future__ import annotations

import math

from phdpmb_ros.models.conditions import BOX
from phdpmb_ros.models.sensors.sightings import FEET, HEAD, linearise_sighting, near_side, offset_of, span_of
from phdpmb_ros.numerics.compilation import inline, leaf
from phdpmb_ros.numerics.records import Record, local_likelihood

WIDTH, STATURE = 0, 1
SAME_ERROR = 10.0
"""The error of a height is the same in every box, so its variance counts for about as many as a state rests on."""
_POSTURE = 0.03
"""The share by which a person's height changes as they walk, or with the side that they are seen from."""
_RANGE_LASTS = 500_000_000
"""Nanoseconds after a position in which a box teaches the height. Later, the range itself rests on the height."""


@inline
def own_height(conditions: Record, summary: Record) -> tuple[float, float]:
    """The mean and the variance, from the usual heights and a TRACK_PRIOR record's boxes."""
    usual = conditions.object_height_std**-2.0
    weight = usual + summary.seen_weight[STATURE]
    total = usual * conditions.object_height + summary.seen_weight[STATURE] * summary.seen_size[STATURE]
    return total / weight, 1.0 / weight


@inline
def keep_stature(summary: Record, forward: Record) -> None:
    """For the association of later scans."""
    weight, height = summary.seen_weight[STATURE], summary.seen_size[STATURE]
    if weight > 0.0:
        forward.stature, forward.stature_variance = height, SAME_ERROR / weight + (_POSTURE * height) ** 2


@leaf
def note_box(conditions: Record, detection: Record, state: Record, summary: Record) -> tuple[float, float]:
    """Add a box to a TRACK_PRIOR record, given the filtered state there. Returns the z of its middle, and its variance.

    Until the height is known, a box that fits no usual height is taken to have an odd one, and not hidden feet.
    """
    distance, likelihood = offset_of(conditions, state)[2], local_likelihood(state)
    height, variance = own_height(conditions, summary)
    ends = linearise_sighting(conditions, detection, state, height, variance, likelihood)
    near, noise = distance * near_side(conditions, detection), 2 * (distance * detection.edge_std) ** 2
    _average(summary, WIDTH, near * detection.width, (distance * detection.azimuth_std) ** -2.0)
    is_whole = detection.feet_hidden < 1.0 and not detection.head_cut
    if conditions.measures == BOX:
        has_range = conditions.is_aid and conditions.stamp - summary.placed_stamp < _RANGE_LASTS
        if is_whole and has_range and (ends != 0 or summary.seen_weight[STATURE] == 0.0):
            _average(summary, STATURE, near * span_of(detection), 1.0 / noise)
        if summary.seen_weight[STATURE] == 0.0:
            summary.seen_size[STATURE] = height
        middle = conditions.origin[2] + near * (math.tan(detection.head) + math.tan(detection.feet)) / 2
        return middle, noise / 4 + (distance * conditions.tilt_std) ** 2 + (0.0 if ends == FEET + HEAD else height**2)
    if is_whole and ends & FEET:
        top = conditions.origin[2] + distance * math.tan(detection.head)
        _average(summary, STATURE, top - conditions.ground_height, 1.0 / noise)
    return conditions.ground_height + own_height(conditions, summary)[0] / 2, noise / 4


@inline
def _average(summary: Record, side: int, value: float, weight: float) -> None:
    summary.seen_weight[side] += weight
    summary.seen_size[side] += (value - summary.seen_size[side]) * weight / summary.seen_weight[side]
