"""Sensor models. Each is one class that turns a scan's detections into linear Gaussian measurements."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.datatypes.sightings import SightingScan
from phdpmb_ros.models.sensors.bearings import Bearings
from phdpmb_ros.models.sensors.camera import Boxes
from phdpmb_ros.models.sensors.cartesian import Cartesian
from phdpmb_ros.models.sensors.measurement import GaussianSensor
from phdpmb_ros.models.sensors.polar import Polar
from phdpmb_ros.parameters.classes import names_a_class
from phdpmb_ros.parameters.schema import Parameters, SensorParameters

SENSOR_MODELS: dict[str, Callable[[Any, SensorParameters, Parameters], GaussianSensor]] = {
    "cartesian": Cartesian,
    "polar": Polar,
    "bearing": Bearings,
    "camera": Boxes,
}


def sensor_model(scan: Scan, parameters: Parameters) -> GaussianSensor:
    sensor = parameters.sensors[scan.sensor]
    return SENSOR_MODELS[model_name(scan, sensor)](scan, sensor, parameters)


def model_name(scan: Scan, sensor: SensorParameters) -> str:
    """For a screened scan."""
    if names_a_class(sensor.model):
        return sensor.model
    if isinstance(scan, SightingScan):
        return scan.kind
    if sensor.model in ("cartesian", "polar", "range"):
        return sensor.model
    return scan.model or ("cartesian" if scan.range_rates is None else "polar")
