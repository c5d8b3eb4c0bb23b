"""The maximisation step for when things are seen: detection probabilities, occlusion and the lifetime."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from phdpmb_ros.fitting.associations import Chain
from phdpmb_ros.fitting.extent import sees
from phdpmb_ros.fitting.maximising import intervals, maximise
from phdpmb_ros.fitting.values import Interval, Values
from phdpmb_ros.models.view import log_falloff
from phdpmb_ros.numerics.compilation import kernel
from phdpmb_ros.numerics.records import record_type
from phdpmb_ros.parameters import Parameters

CHANCE = record_type(seconds=float, sensor=int, seen=bool, exposed=float, last=bool)
"""One scan in a trajectory's life, after its first detection."""
_LIFETIME, _HIDING, _DURATION = "motion.mean_lifetime", "occlusion.rate", "occlusion.duration"
_USUAL_OCCLUSION, _LEAST_OCCLUSION = 10, 4
"""In scans. Shorter ones cannot be told from misses."""


class PresenceLikelihood:
    """Of the chains' runs of hits and misses. A detection probability is varied as its odds, which have no ceiling."""

    def __init__(self, chains: Sequence[Chain], values: Values, interval: float) -> None:
        self._values, self._interval = values, interval
        self._chances = np.concatenate([_chances(chain, values.parameters) for chain in chains])
        self._odds = [f"{name}.detection_probability" for name in values.parameters.sensors]
        self._start = {name: values.flat[name] for name in (_LIFETIME, _HIDING, _DURATION)}
        self._start |= {name: values.flat[name] / max(1 - values.flat[name], 1e-6) for name in self._odds}
        bounds = {
            self._odds[sensor]: (1e-2, 1e3) for sensor in np.unique(self._chances["sensor"][self._chances["seen"]])
        }
        bounds[_LIFETIME] = (2 * interval, 1e7 * interval)
        if values.flat[_HIDING] or values.is_free(_HIDING):
            bounds[_HIDING] = (1e-8 / interval, 0.1 / interval)
            # Hiding for longer than any gap that can be bridged would pass for ending.
            least = _LEAST_OCCLUSION * interval
            bounds[_DURATION] = (least, max(values.parameters.smoother.max_gap / 2, 2 * least))
        self._bounds = {name: limits for name, limits in bounds.items() if values.is_free(name)}

    def __call__(self, trial: Mapping[str, float]) -> float:
        """The priors are half an event of each kind, so that a rate that was never seen is low and not zero."""
        priors = {name: 0.5 * math.log(trial[name] / (1 + trial[name]) ** 2) for name in self._odds}
        priors[_LIFETIME] = -0.5 * math.log(trial[_LIFETIME])
        priors[_HIDING] = 0.5 * math.log(trial[_HIDING] or 1.0)
        priors[_DURATION] = -0.5 * math.log(trial[_DURATION] / (_USUAL_OCCLUSION * self._interval)) ** 2
        return self.without_prior(trial) + sum(priors[name] for name in self._bounds)

    def without_prior(self, trial: Mapping[str, float]) -> float:
        odds = np.array([trial[name] for name in self._odds])
        return _log_likelihood(self._chances, odds / (1 + odds), trial[_LIFETIME], trial[_HIDING], 1 / trial[_DURATION])

    def maximised(self) -> tuple[Values, float]:
        """The likeliest values, and the log-likelihood there."""
        best, _ = maximise(self, self._start, self._bounds)
        changes = {name: self._plain(name, best[name]) for name in self._bounds}
        return self._values.updated(changes), self.without_prior(best)

    def intervals(self) -> dict[str, Interval]:
        found = intervals(self, self._start, list(self._bounds))
        return {name: (self._plain(name, low), self._plain(name, high)) for name, (low, high) in found.items()}

    def _plain(self, name: str, value: float) -> float:
        return value / (1 + value) if name in self._odds else value


def _chances(chain: Chain, parameters: Parameters) -> np.ndarray:
    """Up to the last scan that the smoother could have joined to the chain."""
    clip, seen = chain.clip, chain.scans
    known = clip.times[seen]
    stop = np.searchsorted(clip.times, known[-1] + parameters.smoother.max_gap, "right")
    scans = np.arange(seen[0] + 1, stop)
    times = clip.times[scans]
    positions = np.column_stack([np.interp(times, known, axis) for axis in chain.positions.T])
    positions += np.maximum(times - known[-1], 0)[:, None] * chain.velocities[-1]
    points = clip.in_sensor_frame(positions, scans)
    chances = np.zeros(len(scans), CHANCE)
    chances["seconds"], chances["sensor"] = times - clip.times[scans - 1], clip.sensors[scans]
    chances["seen"][seen[1:] - scans[0]] = chances["last"][-1] = True
    for number, sensor in enumerate(parameters.sensors.values()):
        if not (sensor.classes and chain.label) or chain.label in sensor.classes:
            own = chances["sensor"] == number
            chances["exposed"][own] = sees(sensor, points[own], parameters.dimensions)
            if sensor.half_detection_range:
                chances["exposed"][own] *= np.exp(log_falloff(sensor, np.linalg.norm(points[own], axis=1)))
    return chances


@kernel
def _log_likelihood(
    chances: np.ndarray, probabilities: np.ndarray, lifetime: float, hiding: float, reappearing: float
) -> float:
    """The forward recursion of the smoother's chain of visible, hidden and ended."""
    total, visible, hidden, ended = 0.0, 1.0, 0.0, 0.0
    for chance in chances:
        survival = math.exp(-chance.seconds / lifetime)
        mixing = -math.expm1(-(hiding + reappearing) * chance.seconds) / (hiding + reappearing)
        flow = (visible * hiding - hidden * reappearing) * mixing
        ended += (visible + hidden) * (1.0 - survival)
        visible, hidden = (visible - flow) * survival, (hidden + flow) * survival
        if chance.seen:
            # A sensor's hits outside its view would otherwise raise its detection probability.
            total += math.log(
                max(visible * (probabilities[chance.sensor] * chance.exposed if chance.exposed else 1.0), 1e-300)
            )
            visible, hidden, ended = 1.0, 0.0, 0.0
        elif chance.exposed:
            visible *= 1.0 - probabilities[chance.sensor] * chance.exposed
        if chance.last:
            total += math.log(max(visible + hidden + ended, 1e-300))
            visible, hidden, ended = 1.0, 0.0, 0.0
    return total
