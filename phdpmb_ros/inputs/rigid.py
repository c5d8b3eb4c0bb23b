"""Rigid motions, their rates of change, and their interpolation in time."""

from __future__ import annotations

from bisect import bisect_left
from math import atan2, cos, hypot, sin
from typing import NamedTuple

import numpy as np

from phdpmb_ros.datatypes.scan import SensorPose
from phdpmb_ros.datatypes.stamps import NANOSECONDS

# tf2 refuses a quaternion whose squared length is further from 1.
_LENGTH_TOLERANCE = 0.01


class Placement(NamedTuple):
    """A frame in its parent."""

    parent: str
    translation: tuple[float, ...]
    quaternion: tuple[float, ...]
    """x, y, z, w."""


class Motion(NamedTuple):
    """A 4 x 4 homogeneous transform and its derivative per second, which the product rule carries along a chain."""

    matrix: np.ndarray
    rate: np.ndarray

    def after(self, inner: Motion) -> Motion:
        return Motion(self.matrix @ inner.matrix, self.rate @ inner.matrix + self.matrix @ inner.rate)

    def inverse(self) -> Motion:
        matrix = np.eye(4)
        matrix[:3, :3] = self.matrix[:3, :3].T
        matrix[:3, 3] = -matrix[:3, :3] @ self.matrix[:3, 3]
        return Motion(matrix, -matrix @ self.rate @ matrix)

    def pose(self) -> SensorPose:
        return SensorPose(self.matrix[:3, :3].copy(), self.matrix[:3, 3].copy(), self.rate[:3, 3].copy())


STILL = Motion(np.eye(4), np.zeros((4, 4)))


class PlacementHistory:
    """One frame's placements over the last `span` nanoseconds."""

    def __init__(self, span: float) -> None:
        self.span = span
        self.stamps: list[int] = []
        self.placements: list[Placement] = []

    def add(self, stamp: int, placement: Placement) -> None:
        index = bisect_left(self.stamps, stamp)
        stop = index + (self.stamps[index : index + 1] == [stamp])
        self.stamps[index:stop], self.placements[index:stop] = [stamp], [placement]
        expired = bisect_left(self.stamps, self.stamps[-1] - self.span)
        del self.stamps[:expired], self.placements[:expired]

    def at(self, stamp: int) -> tuple[str, Motion] | None:
        """The parent and the motion in it, never extrapolated.

        At a placement's own stamp the rate is that of the interval before, which does not depend on what came since.
        """
        if not self.stamps or not self.stamps[0] <= stamp <= self.stamps[-1]:
            return None
        if len(self.stamps) == 1:
            return self.placements[0].parent, at_rest(self.placements[0])
        index = max(bisect_left(self.stamps, stamp), 1)
        (start, stop), (first, second) = self.stamps[index - 1 : index + 1], self.placements[index - 1 : index + 1]
        if first.parent != second.parent:
            current = second if stamp == stop else first
            return current.parent, at_rest(current)
        return first.parent, _between(first, second, (stamp - start) / (stop - start), (stop - start) / NANOSECONDS)


def is_rotation(quaternion: tuple[float, ...]) -> bool:
    return abs(sum(part * part for part in quaternion) - 1) < _LENGTH_TOLERANCE


def at_rest(placement: Placement) -> Motion:
    return Motion(_matrix(placement.translation, placement.quaternion), STILL.rate)


def _between(first: Placement, second: Placement, fraction: float, seconds: float) -> Motion:
    """Linear in position, and at a steady rate about one axis, the short way round."""
    *sine_axis, cosine = _product(_conjugate(first.quaternion), second.quaternion)
    sine = hypot(*sine_axis)
    half_angle = atan2(sine, abs(cosine)) * (1 if cosine >= 0 else -1)
    axis = [part / sine if sine else 0.0 for part in sine_axis]
    turn = (*(part * sin(fraction * half_angle) for part in axis), cos(fraction * half_angle))
    ends = list(zip(first.translation, second.translation))
    matrix = _matrix(tuple((1 - fraction) * a + fraction * b for a, b in ends), _product(first.quaternion, turn))
    x, y, z = (2 * half_angle / seconds * part for part in axis)
    rate = matrix @ np.array([[0, -z, y, 0], [z, 0, -x, 0], [-y, x, 0, 0], [0, 0, 0, 0]])
    rate[:3, 3] = [(b - a) / seconds for a, b in ends]
    return Motion(matrix, rate)


def _conjugate(quaternion: tuple[float, ...]) -> tuple[float, ...]:
    x, y, z, w = quaternion
    return -x, -y, -z, w


def _product(left: tuple[float, ...], right: tuple[float, ...]) -> tuple[float, ...]:
    (a, b, c, d), (x, y, z, w) = left, right
    return (
        d * x + a * w + b * z - c * y,
        d * y + b * w + c * x - a * z,
        d * z + c * w + a * y - b * x,
        d * w - a * x - b * y - c * z,
    )


def _matrix(translation: tuple[float, ...], quaternion: tuple[float, ...]) -> np.ndarray:
    x, y, z, w = quaternion
    scale = 2 / (x * x + y * y + z * z + w * w)
    return np.array(
        [
            [1 - scale * (y * y + z * z), scale * (x * y - z * w), scale * (x * z + y * w), translation[0]],
            [scale * (x * y + z * w), 1 - scale * (x * x + z * z), scale * (y * z - x * w), translation[1]],
            [scale * (x * z - y * w), scale * (y * z + x * w), 1 - scale * (x * x + y * y), translation[2]],
            [0.0, 0.0, 0.0, 1.0],
        ]
    )
