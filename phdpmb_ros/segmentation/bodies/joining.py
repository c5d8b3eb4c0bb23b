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
from phdpmb_ros.numerics.spatial_index import ENTRY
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
    is_long,
    side_of,
)
from phdpmb_ros.segmentation.bodies.parts import Parts, fitted_axis, parts_near, span_of, stretch_of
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
_MOST_PARTS = 128
"""A limit on work, as in falling snow: only the nearest are tried."""
_HEADROOM = 1.0
"""A part that is further above or below, such as the crown of a tree, is something else."""
_PROBES, _LEAKS = 12, 0.25
"""The places in a gap that are looked at, and the share of them that may be seen through, as through a window."""


@kernel
def join_parts(bodies: np.ndarray, returns: Returns, parts: Parts, sight: Sight) -> np.ndarray:
    """A GROUP for each part. `bodies` has the one that each is the main part of, or a blank.

    Long movers lead first, then whatever else stands out from the background, and the larger before the smaller.
    """
    groups, smallness, found = np.zeros(len(bodies), GROUP), np.empty(len(bodies)), np.empty(_MOST_PARTS, ENTRY)
    for place, part in enumerate(parts.records):
        groups[place].leader = NOBODY
        smallness[place] = -max(2 * part.radius, bodies[place].size[0], bodies[place].size[1])
        smallness[place] *= 100.0 ** (
            _stands_out(bodies[place], part) + (bodies[place].moved and is_long(bodies[place]))
        )
    for leader in order_of(smallness):
        if groups[leader].leader == NOBODY:
            group, rows = groups[leader], parts.rows[stretch_of(parts, leader)]
            group.leader, group.axis = leader, fitted_axis(returns.places, rows, bodies[leader])
            for side in range(2):
                group.low[side], group.high[side] = span_of(returns.places, rows, side_of(group.axis, side))
                group.solid[side] = group.high[side] - group.low[side]
            while _gather(groups, leader, bodies, returns, parts, sight, found):
                pass
    return groups


@inline
def _stands_out(body: Record, part: Record) -> bool:
    return body.moved or (has_course(body) and is_compact(body)) or part.foreground > 0.5


@leaf
def _gather(
    groups: np.ndarray, leader: int, bodies: np.ndarray, returns: Returns, parts: Parts, sight: Sight, found: np.ndarray
) -> bool:
    """Whether the group has grown."""
    group, body, main, has_grown = groups[leader], bodies[leader], parts.records[leader], False
    seen = max(group.solid[0], group.solid[1])
    reach = max(1.5 * seen + _longest_gap(group, body), body.size[0] + body.size[1]) + 2 * SLACK
    near = found[: parts_near(parts, main.middle, reach, found)]
    for entry in near:
        part, both = parts.records[entry.item], groups[entry.item]
        is_above = max(part.bottom - main.top, main.bottom - part.top) > _HEADROOM and returns.on_surfaces
        if both.leader != NOBODY or is_above or is_another(body, bodies[entry.item]):
            continue
        gap = _outline(group, returns.places, parts.rows[stretch_of(parts, entry.item)], both)
        fits = _fits(body, both, main, part) or (seen < LONG and gap < SLACK and _is_limb_of(part, main))
        continues = returns.on_surfaces and gap < _longest_gap(group, body) and _keeps_shape(group, body, both, part)
        if (fits or continues) and not _is_nearer_to_another(bodies, leader, part.middle, near):
            is_solid = returns.on_surfaces and not _are_seen_apart(
                returns, groups, parts, leader, entry.item, sight, near
            )
            if fits or is_solid:
                both.leader, has_grown = leader, True
                for side in range(2):
                    group.low[side], group.high[side] = both.low[side], both.high[side]
                    group.solid[side] = both.solid[side] if is_solid else group.solid[side]
    return has_grown


@inline
def _longest_gap(group: Record, body: Record) -> float:
    """By a mover's width, once more than a flat side has been seen: a cyclist is long, but hides no further part."""
    seen = max(group.solid[0], group.solid[1])
    if body.moved and body.lengthwise != NOBODY and body.size[1 - body.lengthwise] > SLACK:
        seen = min(seen, body.size[1 - body.lengthwise] + SLACK)
    return min(max(_ASPECT * (seen - _PERSON), SLACK / 2), _LONGEST_GAP)


@leaf
def _outline(group: Record, places: np.ndarray, rows: np.ndarray, both: Record) -> float:
    """Set `both` to the box round a group and some returns, along the group's axes. Returns the gap between the two."""
    squares = 0.0
    for side in range(2):
        low, high = span_of(places, rows, side_of(group.axis, side))
        both.low[side], both.high[side] = min(low, group.low[side]), max(high, group.high[side])
        both.solid[side] = both.high[side] - both.low[side]
        squares += max(low - group.high[side], group.low[side] - high, 0.0) ** 2
    return math.sqrt(squares)


@inline
def _fits(body: Record, both: Record, main: Record, part: Record) -> bool:
    """In the body's known box. What may be background takes nothing that stands out."""
    if not (body.scans > 0 and is_compact(body) and (_stands_out(body, main) or part.foreground < 0.5)):
        return False
    is_small_enough = max(both.solid[0] - body.size[0], both.solid[1] - body.size[1]) < SLACK
    return is_small_enough and distance_to(body, part.middle) < SLACK + math.sqrt(body.pp)


@inline
def _is_limb_of(part: Record, main: Record) -> bool:
    return is_limb(part.stop - part.start, main.stop - main.start) and (part.foreground > 0.5) == (
        main.foreground > 0.5
    )


@leaf
def _is_nearer_to_another(bodies: np.ndarray, own: int, place: complex, near: np.ndarray) -> bool:
    for entry in near:
        other = bodies[entry.item]
        if other.moved and distance_to(other, place) < min(SLACK, distance_to(bodies[own], place)):
            return is_another(bodies[own], other)
    return False


@inline
def _keeps_shape(group: Record, body: Record, both: Record, part: Record) -> bool:
    """Whether the part makes the group longer, but no wider than it is, or than a vehicle of that length would be."""
    across = 1 - body.lengthwise
    if body.lengthwise == NOBODY:
        across = int(both.solid[1] - group.solid[1] <= both.solid[0] - group.solid[0])
    elif body.moved:
        beside = abs(along(part.middle - body.centre, side_of(body.axis, across))) - body.size[across] / 2
        if beside > SLACK + math.sqrt(body.pp):
            return False
    known = max(group.high[across] - group.low[across], body.size[across])
    usual = both.solid[1 - across] / _ASPECT * (part.foreground > 0.5)
    return both.solid[across] < min(max(known + SLACK, usual), WIDEST + SLACK)


@leaf
def _are_seen_apart(
    returns: Returns, groups: np.ndarray, parts: Parts, leader: int, part: int, sight: Sight, near: np.ndarray
) -> bool:
    """By the group's nearest part."""
    nearest, least = leader, math.inf
    for entry in near:
        each = parts.records[entry.item]
        if groups[entry.item].leader == leader and abs(each.middle - parts.records[part].middle) - each.radius < least:
            nearest, least = entry.item, abs(each.middle - parts.records[part].middle) - each.radius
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
