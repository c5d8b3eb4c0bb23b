"""A calibrated camera: which ray each pixel sees."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np

from phdpmb_ros.errors import InputError

_TABLE_STEPS = 4096
"""Between them the lens is taken to be linear, which errs by under a hundredth of a pixel."""
_TANGENTIAL_ROUNDS = 3
_WORST_CONDITION = 1e10


@dataclass(frozen=True, eq=False)
class Camera:
    """In the frame of its sensor."""

    to_plane: np.ndarray
    """3 by 3: from a pixel to its ray or, with a lens, to the point of the plane z = 1 that the lens bends it to."""
    size: tuple[float, float]
    """Of the image, in pixels."""
    centre: np.ndarray = field(default_factory=lambda: np.zeros(3))
    lens: tuple[float, ...] = ()
    """OpenCV's k1, k2, p1, p2, k3, k4, k5, k6; or for a fisheye k1 to k4. Empty for none."""
    is_fisheye: bool = False
    rotation: np.ndarray = field(default_factory=lambda: np.eye(3))
    """From the lens's axes to the sensor's."""

    def rays(self, pixels: np.ndarray) -> np.ndarray:
        """Of unit length, for pixels along the last axis."""
        rays = pixels @ self.to_plane[:, :2].T + self.to_plane[:, 2]
        if self.lens:
            rays = self._through_lens(rays[..., 0] + 1j * rays[..., 1]) @ self.rotation.T
        return rays / np.sqrt(np.square(rays).sum(axis=-1, keepdims=True))

    def _through_lens(self, seen: np.ndarray) -> np.ndarray:
        tangential, radial = 0 if self.is_fisheye else self.lens[3] + 1j * self.lens[2], seen
        for _ in range(_TANGENTIAL_ROUNDS if tangential else 0):
            point = np.tan(np.interp(np.abs(radial), *self._table)) * np.exp(1j * np.angle(radial))
            radial = seen - 2 * tangential * np.abs(point) ** 2 - np.conj(tangential) * point**2
        angles = np.interp(np.abs(radial), *self._table)
        across = np.sin(angles) * np.exp(1j * np.angle(radial))
        return np.stack([across.real, across.imag, np.cos(angles)], axis=-1)

    @cached_property
    def _table(self) -> tuple[np.ndarray, np.ndarray]:
        """Radii in the plane, and their rays' angles from the axis. It ends where the polynomial turns back."""
        angles = np.linspace(0, math.pi if self.is_fisheye else math.pi / 2, _TABLE_STEPS, endpoint=False)
        if self.is_fisheye:
            radii = angles * np.polyval([*self.lens[::-1], 1], angles**2)
        else:
            (k1, k2, _, _, k3, k4, k5, k6), plain = self.lens, np.tan(angles)
            radii = plain * np.polyval([k3, k2, k1, 1], plain**2) / np.polyval([k6, k5, k4, 1], plain**2)
        stop = 1 + int(np.argmin(np.append(np.diff(radii) > 0, False)))
        return radii[:stop], angles[:stop]


def inverse_of(matrix: np.ndarray) -> np.ndarray:
    """Of a camera's 3 by 3 matrix, whose sign may be either. Rays then point ahead."""
    if not matrix.any():
        raise InputError("it is all zeros, as for a camera that has not been calibrated")
    if not np.isfinite(matrix).all():
        raise InputError("it holds a number that is not finite")
    if not np.linalg.cond(matrix) < _WORST_CONDITION:
        raise InputError("it is singular, so a pixel has no one ray")
    return np.linalg.inv(matrix) * np.sign(np.linalg.det(matrix))


@lru_cache(maxsize=64)
def projective_camera(projection: tuple[float, ...], size: tuple[float, ...]) -> Camera:
    """From a 3 by 4 matrix. With no size, the principal point is taken for the middle of the image."""
    matrix, shift = np.hsplit(np.reshape(projection, (3, 4)), [3])
    to_plane = inverse_of(matrix)
    width, height = size or 2 * matrix[:2] @ matrix[2] / (matrix[2] @ matrix[2])
    if min(width, height) < 1:
        raise InputError("it does not show how large the image is, so give `image_size` too")
    return Camera(to_plane, (float(width), float(height)), -np.linalg.solve(matrix, shift)[:, 0])
