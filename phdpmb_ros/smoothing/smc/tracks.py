"""A track: some readings of a window, and a Gaussian for each time from the first to the last."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from phdpmb_ros.numerics.batches import definite, transposed
from phdpmb_ros.smoothing.smc.window import SampledWindow


class Past(NamedTuple):
    """A track's readings up to some scan of its first time, marginalised."""

    mean: np.ndarray
    covariance: np.ndarray
    log_weight: float
    scans: int = 0
    """How many scans of that time it includes."""


class Life(NamedTuple):
    """What is known of a track's object, beyond its states."""

    born: int
    rest: np.ndarray
    """Its first position, and that one's covariance."""
    rest_covariance: np.ndarray
    moving: bool = False
    name: str = ""
    """Of its class."""
    size: np.ndarray = np.zeros(3)


@dataclass(frozen=True, eq=False)
class Track:
    readings: np.ndarray
    first: int
    """The time of the first Gaussian."""
    means: np.ndarray
    covariances: np.ndarray
    evidence: float = math.nan
    """The log of its birth intensity and likelihood ratios, with its states integrated out. NaN until it is fitted."""
    score: float = math.nan
    """That, and the log probability of its misses and its end."""
    past: Past | None = None
    id: int = 0
    """Zero until some of its states are final. From then on it keeps its id, and its readings of final scans."""
    life: Life | None = None

    @property
    def last(self) -> int:
        return self.first + len(self.means) - 1

    def scans(self, window: SampledWindow) -> np.ndarray:
        """Those of its readings. A past counts as a reading of the last scan that it includes, or of the one before."""
        own = window.scan_of[self.readings]
        return np.append(window.first_scans[self.first] + self.past.scans - 1, own) if self.past else own


def carried(window: SampledWindow, track: Track, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Its Gaussians at any times. After its last they follow the motion model, and before its first a straight line."""
    places = (times - track.first).clip(0, len(track.means) - 1)
    means, covariances = track.means[places], track.covariances[places]
    outside = np.flatnonzero(times != track.first + places)
    if len(outside):
        seconds = window.seconds[times[outside]] - window.seconds[track.first + places[outside]]
        moved, jacobians, noises = window.motion.linearise(means[outside], covariances[outside], np.abs(seconds))
        if (back := seconds < 0).any():
            axes = np.arange(window.dimensions)
            line = np.tile(np.eye(window.size), (int(back.sum()), 1, 1))
            line[:, axes, axes + window.dimensions] = seconds[back, None]
            moved[back], jacobians[back] = line @ track.means[0], line
            noises[back] *= np.eye(window.size)
        means[outside] = moved
        covariances[outside] = definite(jacobians @ covariances[outside] @ transposed(jacobians) + noises)
    return means, covariances


def with_readings(window: SampledWindow, track: Track, readings: np.ndarray) -> Track:
    """Still to be fitted. Unless it has a past, it needs a reading."""
    times = window.times_of(readings)
    first = track.first if track.past else int(times[0])
    means, covariances = carried(window, track, np.arange(first, times.max(initial=first) + 1))
    return Track(readings, first, means, covariances, past=track.past, id=track.id, life=track.life)


def owners_of(window: SampledWindow, tracks: Sequence[Track]) -> np.ndarray:
    """By reading: its track's place, or -1."""
    owners = np.full(len(window.readings), -1)
    for number, track in enumerate(tracks):
        owners[track.readings] = number
    return owners


def renumbering(old: SampledWindow, new: SampledWindow) -> np.ndarray:
    """For each reading of one window, its number in another, or -1."""
    places = {each.key: start for each, start in zip(new.posteriors, new.starts.tolist())}
    starts = np.array([places.get(each.key, -(2**40)) for each in old.posteriors])
    return np.maximum((starts - old.starts[:-1])[old.scan_of] + np.arange(len(old.readings)), -1)


def moved_to(new: SampledWindow, old: SampledWindow, track: Track, numbers: np.ndarray) -> Track:
    """In a window that has all its scans, and perhaps late ones between them. `numbers` is the renumbering."""
    stamps = old.stamps[track.first : track.last + 1]
    first, last = np.searchsorted(new.stamps, stamps[[0, -1]]).tolist()
    track = replace(track, readings=numbers[track.readings], first=first)
    if last == track.last:
        return track
    places = np.searchsorted(stamps, new.stamps[first : last + 1], "right") - 1
    return replace(track, means=track.means[places], covariances=track.covariances[places], evidence=math.nan)
