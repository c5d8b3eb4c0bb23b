"""Which scans are a camera's or of bearings, before they have been screened."""

from __future__ import annotations

from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.datatypes.sightings import CameraScan
from phdpmb_ros.parameters.schema import Parameters


def is_sighting(scan: Scan, parameters: Parameters) -> bool:
    sensor = parameters.sensors.get(scan.sensor)
    is_named = sensor is not None and (bool(sensor.projection) or sensor.model == "bearing")
    return is_named or isinstance(scan, CameraScan) or scan.model == "bearing"
