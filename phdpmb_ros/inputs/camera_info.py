"""`CameraInfo` messages, and the camera that they give to a detector's boxes. It follows ROS's image_geometry."""

from __future__ import annotations

from collections import deque
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from phdpmb_ros.datatypes.camera import Camera, inverse_of
from phdpmb_ros.datatypes.stamps import nanoseconds_of
from phdpmb_ros.errors import InputError
from phdpmb_ros.inputs.transforms import frame_name
from phdpmb_ros.parameters.schema import SensorParameters

_COEFFICIENTS = {"plumb_bob": 8, "rational_polynomial": 8, "equidistant": 4}
_KEPT_CHANGES = 100
"""Boxes come later than their image's CameraInfo. A lens that zooms changes it with every image."""


class Calibration(NamedTuple):
    frame: str
    size: tuple[int, int]
    model: str
    d: tuple[float, ...]
    k: tuple[float, ...]
    r: tuple[float, ...]
    p: tuple[float, ...]
    binning: tuple[int, int]
    window: tuple[int, int, int, int]
    """The region of interest: its corner and its size, before binning."""
    rectifies_window: bool


def read_camera_info(message: Any) -> Calibration:
    """ROS 1 spells the matrices in capitals."""
    d, k, r, p = (tuple(map(float, getattr(message, x if hasattr(message, x) else x.upper()))) for x in "dkrp")
    roi, size = message.roi, (int(message.width), int(message.height))
    window = int(roi.x_offset), int(roi.y_offset), int(roi.width) or size[0], int(roi.height) or size[1]
    binning = int(message.binning_x) or 1, int(message.binning_y) or 1
    frame = frame_name(message.header.frame_id)
    return Calibration(frame, size, message.distortion_model, d, k, r, p, binning, window, bool(roi.do_rectify))


class Calibrations:
    """Of every topic that has been heard."""

    def __init__(self) -> None:
        self._topics: dict[str, deque[tuple[int, Calibration]]] = {}

    def add(self, topic: str, message: Any) -> None:
        stamp, calibration = nanoseconds_of(message.header.stamp), read_camera_info(message)
        changes = self._topics.setdefault(topic, deque(maxlen=_KEPT_CHANGES))
        if changes and stamp < changes[-1][0]:  # Time has begun again.
            changes.clear()
        if not changes or changes[-1][1] != calibration:
            changes.append((stamp, calibration))

    def topics_for(self, sensor: SensorParameters, frame: str) -> list[str]:
        """The named one, in any namespace if it is relative; or else those that have the frame."""
        if named := sensor.camera_info:
            exact = [topic for topic in self._topics if topic.strip("/") == named.strip("/")]
            return exact or sorted(topic for topic in self._topics if topic.endswith(f"/{named}"))
        return sorted(topic for topic, changes in self._topics.items() if changes[-1][1].frame == frame)

    def at(self, topic: str, stamp: int) -> Calibration:
        changes = self._topics[topic]
        return next((each for since, each in reversed(changes) if since <= stamp), changes[0][1])

    def listing(self) -> str:
        return ", ".join(f"{topic} (`{changes[-1][1].frame}`)" for topic, changes in sorted(self._topics.items()))


@lru_cache(maxsize=64)
def camera_of(calibration: Calibration, rectified: bool, image_size: tuple[float, ...]) -> Camera:
    """For the image that the detector saw. Its frame has the rectified camera's axes, as in ROS's stereo nodes."""
    if min(calibration.window[2:]) < 1:
        raise InputError("its width or its height is zero")
    corner, sides = np.reshape(calibration.window, (2, 2)).astype(float)
    p, centre = np.reshape(calibration.p, (3, 4)), np.zeros(3)
    if rectified or p[:, 3].any():
        centre = -_inverse("P", p[:, :3]) @ p[:, 3]
    camera = Camera(_inverse("P", p[:, :3]), calibration.size, centre) if rectified else _raw(calibration, centre)
    if rectified and calibration.rectifies_window:
        corners = (
            _raw(calibration, centre).rays(corner + sides * np.array([(0, 0), (1, 0), (0, 1), (1, 1)])) @ p[:, :3].T
        )
        corners = corners[:, :2] / corners[:, 2:]
        corner = np.ceil(corners.min(axis=0) - 1e-6)
        sides = np.floor(corners.max(axis=0) + 1e-6) - corner
    width, height = image_size or sides / calibration.binning
    to_full = np.array([[sides[0] / width, 0, corner[0]], [0, sides[1] / height, corner[1]], [0, 0, 1]])
    return replace(camera, to_plane=camera.to_plane @ to_full, size=(float(width), float(height)))


def _raw(calibration: Calibration, centre: np.ndarray) -> Camera:
    to_plane, turn, lens = (
        _inverse("K", np.reshape(calibration.k, (3, 3))),
        np.reshape(calibration.r, (3, 3)),
        calibration.d,
    )
    turn, is_fisheye = turn if turn.any() else np.eye(3), calibration.model == "equidistant"
    if not np.allclose(turn @ turn.T, np.eye(3), atol=0.01):
        raise InputError("its R is not a rotation")
    if not (any(lens) or is_fisheye):
        return Camera(turn @ to_plane, calibration.size, centre)
    if not (count := _COEFFICIENTS.get(calibration.model, 0)):
        raise InputError(f"its distortion model {calibration.model!r:.40} is none of {', '.join(_COEFFICIENTS)}")
    if any(lens[count:]) or not np.isfinite(lens).all():
        raise InputError(f"its D must have at most {count} numbers, all finite")
    return Camera(to_plane, calibration.size, centre, (*lens, *[0.0] * count)[:count], is_fisheye, turn)


def _inverse(name: str, matrix: np.ndarray) -> np.ndarray:
    try:
        return inverse_of(matrix)
    except InputError as error:
        raise InputError(f"of its matrix {name}, {error}") from None
