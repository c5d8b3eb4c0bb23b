"""Which further parts are of one body.

A body is convex, so no beam passes between two of its returns. Parts that no beam separates are one if they are close
for their size. Others are one only while they fit in the box that the body is known to have, or are a limb beside it.
"""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.numerics.compilation import inline, kernel, leaf
from phdpmb_ros.numerics.records import Record, record_type
from phdpmb_ros.numerics.sorting import order_of
from phdpmb_ros.segmentation.bodies.body import (
    LONG,
    NOBODY,
    SLACK,
    WIDEST,
    Returns,
    along,
    distance_to,
    has_course,
    is_another,
    is_compact,
    is_limb,
    side_of,
)
from phdpmb_ros.segmentation.bodies.parts import Parts, fitted_axis, span_of, stretch_of
from phdpmb_ros.segmentation.free_space import Sight, sees_through

GROUP = record_type(
    leader=np.int64,  # The part that it has joined, or itself.
    axis=np.complex128,  # The rest is set for a leader.
    low=(2,),
    high=(2,),
    solid=(2,),  # The sides, without the parts that a beam separates from the rest.
)
_ASPECT, _LONGEST_GAP, _PERSON = 3.0, 6.0, 0.7
"""A gap that cannot be seen may be so many times as long as what is seen, as a van is behind its front, up to the
second in metres. The third does not count of what is seen, since people walk one behind the other."""
_HEADROOM = 1.0
"""A part that is further above or below, such as the crown of a tree, is something else."""
_PROBES, _LEAKS = 12, 0.25
"""The places in a gap that are looked at, and the share of them that may be seen through, as through a window."""


@kernel
def join_parts(bodies: np.ndarray, returns: Returns, parts: Parts, sight: Sight) -> np.ndarray:
    """A GROUP for each part. `bodies` has the one that each is the main part of, or a blank."""
    groups, smallness = np.zeros(len(bodies), GROUP), np.empty(len(bodies))
    for place, part in enumerate(parts.records):
        groups[place].leader = NOBODY
        smallness[place] = -max(2 * part.radius, bodies[place].size[0], bodies[place].size[1])
        smallness[place] *= 100.0 if _stands_out(bodies[place], part) else 1.0
    for leader in order_of(smallness):
        if groups[leader].leader == NOBODY:
            group, rows = groups[leader], parts.rows[stretch_of(parts, leader)]
            group.leader, group.axis = leader, fitted_axis(returns.places, rows, bodies[leader])
            for side in range(2):
                group.low[side], group.high[side] = span_of(returns.places, rows, side_of(group.axis, side))
                group.solid[side] = group.high[side] - group.low[side]
            while _gather(groups, leader, bodies, returns, parts, sight):
                pass
    return groups


@inline
def _stands_out(body: Record, part: Record) -> bool:
    return body.moved or (has_course(body) and is_compact(body)) or part.foreground > 0.5


@inline
def _are_alike(part: Record, other: Record) -> bool:
    return (part.foreground > 0.5) == (other.foreground > 0.5)


