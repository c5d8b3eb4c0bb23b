"""When things are seen: detection probabilities, occlusion, lifetimes, and which trajectories are echoes."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from phdpmb_ros.fitting.associations import Chain
from phdpmb_ros.fitting.camera_views import camera_sees
from phdpmb_ros.fitting.clips import Clip
from phdpmb_ros.fitting.values import Values, of_kinds
from phdpmb_ros.fitting.view import sees
from phdpmb_ros.models.view import log_falloff
from phdpmb_ros.numerics.compilation import kernel
from phdpmb_ros.numerics.records import record_type
from phdpmb_ros.parameters import Parameters

CHANCE = record_type(seconds=float, distance=float, scan=int, sensor=int, owner=int, seen=bool, exposed=bool)
"""One scan in a trajectory's life, after its first detection."""


class Presence:
    """Of the chains' runs of hits and misses. One term for each chance."""

    def __init__(self, clips: Sequence[Clip], chains: Sequence[Chain], values: Values) -> None:
        parameters, flat, numbered = values.parameters, values.flat, enumerate(chains)
        by_clip = [(clip, list(own)) for clip, own in groupby(numbered, key=lambda each: each[1].clip)]
        self._chances = chances = np.concatenate([_chances(clip, own, parameters) for clip, own in by_clip])
        self.scans, self.owners, self._sensors = chances["scan"], chances["owner"], parameters.sensors
        self._openers = np.array([chain.clip.sensor_of[chain.rows[0]] for chain in chains])
        self._kinds = np.concatenate([clip.kinds(parameters)[[c.rows[0] for _, c in own]] for clip, own in by_clip])
        self._kind_count, self._seers = len(parameters.motion.kinds), chances["sensor"].copy()
        self.names = ["motion.mean_lifetime", *(name for name in values.numbers if "kind_lifetime:" in name)]
        self.names += ["occlusion.rate", "occlusion.duration"] * bool(flat["occlusion.rate"])
        is_used = chances["seen"] | chances["exposed"]
        for number, name in enumerate(parameters.sensors):
            leaves = ["detection_probability", *["half_detection_range"] * bool(flat[f"{name}.half_detection_range"])]
            leaves += ["echo_share", "echo_duration"] * bool(flat[f"{name}.echo_share"])
            self.names += [f"{name}.{leaf}" for leaf in leaves if is_used[self._seers == number].any()]

    def __call__(self, trial: Mapping[str, float]) -> np.ndarray:
        return self._filtered(trial)[0]

    def objects(self, trial: Mapping[str, float]) -> np.ndarray:
        """For each chain, the probability that it is no echo."""
        return self._filtered(trial)[1]

    def _filtered(self, trial: Mapping[str, float]) -> tuple[np.ndarray, np.ndarray]:
        leaves = ("detection_probability", "echo_share", "echo_duration")
        seen, shares, durations = np.array([[trial[f"{name}.{leaf}"] for name in self._sensors] for leaf in leaves])
        seen = seen[self._seers]
        for number, (name, sensor) in enumerate(self._sensors.items()):
            if half := trial[f"{name}.half_detection_range"]:
                own = self._seers == number
                seen[own] *= np.exp(
                    log_falloff(replace(sensor, half_detection_range=half), self._chances["distance"][own])
                )
        lifetimes = of_kinds(trial, "lifetime", self._kind_count)[self._kinds]
        lives = np.column_stack([lifetimes, shares[self._openers], durations[self._openers], self._openers])
        return _log_likelihoods(self._chances, seen, lives, trial["occlusion.rate"], 1 / trial["occlusion.duration"])


def _chances(clip: Clip, chains: Sequence[tuple[int, Chain]], parameters: Parameters) -> np.ndarray:
    """For each numbered chain, up to the last scan that the smoother could have joined to it."""
    parts, places = [], []
    for number, chain in chains:
        seen, known = chain.scans, clip.times[chain.scans]
        scans = np.arange(seen[0] + 1, np.searchsorted(clip.times, known[-1] + parameters.smoother.max_gap, "right"))
        times, own = clip.times[scans], np.zeros(len(scans), CHANCE)
        positions = np.column_stack([np.interp(times, known, axis) for axis in chain.positions.T])
        places.append(positions + np.maximum(times - known[-1], 0)[:, None] * chain.velocities[-1])
        own["scan"], own["owner"], own["seen"][seen[1:] - scans[0]] = scans, number, True
        kinds = [
            not (each.classes and chain.label) or chain.label in each.classes for each in parameters.sensors.values()
        ]
        own["exposed"] = np.take(kinds, clip.sensors[scans])
        parts.append(own)
    chances = np.concatenate(parts)
    scans = chances["scan"]
    points = clip.in_sensor_frame(np.vstack(places), scans)
    chances["seconds"], chances["sensor"] = clip.times[scans] - clip.times[scans - 1], clip.sensors[scans]
    chances["distance"] = np.linalg.norm(points, axis=1)
    for number, sensor in enumerate(parameters.sensors.values()):
        own = chances["sensor"] == number
        if sensor.model == "camera":
            chances["exposed"][own] &= camera_sees(clip, parameters, scans[own], np.vstack(places)[own])
        else:
            chances["exposed"][own] &= sees(sensor, points[own], parameters.dimensions)
    return chances


@kernel
def _log_likelihoods(
    chances: np.ndarray, probabilities: np.ndarray, lives: np.ndarray, hiding: float, reappearing: float
) -> tuple[np.ndarray, np.ndarray]:
    """The forward recursion of the smoother's chain of visible, hidden and ended, beside that of an echo.

    `lives` has for each chain its lifetime, the share of echoes, their duration, and the one sensor that sees them.
    """
    each, objects, owner, seconds = np.zeros(len(chances)), np.ones(len(lives)), -1, math.nan
    visible = hidden = ended = echo = faded = survival = lingering = mixing = 0.0
    for number, chance in enumerate(chances):
        if chance.owner != owner:
            owner, seconds = chance.owner, math.nan
            visible, hidden, ended, echo, faded = 1.0 - lives[owner, 1], 0.0, 0.0, lives[owner, 1], 0.0
        if not abs(chance.seconds - seconds) < 1e-9 * seconds:
            seconds = chance.seconds
            survival, lingering = math.exp(-seconds / lives[owner, 0]), math.exp(-seconds / lives[owner, 2])
            mixing = -math.expm1(-(hiding + reappearing) * seconds) / (hiding + reappearing)
        flow = (visible * hiding - hidden * reappearing) * mixing
        ended, faded = ended + (visible + hidden) * (1.0 - survival), faded + echo * (1.0 - lingering)
        visible, hidden, echo = (visible - flow) * survival, (hidden + flow) * survival, echo * lingering
        seen, is_witness = probabilities[number] * chance.exposed, chance.sensor == lives[owner, 3]
        if chance.seen:  # A sensor's hits outside its view would otherwise raise its detection probability.
            visible, echo = max(visible * (seen or 1.0), 1e-300), echo * (seen or 1.0) * is_witness
            hidden = ended = faded = 0.0
        else:
            visible, echo = visible * (1.0 - seen), echo * (1.0 - seen * is_witness)
        total = max(visible + hidden + ended + echo + faded, 1e-300)
        visible, hidden, ended, echo, faded = (
            visible / total,
            hidden / total,
            ended / total,
            echo / total,
            faded / total,
        )
        each[number], objects[owner] = math.log(total), 1.0 - echo - faded
    return each, objects
