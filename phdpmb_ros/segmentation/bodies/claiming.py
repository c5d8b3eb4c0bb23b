"""Each body finds its main part. Two that have come to touch share one."""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.numerics.compilation import inline, kernel, leaf
from phdpmb_ros.numerics.records import Record, record_type, with_room
from phdpmb_ros.numerics.sorting import order_of
from phdpmb_ros.numerics.spatial_index import ENTRY, MAX_NEIGHBOURS
from phdpmb_ros.segmentation.bodies.body import GLIMPSE, NOBODY, SLACK, Returns, distance_to, is_another, is_long
from phdpmb_ros.segmentation.bodies.parts import Parts, parts_near, stretch_of

_CLAIM = record_type(body=np.int64, part=np.int64, cost=float)
_GATE = 3.0
_SENIORITY = 1.0
"""In log odds: a mover's claim against that of something which may be background."""
_LEAST_SHARE = 0.3
"""Of its usual returns, which each has to get."""


@kernel
def claim_parts(bodies: np.ndarray, returns: Returns, parts: Parts, labels: np.ndarray) -> np.ndarray:
    """For each part, its body or NOBODY. A share of a part becomes a new one, and `labels` is changed to match."""
    claims, count, found = np.empty(len(bodies), _CLAIM), 0, np.empty(MAX_NEIGHBOURS, ENTRY)
    for number, body in enumerate(bodies):
        spread = math.sqrt(body.pp + (SLACK / _GATE) ** 2)
        reach = _GATE * spread + body.size[0] + body.size[1] + SLACK
        for entry in found[: parts_near(parts, body.centre, reach, found) if body.number != NOBODY else 0]:
            place, part = entry.item, parts.records[entry.item]
            if distance_to(body, part.middle) < _GATE * spread + part.radius / 2:
                claims = with_room(claims, count + 1)
                claims[count].body, claims[count].part, claims[count].cost = number, place, _cost(body, part, spread)
                count += 1
    costs, owners = np.empty(count), np.full(len(parts.records) + len(bodies), NOBODY)
    for i in range(count):
        costs[i] = claims[i].cost
    is_served, total, order = np.zeros(len(bodies), np.bool_), len(parts.records), order_of(costs)
    for i in order:
        if not is_served[claims[i].body] and owners[claims[i].part] == NOBODY:
            owners[claims[i].part], is_served[claims[i].body] = claims[i].body, True
    for i in order:
        number, place = claims[i].body, claims[i].part
        if not is_served[number] and _shares(
            bodies[owners[place]], bodies[number], returns, parts, labels, place, total
        ):
            owners[total], is_served[number], total = number, True, total + 1
    return owners[:total]


@inline
def _cost(body: Record, part: Record, spread: float) -> float:
    """Minus a log-likelihood: of where the part is, of how many returns it has, and of the body's being there."""
    outside = distance_to(body, part.middle) / spread
    off_centre = abs(part.middle - body.centre) / (spread + max(body.size[0], body.size[1]) / 2)
    area = (spread + body.size[0] / 4) * (spread + body.size[1] / 4)
    unlike = abs(math.log((part.stop - part.start) / body.count))
    return (
        (outside**2 + off_centre**2) / 2
        + math.log(area)
        + unlike
        + math.log1p(body.unseen / GLIMPSE)
        - _SENIORITY * body.moved
    )


@leaf
def _shares(
    owner: Record, rival: Record, returns: Returns, parts: Parts, labels: np.ndarray, part: int, new: int
) -> bool:
    """Whether the rival has taken the returns that are nearer to it, under the new label."""
    if not (owner.moved and rival.moved and is_another(owner, rival) and is_another(rival, owner)):
        return False
    own = taken = 0
    for row in parts.rows[stretch_of(parts, part)]:
        is_nearer = _is_nearer(rival, owner, returns.places[row])
        own, taken = own + (labels[row] == part and not is_nearer), taken + (labels[row] == part and is_nearer)
    if own < _LEAST_SHARE * owner.count or taken < _LEAST_SHARE * rival.count:
        return False
    for row in parts.rows[stretch_of(parts, part)]:
        if labels[row] == part and _is_nearer(rival, owner, returns.places[row]):
            labels[row] = new
    return True


@inline
def _is_nearer(body: Record, other: Record, place: complex) -> bool:
    if is_long(body) or is_long(other):
        return distance_to(body, place) < distance_to(other, place)
    return abs(place - body.centre) < abs(place - other.centre)
