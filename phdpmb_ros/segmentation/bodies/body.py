"""A body: a box that moves at a steady velocity, and whose sides are learnt."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from phdpmb_ros.numerics.compilation import inline, kernel
from phdpmb_ros.numerics.records import Record, copy, record_type

BODY = record_type(
    number=np.int64,
    born=np.int64,
    stamp=np.int64,  # Of its last returns.
    unseen=float,  # The seconds since, once it is predicted.
    scans=np.int64,
    count=float,  # The usual number of its returns.
    centre=np.complex128,  # Places in the level plane are complex numbers.
    velocity=np.complex128,
    pp=float,  # The covariance of position and velocity, along any axis.
    pv=float,
    vv=float,
    jitter=float,  # The mean squared error of its predictions, over what that covariance expects.
    axis=np.complex128,  # The direction of its first side. The second is a quarter turn on.
    size=(2,),
    tallness=float,
    lengthwise=np.int64,  # The side that lies along its travel; -1 until that is known.
    measured=np.complex128,  # Its centre by the last scan alone.
    height=float,
    hidden=(2,),  # For each side, the direction in which the last scan could not see it end: -1, 1, or 0 for neither.
    doubt=(2,),  # For each side, how far the centre has lately been moved by a change of size.
    origin=np.complex128,  # Where it first stood out from the background.
    moved=np.bool_,  # Whether it has since come from somewhere else.
    vacated=float,  # The votes of later scans on the spots where it was.
)
NOBODY = -1
LONG = 1.2
"""A shorter body, such as a walker, is taken to be round."""
SLACK = 0.25
"""How far returns may lie outside their body's box, in metres: a swinging arm, or a mirror."""
WIDEST = 2.6
BROADEST = WIDEST + 2 * SLACK
"""No road vehicle is wider than the first, nor do its returns spread over more than the second."""
_AGILITY = 2.0
"""How far a velocity drifts in one second, in m/s: someone who stops dead, or a car in a tight turn."""
_COASTING, GLIMPSE, _MEMORY, _STROLL = 1.5, 0.5, 30.0, 0.5
"""In seconds unseen: a mover goes on for the first, and anything else is forgotten after the second. Someone who was
slower than the last, in m/s, may stand hidden behind others until the third."""
_NARROWEST, _PEER = 0.35, 0.3
"""Two people's centres are never closer, and a limb or a bag has less than that share of a person's returns."""
_CLEAR = 2.0
"""A course is clear once the speed is so many times its error."""


class Returns(NamedTuple):
    """Of one scan, in the fixed frame."""

    stamp: int
    places: np.ndarray
    heights: np.ndarray
    is_foreground: np.ndarray
    depths: np.ndarray
    """The width of the cluster that each is on, which is how deep a round thing is. Zero if they lie all through it."""
    on_surfaces: bool
    """False for a radar, whose points lie anywhere in a body, and which shows no free space."""


@inline
def side_of(axis: complex, side: int) -> complex:
    return axis * 1j if side else axis


@inline
def along(place: complex, direction: complex) -> float:
    return place.real * direction.real + place.imag * direction.imag


@inline
def is_long(body: Record) -> bool:
    return max(body.size[0], body.size[1]) > LONG


@inline
def is_compact(body: Record) -> bool:
    """Whether it can be taken to fill its box. Walls and hedges that touch outline whole blocks."""
    return min(body.size[0], body.size[1]) < BROADEST


@inline
def has_course(body: Record) -> bool:
    return body.scans > 2 and abs(body.velocity) ** 2 > _CLEAR**2 * body.vv * max(body.jitter, 1.0)


@inline
def is_another(body: Record, other: Record) -> bool:
    """Whether the other has shown itself to be an object of its own, and no part of this one."""
    if not ((other.moved or (other.scans > 2 and not is_long(body))) and other.unseen < GLIMPSE):
        return False
    if other.moved and not body.moved and not is_limb(other.count, body.count):
        return True
    if is_long(body):
        return abs(body.velocity - other.velocity) ** 2 > _CLEAR * (body.vv + other.vv)
    return abs(body.centre - other.centre) > _NARROWEST and not is_limb(other.count, body.count)


@inline
def is_limb(count: float, of: float) -> bool:
    return count < _PEER * of


@inline
def distance_to(body: Record, place: complex) -> float:
    """From its box; zero inside."""
    local = (place - body.centre) / body.axis
    return math.hypot(max(abs(local.real) - body.size[0] / 2, 0.0), max(abs(local.imag) - body.size[1] / 2, 0.0))


@inline
def quarter_turns_off(axis: complex, direction: complex) -> float:
    """The angle from a direction to the nearest side of a box."""
    return cmath.phase((axis / direction) ** 4) / 4


@kernel
def predicted(known: np.ndarray, stamp: int) -> np.ndarray:
    """Each as of a stamp. One that is forgotten by then has the number NOBODY."""
    bodies = np.empty(len(known), BODY)
    for i, body in enumerate(bodies):
        copy(known[i], body)
        seconds, drift = abs(stamp - body.stamp) * 1e-9, _AGILITY**2
        may_stand = not is_long(body) and abs(body.velocity) < _STROLL
        body.unseen = seconds
        if seconds > (GLIMPSE if not body.moved else _MEMORY if may_stand else _COASTING):
            body.number = NOBODY
        elif seconds > _COASTING:
            body.velocity, body.pp, body.pv, body.vv = 0.0, (SLACK / 3) ** 2, 0.0, drift
        else:
            body.centre += body.velocity * (stamp - body.stamp) * 1e-9
            body.pp += 2 * seconds * body.pv + seconds**2 * body.vv + drift * seconds**3 / 3
            body.pv += seconds * body.vv + drift * seconds**2 / 2
            body.vv += drift * seconds
    return bodies
