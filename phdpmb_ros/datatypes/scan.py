"""What goes into the tracker: one sensor's detections at one time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

MAX_SCANS_AT_A_STAMP = 10
"""Of one sensor. A clock that has stopped would otherwise fill the window without end."""
MAX_DETECTIONS = 100_000
"""A larger scan is refused."""
MAX_READINGS = 300
"""The same for sequential Monte Carlo, whose work grows with the square of the count."""


@dataclass(frozen=True, eq=False)
class SensorPose:
    """Where a sensor is in the fixed frame: a point p of its own frame lies at `rotation @ p + translation`."""

    rotation: np.ndarray = field(default_factory=lambda: np.eye(3))
    translation: np.ndarray = field(default_factory=lambda: np.zeros(3))
    velocity: np.ndarray = field(default_factory=lambda: np.zeros(3))
    """Of the sensor's origin, in the fixed frame. Only range rates need it."""


@dataclass(frozen=True, eq=False)
class Scan:
    """Detections in the sensor's own frame. Each optional array has one row for each position; NaN means unknown."""

    stamp: int
    """Nanoseconds."""
    positions: np.ndarray
    """(n, 2) or (n, 3), Cartesian even for a radar; for a camera, its boxes' centres in pixels.

    Rows that are not finite are dropped and counted.
    """
    sensor: str = ""
    """One of the `sensors` parameter's names. Empty means the first."""
    pose: SensorPose = field(default_factory=SensorPose)
    covariances: np.ndarray | None = None
    """(n, 2, 2) or (n, 3, 3). One that is not usable gives way to the configured noise."""
    range_rates: np.ndarray | None = None
    """As the driver reports them: before `doppler_sign`, and with the sensor's own motion in them."""
    scores: np.ndarray | None = None
    classes: Sequence[str] | None = None
    """An empty name means unknown."""
    sizes: np.ndarray | None = None
    """(n, 3): length, width and height. Zero means unknown."""
    yaws: np.ndarray | None = None
    """Headings about the sensor's z axis."""
    indices: np.ndarray | None = None
    """Each detection's index in its source message, where that is not its row here."""
    signless: np.ndarray | None = None
    """Whether each yaw gives only the object's axis, and not which end is its front."""
    cylinders: np.ndarray | None = None
    """Whether each size is that of an upright cylinder, and not of a box."""
    model: str = ""
    """What was measured, where `sensor.model` is `auto`: `polar`; `bearing` if only the positions' directions count;
    or `range` if only their lengths do."""
    embeddings: np.ndarray | None = None
    """(n, any length): each detection's appearance. Only its direction counts."""
    tags: Sequence[str] | None = None
    """The detector's own name for each object; empty if it has none. Used only with `sensor.use_tags`."""


@dataclass(frozen=True, eq=False)
class RangeScan(Scan):
    """From a `sensor_msgs/Range`, which also says what its sensor sees."""

    limits: tuple[float, float] = (0.0, 1.0)
    field_of_view: float = 2 * np.pi


def are_image_boxes(sizes: np.ndarray | None, yaws: np.ndarray | None = None) -> bool:
    """Whether boxes are flat, upright and over 12 units high, as a camera's are. Few footprints in metres are."""
    if sizes is None or not len(sizes) or np.any(sizes[:, 2] > 0) or (yaws is not None and np.any(np.abs(yaws) > 0)):
        return False
    return bool(np.median(np.nan_to_num(sizes[:, 1])) > 12)
