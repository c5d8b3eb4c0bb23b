"""Cameras and sensors of bearings that point to one side of where their calibration says."""

from __future__ import annotations

from phdpmb_ros.fitting.candidates.parametric import Trials, better
from phdpmb_ros.fitting.likelihood.placement import Placement
from phdpmb_ros.fitting.priors import NEXT_TO_NONE
from phdpmb_ros.fitting.values import Values


def steady_azimuths(trials: Trials, values: Values) -> Values:
    """The worst first. Errors of all cameras together pass for a shift of the scene, so half count as right."""
    sensors = values.parameters.sensors
    sighting = [name for name, sensor in sensors.items() if sensor.model in ("camera", "bearing")]
    free = [offset for name in sighting if values.is_free(offset := f"{name}.azimuth_offset")]
    if not free or len(sensors) == 1:
        return values
    known, values = values.flat, values.updated(dict.fromkeys(free))
    for _ in range(len(free) if len(sighting) < len(sensors) else len(sensors) // 2):
        starts = [values.updated({name: known[name] or NEXT_TO_NONE}) for name in free if not values.flat[name]]
        before, values = values, better(trials, Placement, values, starts) if starts else values
        if values.learnt.keys() == before.learnt.keys():
            break
    return values
