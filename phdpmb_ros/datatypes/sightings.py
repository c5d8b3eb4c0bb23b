"""Sightings: detections that give a direction and no position. They are a camera's boxes, and bearings."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from phdpmb_ros.datatypes.camera import Camera
from phdpmb_ros.datatypes.scan import Scan

BOX = np.dtype(
    [
        *((name, float) for name in ("feet", "head", "width", "pixel", "covered")),
        *((name, bool) for name in ("feet_cut", "head_cut", "side_cut", "overruns")),
    ]
)
"""A box as angles: the elevations of its two ends, its width, and the size of a pixel there. Then the share of it that
a nearer box covers, which of its edges lie at the image's border, and whether it reaches far beyond that."""


@dataclass(frozen=True, eq=False)
class CameraScan(Scan):
    """Its positions and sizes are those of boxes in this camera's image."""

    camera: Camera | None = None


@dataclass(frozen=True, eq=False)
class SightingScan(Scan):
    """Screened. Its positions are directions of unit length. A camera's pose is level, and at its optical centre."""

    boxes: np.ndarray | None = None
    """BOX records; None for bearings."""
    borders: np.ndarray = field(default_factory=lambda: np.zeros((0, 3)))
    """For a camera, the directions of the middles of its image's four borders."""
    on_ground: bool = False
    """Whether its objects are taken to stand on the ground. The filter decides this and the next."""
    is_aid: bool = False
    """Whether it only helps with the tracks of a sensor that gives positions."""

    @property
    def kind(self) -> str:
        """As `sensor.model` names it."""
        return "bearing" if self.boxes is None else "camera"
