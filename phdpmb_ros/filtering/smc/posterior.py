"""One update's PMB density, as particles."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from phdpmb_ros.filtering.posterior import PmbPosterior
from phdpmb_ros.models.sampled.interface import MotionModel
from phdpmb_ros.models.sampled.sensors import Bearing, Range, Sensor
from phdpmb_ros.models.sensors.sightlines import Sightlines, arcs_of
from phdpmb_ros.numerics.records import record_type

READING = record_type(
    values=(4,),  # As the sensor's model takes them.
    log_ratio=float,  # log(pD / the clutter's intensity), with the score's evidence.
    peak=float,  # About the most that its log-likelihood can be.
    centre=(3,),  # Of the places where a new object could have caused it, and their total variance.
    spread=float,
    log_mass=float,  # Of its likelihood's integral over those places.
    is_flat=np.bool_,  # Whether that has no slope to follow, as with noise that is uniform. A Gaussian then stands in.
)


class ScanModels(NamedTuple):
    sensor: Sensor
    motion: MotionModel
    sight: np.ndarray
    """One SIGHT record."""
    newborn_stds: np.ndarray
    log_undetected: float
    """Of the expected count of objects in view that the sensor has not yet detected."""
    log_born: float
    """The same, less those that the particles hold. With `birth.means` that leaves those born since the last scan."""
    log_volume: float
    """Of the view."""


@dataclass(frozen=True, eq=False, kw_only=True)
class ParticlePosterior(PmbPosterior):
    """Its `components` have the weights and the moments of clouds of particles. It has no `likelihoods`."""

    is_sampled = True

    models: ScanModels
    readings: np.ndarray
    """A READING for each detection."""
    particles: np.ndarray
    """(components, count, size): some of each cloud's, of equal weights."""

    @property
    def positions(self) -> np.ndarray:
        return self.detections["position"][: None if self.models.sensor.gives_positions else 0]

    def emptied(self) -> PmbPosterior:
        return replace(super().emptied(), readings=self.readings[:0].copy(), particles=self.particles[:0].copy())  # type: ignore[call-arg]

    def sightlines(self, reach: float) -> Sightlines | None:
        sensor, origin, vectors = (
            self.models.sensor,
            self.models.sight["translation"][0],
            self.readings["values"][:, :3],
        )
        if isinstance(sensor, Range):
            return Sightlines(arcs_of(self.models.sight[0], np.linalg.norm(vectors, axis=1)), self.outline())
        if isinstance(sensor, Bearing):
            ends = origin + sensor.limits.ranges[1] * vectors
            return Sightlines(np.stack(np.broadcast_arrays(origin, ends), axis=1), self.outline())
        return None
