"""The part of the world that a picture should show."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

_STRAYS = 0.02
"""The share of the points, at each end of each side, that may lie outside: a laser sees far through a door."""
_ELONGATED = 1.5
"""A scene that is so many times as long as wide is turned to lie across the screen. Any other keeps x to the right."""
_NEARLY_SQUARE = 0.3
"""In radians. A scene that lies nearly along an axis is shown square to the grid."""
_ASPECT = 1.3
"""Of RViz's picture, beside its panel of displays."""
_NEAR = 5.0
"""In sizes of the scene. A sensor that seems further away is only the origin of a map, and is not shown."""


class Framing(NamedTuple):
    centre: np.ndarray
    height: float
    """How much of the ground the screen shows from bottom to top."""
    angle: float
    """Of the direction that points to the right."""


def frame_points(points: np.ndarray, sensor: np.ndarray, least: float) -> Framing:
    """Round (n, 3) points and the sensor's position. It shows at least a square with the side `least`."""
    middle = np.median(points, axis=0)
    places = (points - middle) @ [1, 1j, 0]
    places = places[np.abs(places) <= np.sort(np.abs(places))[-1 - int(_STRAYS * len(places))]]
    centred = places - places.mean()
    spread, stretch = np.mean(np.abs(centred) ** 2), np.mean(centred**2)
    is_elongated = spread + abs(stretch) > _ELONGATED**2 * (spread - abs(stretch))
    angle = float(np.angle(stretch)) / 2 if is_elongated else 0.0
    if abs(angle - (square := round(angle / (math.pi / 2)) * math.pi / 2)) < _NEARLY_SQUARE:
        angle = square
    turn = complex(math.cos(angle), -math.sin(angle))
    places, own = places * turn, (sensor - middle) @ [1, 1j, 0] * turn
    ends = np.quantile([places.real, places.imag], [_STRAYS, 1 - _STRAYS], axis=1)
    if abs(own) < _NEAR * max(np.ptp(ends, axis=0).max(), least):
        ends = np.vstack([ends, [own.real, own.imag]])
    centre, (length, width) = complex(*(ends.min(axis=0) + ends.max(axis=0)) / 2) / turn, np.ptp(ends, axis=0)
    return Framing(middle + np.array([centre.real, centre.imag, 0]), float(max(length / _ASPECT, width, least)), angle)
