"""An RViz configuration, fitted to the sensors and the scene."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import yaml

from phdpmb_ros.datatypes.message_types import LASER_SCAN, POINT_CLOUD
from phdpmb_ros.messages.framing import Framing

_DISPLAYS = {LASER_SCAN: "LaserScan", POINT_CLOUD: "PointCloud2"}
"""Other sensors' messages are detections, which the markers show."""
_DISTANCE = 1.6
"""In heights of the scene. RViz's lens of 45 degrees needs 1.2, and the rest is a margin."""
_CELLS = 20
"""At most so many of the grid's cells span the screen."""


class ShownSensor(NamedTuple):
    topic: str
    type_name: str
    is_reliable: bool
    frame: str


def fitted_configuration(
    template: str, frame: str, sensors: Sequence[ShownSensor], framing: Framing | None, first_position: np.ndarray
) -> str:
    """The view follows the first sensor's frame, which was at `first_position` when the scene was framed."""
    sensors = [sensor if sensor.type_name else _guessed(sensor) for sensor in sensors]
    configuration = yaml.safe_load(template)
    manager = configuration["Visualization Manager"]
    manager["Global Options"]["Fixed Frame"] = frame
    by_class = {display["Class"].rpartition("/")[2]: display for display in manager["Displays"]}
    own = [
        _display_of(sensor, by_class[_DISPLAYS[sensor.type_name]])
        for sensor in sensors
        if sensor.type_name in _DISPLAYS
    ]
    if any(sensor.type_name for sensor in sensors):
        *others, markers = (display for kind, display in by_class.items() if kind not in _DISPLAYS.values())
        manager["Displays"] = [*others, *own, markers]
    followed = sensors[0].frame or frame
    view = manager["Views"]["Current"]
    view["Target Frame"] = by_class["Axes"]["Reference Frame"] = followed
    if framing is not None:
        size = framing.height
        view["Focal Point"] = dict(zip("XYZ", (framing.centre - first_position).tolist()))
        view.update({"Distance": _DISTANCE * size, "Yaw": (framing.angle - math.pi / 2) % math.tau})
        view["Near Clip Distance"] = size / 1000
        by_class["Axes"].update({"Length": size / 14, "Radius": size / 250})
        by_class["TF"]["Marker Scale"] = size / 6
        cell = 10.0 ** math.ceil(math.log10(size / _CELLS))
        corner = [*(np.round(framing.centre[:2] / cell) * cell).tolist(), float(framing.centre[2])]
        by_class["Grid"].update({"Cell Size": cell, "Offset": dict(zip("XYZ", corner))})
    return yaml.safe_dump(configuration, sort_keys=False, allow_unicode=True)


def _guessed(sensor: ShownSensor) -> ShownSensor:
    """With no publisher yet, the topic's name is all there is to go by. Best effort hears any publisher."""
    name = sensor.topic.lower()
    kind = (
        POINT_CLOUD if "point" in name or "cloud" in name else LASER_SCAN if "scan" in name or "laser" in name else ""
    )
    return sensor._replace(type_name=kind, is_reliable=False)


def _display_of(sensor: ShownSensor, template: dict[str, Any]) -> dict[str, Any]:
    topic = {"Value": sensor.topic, "Reliability Policy": "Reliable" if sensor.is_reliable else "Best Effort"}
    return {**template, "Name": sensor.topic, "Topic": {**template["Topic"], **topic}}
