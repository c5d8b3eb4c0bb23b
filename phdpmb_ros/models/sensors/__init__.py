"""Sensor models. Each is one class that turns a scan's detections into linear Gaussian measurements."""

from __future__ import annotations

from collections.abc import Callable

from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.models.sensors.cartesian import Cartesian
from phdpmb_ros.models.sensors.measurement import SensorModel
from phdpmb_ros.models.sensors.polar import Polar
from phdpmb_ros.parameters.schema import Parameters, SensorParameters

SENSOR_MODELS: dict[str, Callable[[Scan, SensorParameters, Parameters], SensorModel]] = {
    "cartesian": Cartesian,
    "polar": Polar,
}


def sensor_model(scan: Scan, parameters: Parameters) -> SensorModel:
    sensor = parameters.sensors[scan.sensor]
    name = sensor.model
    if name == "auto":
        name = "cartesian" if scan.range_rates is None else "polar"
    return SENSOR_MODELS[name](scan, sensor, parameters)
