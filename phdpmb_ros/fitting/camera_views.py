"""Whether a camera could have seen an object, and where its boxes put one, by the tracker's own model."""

from __future__ import annotations

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from phdpmb_ros.datatypes.sightings import SightingScan
from phdpmb_ros.filtering.sensor_memory import with_role
from phdpmb_ros.fitting.clips import Clip, has_positions
from phdpmb_ros.models.sensors import sensor_model
from phdpmb_ros.models.view import VIEW, exposure
from phdpmb_ros.numerics.compilation import leaf
from phdpmb_ros.numerics.records import StateLayout, gaussian_type
from phdpmb_ros.pacing import give_way
from phdpmb_ros.parameters import Parameters

_KNOWN: WeakKeyDictionary[Clip, np.ndarray] = WeakKeyDictionary()
"""A clip's views are made once. They are geometry, which hardly changes with what is learnt."""


def camera_sees(clip: Clip, parameters: Parameters, scans: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """For positions in the fixed frame, each at one of the clip's scans: whether it is in view and not hidden."""
    if clip not in _KNOWN:
        _KNOWN[clip] = _views(clip, parameters)
    states, shares = np.zeros(len(scans), gaussian_type(StateLayout(parameters.dimensions))), np.empty(len(scans))
    states["mean"][:, : parameters.dimensions] = positions
    _exposures(_KNOWN[clip], np.ascontiguousarray(scans), states, shares)
    return shares > 0.5


def guessed_positions(clip: Clip, parameters: Parameters) -> np.ndarray:
    """Of its detections. NaN for those of aids."""
    positions, is_beside = clip.positions.copy(), has_positions([clip])
    for scan, start, stop in zip(clip.scans, clip.starts, clip.starts[1:]):
        if isinstance(scan, SightingScan):
            own = with_role(scan, parameters.sensors[scan.sensor], is_beside)
            placed = sensor_model(own, parameters).scan
            points = placed.positions @ placed.pose.rotation.T + placed.pose.translation
            positions[start:stop] = np.nan if own.is_aid else points[:, : parameters.dimensions]
    return positions


def _views(clip: Clip, parameters: Parameters) -> np.ndarray:
    views = np.zeros(len(clip.scans), VIEW)
    for place, scan in enumerate(clip.scans):
        if isinstance(scan, SightingScan):
            give_way()
            on_ground = parameters.sensors[scan.sensor].on_ground != "never"
            views[place] = sensor_model(replace(scan, on_ground=on_ground), parameters).view()[0]
    views["half_range"] = 0.0  # That is being fitted.
    return views


@leaf
def _exposures(views: np.ndarray, scans: np.ndarray, states: np.ndarray, out: np.ndarray) -> None:
    for number, scan in enumerate(scans):
        out[number] = exposure(views[scan], states[number], 0.0)
