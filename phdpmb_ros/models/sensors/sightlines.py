"""What a picture shows of a camera or a sensor of bearings."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from phdpmb_ros.models.conditions import BEARING, GROUNDED_BOX, POSITION
from phdpmb_ros.models.view import outline
from phdpmb_ros.numerics.records import Record


class Sightlines(NamedTuple):
    rays: np.ndarray
    """(n, 2, 3): from the sensor to each detection."""
    outline: np.ndarray
    """Of the view; on the ground, if the objects are."""


def sightlines_of(conditions: Record, positions: np.ndarray, view: Record, reach: float) -> Sightlines | None:
    """None for a sensor that gives positions. What has no end is drawn out to `reach`."""
    if conditions["measures"] == POSITION:
        return None
    origin, edge = conditions["origin"], outline(view, reach)
    if conditions["measures"] == BEARING:
        positions = origin + (positions - origin) * (view["ranges"][1] if np.isfinite(view["ranges"][1]) else reach)
    if conditions["measures"] == GROUNDED_BOX:
        edge[:, 2] = conditions["ground_height"]
    return Sightlines(np.stack(np.broadcast_arrays(origin, positions), axis=1), edge)


def arcs_of(view: Record, ranges: np.ndarray) -> np.ndarray:
    """Where in the sensor's x-y plane each range may be, as (n, 2, 3) segments in the fixed frame."""
    angles = np.linspace(view["azimuths"][0], view["azimuths"][1], 49)
    arc = np.column_stack([np.cos(angles), np.sin(angles)]) @ view["rotation"][:, :2].T
    return (ranges[:, None, None, None] * np.stack([arc[:-1], arc[1:]], axis=1)).reshape(-1, 2, 3) + view["translation"]
