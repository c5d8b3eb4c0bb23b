"""What cameras and bearings show before any trajectory: their models, their scores, and the objects' height."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from phdpmb_ros.datatypes.sightings import SightingScan
from phdpmb_ros.fitting.clips import Clip, has_positions, scan_interval
from phdpmb_ros.fitting.expectation import Width, find_chains
from phdpmb_ros.fitting.image import with_detector_scores
from phdpmb_ros.fitting.priors import BODY_DEPTH, DETECTOR, LASTING_SCORES, OF_THE_HEIGHT
from phdpmb_ros.fitting.regression import score_line
from phdpmb_ros.fitting.sensors import with_timing
from phdpmb_ros.fitting.values import GUESSED, Values
from phdpmb_ros.models.scores import score_logits
from phdpmb_ros.models.sensors.camera import elevations

_LEAST_OF_EACH = 50
"""True boxes and false ones. Fewer say little of the scores."""


def sighting_models(clips: Sequence[Clip]) -> dict[str, str]:
    """`camera` or `bearing`, for each sensor that is one."""
    scans = (scan for clip in clips for scan in clip.scans if isinstance(scan, SightingScan))
    return {scan.sensor: scan.kind for scan in scans}


def with_sighting_models(clips: Sequence[Clip], values: Values) -> Values:
    """And what each camera's scores and its neighbours say."""
    is_beside = has_positions(clips)
    for name, model in sighting_models(clips).items():
        values = values.holding({f"{name}.model": model}, "as the scans were read")
        if model == "camera":
            if is_beside:
                values = values.holding({f"{name}.on_ground": "never"}, "as another sensor gives positions")
            if any(scan.scores is not None for clip in clips for scan in clip.scans if scan.sensor == name):
                values = values.holding({f"{name}.score_gain": DETECTOR["score_gain"]})
                values = with_detector_scores(clips, values, name)
    return values


def camera_start(clips: Sequence[Clip], values: Values) -> Values:
    """For cameras alone. The height is the median of those that the boxes' two ends give."""
    sensors, heights = list(values.parameters.sensors.values()), [np.zeros(0)]
    for clip in clips:
        feet, head = np.tan(elevations(clip.boxes))
        above = clip.translations[clip.scan_of, 2] - np.array([each.ground_height for each in sensors])[clip.sensor_of]
        stands = np.array([each.on_ground != "never" for each in sensors])[clip.sensor_of] & (feet < 0) & (above > 0)
        is_sure = ~(clip.column("scores") < np.array([each.start_score for each in sensors])[clip.sensor_of])
        whole = stands & is_sure & ~clip.boxes["feet_cut"] & ~clip.boxes["head_cut"]
        heights.append(above[whole] * (1 - head[whole] / feet[whole]))
    if len(known := np.concatenate(heights)):
        values = values.updated({"birth.height": float(np.median(known))}, origin=GUESSED)
    if all(each.on_ground == "never" for each in sensors):
        values = values.holding({"birth.height": values.flat["birth.height"]}, "the default: it sets the scale")
    guesses = {name: share * values.flat["birth.height"] for name, share in OF_THE_HEIGHT.items()}
    guesses |= {f"{name}.body_depth": BODY_DEPTH for name in values.parameters.sensors if len(sensors) > 1}
    values, interval = values.updated(guesses, origin=GUESSED), scan_interval(clips)
    return with_timing(values, interval) if interval < math.inf else values


def with_checked_scores(clips: Sequence[Clip], values: Values) -> Values:
    """Several cameras confirm each other's boxes, and so show what their detector's scores are worth."""
    sensors = values.parameters.sensors
    gains = [f"{name}.score_gain" for name in sensors if f"{name}.score_gain" in values.learnt]
    if len(gains) < 2:
        return values
    free = replace(values, held=values.held - set(gains))
    chains, logits, real = find_chains(clips, free.updated(dict.fromkeys(gains, 1.0)), Width.NONE), [], []
    for clip in clips:
        used = np.concatenate([[-1], *(chain.rows for chain in chains if chain.clip is clip)])
        for number, sensor in enumerate(sensors.values()):
            rows = np.flatnonzero((clip.sensor_of == number) & (clip.column("scores") > 0))
            logits += score_logits(clip.column("scores")[rows], sensor).tolist()
            real += np.isin(rows, used).tolist()
    if min(sum(real), len(real) - sum(real)) < _LEAST_OF_EACH:
        return values
    slope = (score_line(np.array(logits), np.array(real, float)) or (0.0,))[0]
    gain = min(LASTING_SCORES * slope, DETECTOR["score_gain"])
    return free.holding(dict.fromkeys(gains, gain), "from the boxes that the cameras agree on")
