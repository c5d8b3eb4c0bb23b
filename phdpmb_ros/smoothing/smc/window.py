"""The scans of one step as flat tables. A *time* is the number of a distinct stamp. All readings are numbered."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.filtering.smc.posterior import ParticlePosterior
from phdpmb_ros.models.sampled.sensors import Bearing, Expansion
from phdpmb_ros.models.sampled.sight import relative
from phdpmb_ros.numerics.records import join
from phdpmb_ros.parameters.schema import Parameters
from phdpmb_ros.smoothing.fixed_lag.pace import Pace

_PROBE = 0.1
"""In standard deviations of a state: the step of a finite difference."""


class SampledWindow:
    def __init__(self, posteriors: Sequence[ParticlePosterior], pace: Pace, parameters: Parameters) -> None:
        self.posteriors, self.parameters, self.motion = posteriors, parameters, posteriors[-1].models.motion
        self.dimensions, self.size = posteriors[-1].layout.dimensions, posteriors[-1].layout.size
        self.stamps, self.time_of = np.unique([each.stamp for each in posteriors], return_inverse=True)
        """By time; and by scan."""
        self.seconds = (self.stamps - self.stamps[0]) / NANOSECONDS
        self.first_scans = np.searchsorted(self.time_of, np.arange(len(self.stamps) + 1))
        """By time, and one more."""
        self.scan_seconds, self.rounds = self.seconds[self.time_of], pace.rounds(posteriors)
        self.interval, self.max_gap = (
            pace.interval / NANOSECONDS,
            pace.max_gap(parameters.smoother.max_gap) / NANOSECONDS,
        )
        self.sensor_of = np.array([each.sensors.index(each.sensor) for each in posteriors])
        self.sights = join([each.models.sight for each in posteriors])
        self.log_undetected = np.array([each.models.log_undetected for each in posteriors])
        counts = [len(each.readings) for each in posteriors]
        self.starts, self.scan_of = np.cumsum([0, *counts]), np.repeat(np.arange(len(counts)), counts)
        """By scan, the number of its first reading; and by reading."""
        self.readings = join([each.readings for each in posteriors])
        kinds: dict = {}
        self._kind_of = np.array([kinds.setdefault(each.models.sensor, len(kinds)) for each in posteriors])
        self._sensors = list(kinds)
        self.is_bearing = np.array([isinstance(each, Bearing) for each in self._sensors])[self._kind_of]
        """By scan."""
        self.axes = self.dimensions * (1 + any(each.senses_velocity for each in self._sensors))
        """How many elements of a state the sensors depend on."""

    def times_of(self, readings: np.ndarray) -> np.ndarray:
        return self.time_of[self.scan_of[readings]]

    def scans_until(self, stamp: int) -> int:
        """How many are stamped at or before it."""
        return int(self.first_scans[np.searchsorted(self.stamps, stamp, "right")])

    def reach_of(self, scan: int) -> int:
        """The first scan that is more than `max_gap` later."""
        return int(np.searchsorted(self.scan_seconds, self.scan_seconds[scan] + self.max_gap, "right"))

    def rounds_before(self, scan: int, rounds: float) -> int:
        """The first scan that is no further back."""
        return int(np.searchsorted(self.rounds, self.rounds[min(scan, len(self.rounds) - 1)] - rounds))

    def expand(self, readings: np.ndarray, means: np.ndarray, covariances: np.ndarray) -> Expansion:
        """log(pD l(z | x) / clutter(z)) of each reading, about a Gaussian of its own, in the first `axes` elements."""
        dimensions, axes, scans = self.dimensions, self.axes, self.scan_of[readings]
        sights, records = self.sights.take(scans), self.readings.take(readings)
        steps = _PROBE * np.sqrt(np.einsum("nii->ni", covariances)[:, :axes])
        probes = np.zeros((len(readings), axes, 6))
        for block in range(axes // dimensions):
            probes[:, block * dimensions : (block + 1) * dimensions, 3 * block : 3 * block + 3] = sights["axes"][
                :, :dimensions
            ]
        arguments = (
            relative(sights, means, dimensions),
            probes * steps[:, :, None],
            records["values"],
            records["peak"],
        )
        values, gradients, informations = np.empty(len(scans)), np.empty(steps.shape), np.empty((*steps.shape, axes))
        for kind, sensor in enumerate(self._sensors if len(scans) else ()):
            own = slice(None) if len(self._sensors) == 1 else np.flatnonzero(self._kind_of[scans] == kind)
            values[own], gradients[own], informations[own] = sensor.expand(*(each[own] for each in arguments))
        gradients, informations = gradients / steps, informations / (steps[:, :, None] * steps[:, None])
        if (flat := records["is_flat"]).any():
            values[flat], gradients[flat], informations[flat] = self._as_gaussians(records[flat], means[flat])
        return Expansion(values + records["log_ratio"], gradients, informations)

    def _as_gaussians(self, records: np.ndarray, means: np.ndarray) -> Expansion:
        """Likelihoods of position with the mass, the centre and the spread of these readings'."""
        is_position = np.arange(self.axes) < self.dimensions
        variances = records["spread"][:, None] / self.dimensions + 1e-12
        offsets = (np.pad(records["centre"], ((0, 0), (0, 3)))[:, : self.axes] - means[:, : self.axes]) * is_position
        logs = (offsets**2 / variances + np.log(2 * np.pi * variances) * is_position).sum(axis=1)
        return Expansion(records["log_mass"] - logs / 2, offsets / variances, np.diag(is_position) / variances[:, None])
