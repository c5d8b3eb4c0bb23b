"""The part of a track's score that is not in its states: its misses, its hiding and its end."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from phdpmb_ros.models.sampled.sight import exposures
from phdpmb_ros.smoothing.smc.tracks import Track
from phdpmb_ros.smoothing.smc.window import SampledWindow

_EDGE = 0.02
"""The exposure of a reading whose track lies out of view. An estimate near the edge may be on the wrong side."""


class Presence(NamedTuple):
    log_probability: float
    last_scan: int
    """Of its last reading."""
    alive: np.ndarray
    """For that scan and each later one within `max_gap`, the probability that it had not yet ended."""
    exposed: np.ndarray
    """For the same scans, whether it was in view."""


def presence(window: SampledWindow, track: Track) -> Presence:
    hits = track.scans(window)
    scans = np.arange(hits[0], window.reach_of(max(hits[-1], 0))).clip(0)
    times, places, dimensions = window.time_of[scans], hits - hits[0], window.dimensions
    states = track.means[(times - track.first).clip(0, len(track.means) - 1)]
    beyond = np.maximum(window.seconds[times] - window.seconds[track.last], 0)[:, None]
    seen, log_misses = chances(window, scans, states[:, :dimensions] + beyond * states[:, dimensions : 2 * dimensions])
    log_misses[places] = 0.0
    totals, seconds, end = log_misses.cumsum(), window.seconds[times], places[-1]
    inner = log_gaps(window, np.diff(totals[places]), np.diff(seconds[places])).sum()
    inner += log_exposures(seen[places[bool(track.past) :]]).sum()
    waits = seconds[end:] - seconds[end]
    there = np.exp(log_gaps(window, totals[end:] - totals[end], waits, is_closed=False))
    ends = there * np.append(-np.expm1(-np.diff(waits) / window.parameters.motion.mean_lifetime), 1.0)
    later = ends[::-1].cumsum()[::-1] + 1e-300
    return Presence(float(inner) + math.log(later[0]), int(hits[-1]), later / later[0], seen[end:] > _EDGE)


def chances(window: SampledWindow, scans: np.ndarray, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For a position at each scan: its exposure, and the log probability of a miss."""
    sights = window.sights.take(scans)
    seen = exposures(sights, positions)
    return seen, np.log1p(-sights["detection_probability"] * seen)


def log_exposures(seen: np.ndarray) -> np.ndarray:
    return np.log(np.where(seen > 0, seen, _EDGE))


def log_gaps(window: SampledWindow, log_misses: np.ndarray, seconds: np.ndarray, is_closed: bool = True) -> np.ndarray:
    """The log probability of surviving so long unseen: missed in each scan, or hidden for about the whole time."""
    occlusion = window.parameters.occlusion
    chance = min(occlusion.rate * window.interval, 0.5) * (
        min(window.interval / occlusion.duration, 1.0) if is_closed else 1.0
    )
    hidden = math.log(chance + 1e-300) - seconds / occlusion.duration
    unseen = np.logaddexp(log_misses + math.log1p(-chance), hidden)
    return unseen - seconds / window.parameters.motion.mean_lifetime
