"""The maximisation step for how many things there are: clutter, births and the objects of the first scan."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import gammaincinv

from phdpmb_ros.fitting.associations import Chain
from phdpmb_ros.fitting.clips import Clip
from phdpmb_ros.fitting.values import Values
from phdpmb_ros.models.view import view_volume


def learn_counts(clips: Sequence[Clip], chains: Sequence[Chain], values: Values) -> tuple[Values, float]:
    """Also returns the log-likelihood of the clutter and the births, less that of everything being clutter."""
    parameters, score = values.parameters, 0.0
    explained = np.concatenate([np.zeros(0, int), *(chain.clip.sensor_of[chain.rows] for chain in chains)])
    openers = np.array([chain.clip.sensor_of[chain.rows[0]] for chain in chains])
    for number, (name, sensor) in enumerate(parameters.sensors.items()):
        points = np.vstack([clip.positions[clip.sensor_of == number] for clip in clips])
        scans = sum(int((clip.sensors == number).sum()) for clip in clips)
        used = int((explained == number).sum())
        if scans:
            values, clutter = _learn_rate(values, f"{name}.clutter_rate", len(points) - used, scans)
        if len(points):
            volume = max(view_volume(sensor, np.ptp(points, axis=0)), 1e-30)
            score += clutter - len(points) * (math.log(len(points) / scans) - 1)
            score += (used - int((openers == number).sum())) * math.log(volume)
    if not chains:
        return values, score

    openings = {clip: _opening(clip, values) for clip in clips}
    early = sum(chain.clip.times[chain.scans[0]] <= openings[chain.clip] for chain in chains)
    # Gaussian births are one population. Births anywhere are counted again for each sensor's view.
    views = {clip: 1 if parameters.birth.means else len(np.unique(clip.sensors)) for clip in clips}
    seconds = sum(views[clip] * (clip.times[-1] - openings[clip]) for clip in clips)
    values, initial = _learn_rate(values, "birth.initial_count", early, sum(views.values()))
    values, births = _learn_rate(values, "birth.rate", len(chains) - early, max(seconds, 1e-9))
    # A birth's chance is that of its scan, not of one second.
    scans = sum(len(clip.scans) for clip in clips)
    return values, score + initial + births + (len(chains) - early) * math.log(max(seconds, 1e-9) / scans)


def _learn_rate(values: Values, name: str, events: int, exposure: float) -> tuple[Values, float]:
    """A Poisson rate under Jeffreys's prior, and the events' log-likelihood there.

    Not at a given rate: one that is far too high would count against there being any objects.
    """
    low, high = gammaincinv(events + 0.5, [0.025, 0.975]) / exposure
    values = values.updated(
        {name: max((events + 0.5) / exposure, values.floors.get(name, 0.0))}, {name: (float(low), float(high))}
    )
    return values, events * math.log((events + 0.5) / exposure) - (events + 0.5)


def _opening(clip: Clip, values: Values) -> float:
    """The time by which nineteen in twenty of the objects that were there at the start have been detected."""
    ends = []
    for number, sensor in enumerate(values.parameters.sensors.values()):
        times = clip.times[clip.sensors == number]
        scans = math.ceil(math.log(0.05) / math.log(max(1 - sensor.detection_probability, 0.01)))
        ends += times[: min(scans, len(times) // 4 + 1)][-1:].tolist()
    return max(ends)
