"""What one scan's returns say of a body's size and centre.

A side is at least as long as what is seen of it, and exactly so if beams pass both of its ends. The centre is half a
side in from an end that beams pass.
"""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.numerics.compilation import inline, leaf
from phdpmb_ros.numerics.records import Record
from phdpmb_ros.segmentation.bodies.body import (
    NOBODY,
    SLACK,
    WIDEST,
    Returns,
    along,
    has_course,
    is_compact,
    is_long,
    side_of,
)
from phdpmb_ros.segmentation.bodies.parts import Parts, ends_of, fitted_axis, stretch_of
from phdpmb_ros.segmentation.free_space import Sight, sees_through

NOISE, NOISE_PER_METRE = 0.1, 0.02
"""Of a centre, in metres, and what each metre of length adds: a box's axis is good to a degree or two."""
_GROWING, _SHRINKING = 0.15, 1.0
"""The seconds in which a side follows what is seen of it. Parts are hidden far more often than others join."""
_GRAZING = 0.85
"""The cosine between a side and the beams, above which they are too far apart on it to find its far end."""
_STEADY_SCANS = 5
_SPEED, _SPEED_PER_METRE, _FASTEST = 1.5, 3.0, 12.0
"""The spread of a new body's velocity, in m/s: a walker's, and more for what is larger."""


@leaf
def measure(body: Record, group: Record, returns: Returns, parts: Parts, place: int, sight: Sight) -> None:
    """Update a predicted body, or a blank one, with all the returns of its group, which are one part."""
    rows, part, is_new = parts.rows[stretch_of(parts, place)], parts.records[place], body.scans == 0
    seconds = math.inf if is_new else abs(returns.stamp - body.stamp) * 1e-9
    sensor = complex(sight.pose[0].translation[0], sight.pose[0].translation[1])
    if is_new:
        body.axis, body.centre, body.born = group.axis, part.middle, returns.stamp
    body.axis = fitted_axis(returns.places, rows, body)
    if has_course(body):
        body.lengthwise = int(abs(along(body.velocity, body.axis * 1j)) > abs(along(body.velocity, body.axis)))
    centre = 0j
    for side in range(2):
        centre += side_of(body.axis, side) * _measure_side(body, group, side, returns, rows, sight, sensor, seconds)
    if not (is_long(body) and returns.on_surfaces):
        depth = 0.0
        for row in rows:
            depth += returns.depths[row] / len(rows)
        # The near half of a circle has its mean a quarter of pi radii before the centre.
        centre = part.middle + math.pi / 8 * depth * (part.middle - sensor) / max(abs(part.middle - sensor), 1e-9)
    body.tallness = _followed(body.tallness, part.top - part.bottom, seconds, True)
    body.height, body.measured, body.stamp = (part.top + part.bottom) / 2, centre, returns.stamp
    body.count, body.scans = _followed(body.count, len(rows), seconds, True), body.scans + 1
    _update_motion(body, is_new)


@leaf
def _measure_side(
    body: Record,
    group: Record,
    side: int,
    returns: Returns,
    rows: np.ndarray,
    sight: Sight,
    sensor: complex,
    seconds: float,
) -> float:
    """Returns the centre's place along it."""
    direction, places = side_of(body.axis, side), returns.places
    first, last = ends_of(places, rows, direction)
    low, high = along(places[first], direction), along(places[last], direction)
    has_low = not returns.on_surfaces or _ends_at(returns, first, -direction, sight, sensor)
    has_high = not returns.on_surfaces or _ends_at(returns, last, direction, sight, sensor)
    theirs = int(abs(along(group.axis * 1j, direction)) > abs(along(group.axis, direction)))
    before, seen = body.size[side], high - low - (group.high[theirs] - group.low[theirs] - group.solid[theirs])
    may_shrink = (has_low and has_high) or not (is_long(body) and is_compact(body))
    body.size[side] = _followed(before, max(seen, 0.0), seconds, may_shrink)
    if not (body.moved or has_course(body)):  # What stands is seen bit by bit, among its neighbours.
        body.size[side] = min(body.size[side], max(seen, 0.0) + 2 * SLACK)
    if side == body.lengthwise and not (has_low and has_high) and is_long(body):
        body.size[side] = max(
            body.size[side], min(body.size[1 - side], WIDEST)
        )  # What travels is at least as long as it is wide.
    beyond = along(sensor, direction)
    body.hidden[side] = has_low - has_high if has_low or has_high else (beyond < low) - (beyond > high)
    shift = body.hidden[side] * (body.size[side] - before) / 2 * (body.scans > 0) * is_long(body)
    body.centre += shift * direction
    body.doubt[side] = body.doubt[side] * math.exp(-seconds / _SHRINKING) + abs(shift) * (
        body.moved or has_course(body)
    )
    least, most = high - body.size[side] / 2, low + body.size[side] / 2
    if has_low != has_high:
        return most if has_low else least
    return (low + high) / 2 if has_low or least > most else min(max(along(body.centre, direction), least), most)


@inline
def _ends_at(returns: Returns, row: int, outward: complex, sight: Sight, sensor: complex) -> bool:
    """Whether the body is seen not to go on beyond a return."""
    ray = returns.places[row] - sensor
    if along(ray, outward) > _GRAZING * abs(ray):
        return False
    step = SLACK + 2 * abs(ray) * 2 * math.pi / sight.raster.columns
    return sees_through(sight, returns.places[row] + step * outward, returns.heights[row])


@inline
def _followed(known: float, seen: float, seconds: float, may_shrink: bool) -> float:
    if seen < known and not may_shrink:
        return known
    return seen + (known - seen) * math.exp(-seconds / (_GROWING if seen > known else _SHRINKING))


@inline
def _update_motion(body: Record, is_new: bool) -> None:
    length = max(body.size[0], body.size[1])
    noise = (NOISE + NOISE_PER_METRE * length) ** 2
    if is_new:
        body.centre, body.pp, body.vv = body.measured, noise, min(_SPEED + _SPEED_PER_METRE * length, _FASTEST) ** 2
        body.lengthwise = NOBODY
        return
    total, error = body.pp + noise, body.measured - body.centre
    body.jitter += (abs(error) ** 2 / (2 * total) - body.jitter) / min(body.scans - 1, _STEADY_SCANS)
    body.centre, body.velocity = body.centre + body.pp / total * error, body.velocity + body.pv / total * error
    body.pp, body.pv, body.vv = body.pp * noise / total, body.pv * noise / total, body.vv - body.pv**2 / total