@leaf
def _gather(groups: np.ndarray, leader: int, bodies: np.ndarray, returns: Returns, parts: Parts, sight: Sight) -> bool:
    """Whether the group has grown."""
    group, body, main, has_grown = groups[leader], bodies[leader], parts.records[leader], False
    seen = max(group.solid[0], group.solid[1])
    longest_gap = min(max(_ASPECT * (seen - _PERSON), SLACK / 2), _LONGEST_GAP) * returns.on_surfaces
    reach = max(seen + longest_gap, body.size[0] + body.size[1]) + SLACK
    for place, part in enumerate(parts.records):
        offset, other = part.middle - main.middle, bodies[place]
        if groups[place].leader != NOBODY or max(abs(offset.real), abs(offset.imag)) > reach + part.radius:
            continue
        is_above = max(part.bottom - main.top, main.bottom - part.top) > _HEADROOM and returns.on_surfaces
        if is_above or is_another(body, other):
            continue
        rows = parts.rows[stretch_of(parts, place)]
        (back, front), (right, left) = (
            span_of(returns.places, rows, group.axis),
            span_of(returns.places, rows, group.axis * 1j),
        )
        first, second = (
            max(front, group.high[0]) - min(back, group.low[0]),
            max(left, group.high[1]) - min(right, group.low[1]),
        )
        gap = math.hypot(
            max(back - group.high[0], group.low[0] - front, 0.0), max(right - group.high[1], group.low[1] - left, 0.0)
        )
        fits = body.scans > 0 and is_compact(body) and (_stands_out(body, main) or part.foreground < 0.5)
        fits = fits and max(first - body.size[0], second - body.size[1]) < SLACK
        fits = fits and distance_to(body, part.middle) < SLACK + math.sqrt(body.pp)
        fits = fits or (
            seen < LONG and gap < SLACK and is_limb(len(rows), main.stop - main.start) and _are_alike(main, part)
        )
        continues = gap < longest_gap and _keeps_shape(group, body, first, second, part.foreground > 0.5)
        if body.moved and body.lengthwise != NOBODY:
            across = along(part.middle - body.centre, side_of(body.axis, 1 - body.lengthwise))
            continues &= abs(across) < body.size[1 - body.lengthwise] / 2 + SLACK + math.sqrt(body.pp)
        if not (fits or continues) or _is_nearer_to_another(bodies, leader, part.middle):
            continue
        is_solid = returns.on_surfaces and not _are_seen_apart(returns, groups, parts, leader, place, sight)
        if fits or is_solid:
            groups[place].leader, has_grown = leader, True
            group.low[0], group.high[0] = min(back, group.low[0]), max(front, group.high[0])
            group.low[1], group.high[1] = min(right, group.low[1]), max(left, group.high[1])
            if is_solid:
                group.solid[0], group.solid[1] = first, second
    return has_grown


@leaf
def _is_nearer_to_another(bodies: np.ndarray, own: int, place: complex) -> bool:
    for other in bodies:
        if other.moved and distance_to(other, place) < min(SLACK, distance_to(bodies[own], place)):
            return is_another(bodies[own], other)
    return False


@inline
def _keeps_shape(group: Record, body: Record, first: float, second: float, is_foreground: bool) -> bool:
    """Whether a box of these sides is longer than the group's, but no wider than it, or than a vehicle would be."""
    lengthwise = body.lengthwise if body.lengthwise != NOBODY else int(second - group.solid[1] > first - group.solid[0])
    length, width = (second, first) if lengthwise else (first, second)
    known = max(group.high[1 - lengthwise] - group.low[1 - lengthwise], body.size[1 - lengthwise])
    return width < min(max(known + SLACK, length / _ASPECT * is_foreground), WIDEST + SLACK)


@leaf
def _are_seen_apart(returns: Returns, groups: np.ndarray, parts: Parts, leader: int, part: int, sight: Sight) -> bool:
    """By the group's nearest part."""
    nearest, least = leader, math.inf
    for place, each in enumerate(parts.records):
        if groups[place].leader == leader and abs(each.middle - parts.records[part].middle) - each.radius < least:
            nearest, least = place, abs(each.middle - parts.records[part].middle) - each.radius
    one, other = parts.rows[stretch_of(parts, nearest)], parts.rows[stretch_of(parts, part)]
    return _leaks(returns, one, other, sight) or _leaks(returns, other, one, sight)


@leaf
def _leaks(returns: Returns, rows: np.ndarray, others: np.ndarray, sight: Sight) -> bool:
    """Whether beams pass half way from some returns to the nearest of the others."""
    probes, through, places, heights = rows[:: len(rows) // _PROBES + 1], 0, returns.places, returns.heights
    for row in probes:
        partner, least = row, math.inf
        for other in others:
            offset = places[other] - places[row]
            squares = offset.real**2 + offset.imag**2 + (heights[other] - heights[row]) ** 2
            if squares < least:
                partner, least = other, squares
        through += sees_through(sight, (places[row] + places[partner]) / 2, (heights[row] + heights[partner]) / 2)
    return through > _LEAKS * len(probes)
