"""How many things there are: clutter, births and the objects of the first scan, as Poisson processes."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from phdpmb_ros.fitting.associations import Chain
from phdpmb_ros.fitting.clips import Clip, are_segmented
from phdpmb_ros.fitting.values import Values
from phdpmb_ros.models.view import view_volume

_UNSEEN = 0.05
"""A trajectory counts as born once only this share of the objects that were there at the start is still undetected."""


class Counts:
    """One term for each rate. With each event goes the density of its place, which is even over its sensor's view."""

    def __init__(self, clips: Sequence[Clip], chains: Sequence[Chain], values: Values) -> None:
        parameters, rates, self._places, self.of_clutter_alone = values.parameters, {}, 0.0, 0.0
        used = np.concatenate([np.zeros(0, int), *(chain.clip.sensor_of[chain.rows[1:]] for chain in chains)])
        openers = np.array([chain.clip.sensor_of[chain.rows[0]] for chain in chains])
        for number, (sensor_name, sensor) in enumerate(parameters.sensors.items()):
            points = np.vstack([clip.positions[clip.sensor_of == number] for clip in clips])
            scans, name = sum(int((clip.sensors == number).sum()) for clip in clips), f"{sensor_name}.clutter_rate"
            unlinked = len(points) - int((used == number).sum())
            if scans:
                rates[name] = (unlinked - int((openers == number).sum()), scans)
            if len(points):
                sides = np.ptp(points, axis=0)
                if are_segmented(clips, number):  # Only movers are left, and one walker's line is not the view.
                    sides[:2] = sides.max()
                log_volume = math.log(max(view_volume(sensor, sides), 1e-30))
                likeliest = max(len(points) / scans, values.floors.get(name, 0.0))
                alone = likeliest if values.is_free(name) else max(sensor.clutter_rate, 1e-6)
                self._places -= unlinked * log_volume
                self.of_clutter_alone += len(points) * (math.log(alone) - log_volume) - alone * scans
        if chains:
            openings = {clip: _opening(clip, values) for clip in clips}
            early = sum(chain.clip.times[chain.scans[0]] <= openings[chain.clip] for chain in chains)
            # Gaussian births are one population. Births anywhere are counted again for each sensor's view.
            views = {clip: 1 if parameters.birth.means else len(np.unique(clip.sensors)) for clip in clips}
            seconds = max(sum(views[clip] * (clip.times[-1] - openings[clip]) for clip in clips), 1e-9)
            rates |= {"birth.initial_count": (early, sum(views.values())), "birth.rate": (len(chains) - early, seconds)}
            # A birth's chance is that of its scan, not of one second.
            self._places += (len(chains) - early) * math.log(seconds / sum(len(clip.scans) for clip in clips))
        self.names, (self._events, self._exposures) = list(rates), np.array(list(rates.values()), float).T
        self.scans = self.owners = np.zeros(len(rates), int)

    def __call__(self, trial: Mapping[str, float]) -> np.ndarray:
        rates = np.maximum([trial[name] for name in self.names], 1e-12)
        return self._events * np.log(rates) - rates * self._exposures + self._places / len(rates)


def _opening(clip: Clip, values: Values) -> float:
    ends = []
    for number, sensor in enumerate(values.parameters.sensors.values()):
        times = clip.times[clip.sensors == number]
        scans = math.ceil(math.log(_UNSEEN) / math.log(max(1 - sensor.detection_probability, _UNSEEN)))
        ends += times[: min(scans, len(times) // 4 + 1)][-1:].tolist()
    return max(ends)
