"""One update's PMB density, with all else that a smoother needs."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from phdpmb_ros.models.attributes import any_attributes
from phdpmb_ros.models.conditions import POSITION
from phdpmb_ros.models.recognition import Marks
from phdpmb_ros.models.sensors.sightlines import Sightlines, sightlines_of
from phdpmb_ros.models.view import outline
from phdpmb_ros.numerics.compilation import kernel
from phdpmb_ros.numerics.likelihood import greatest_scale
from phdpmb_ros.numerics.records import StateLayout, layout_of
from phdpmb_ros.numerics.spatial_index import build_index

ScanKey = tuple[int, str, int]


@dataclass(frozen=True, eq=False)
class PmbPosterior:
    is_sampled: ClassVar[bool] = False
    """Whether it comes from sequential Monte Carlo, whose code is loaded only then."""

    stamp: int
    sensor: str
    repeat: int
    """How many earlier scans the sensor gave the same stamp."""
    epoch: int
    sequence: int
    """One more for each posterior that a filter makes, including those made again after a late scan."""
    sensors: tuple[str, ...]
    conditions: np.ndarray
    """One CONDITIONS record."""
    views: np.ndarray
    """The latest VIEW of each sensor."""
    births: np.ndarray
    detections: np.ndarray
    likelihoods: np.ndarray
    """For each detection, pD l(z | x) / clutter(z)."""
    components: np.ndarray
    """A Bernoulli for each detection, weighted by its odds r / (1 - r); then the Poisson part's Gaussians."""
    class_names: dict[int, str]
    """By label; and the texts of its tags."""
    frame: str = ""
    """The fixed frame, where the posterior came as a message."""
    foreground: np.ndarray = field(default_factory=lambda: np.zeros((0, 3)))
    """For markers: some of a raw scan's returns that look like movers."""
    known_index: np.ndarray | None = None
    """The filter's spatial index of the detections, which a message does not carry."""
    marks: Marks = field(default_factory=Marks)

    @cached_property
    def key(self) -> ScanKey:
        """A posterior replaces an earlier one with the same key."""
        return self.stamp, self.sensor, self.repeat

    @property
    def layout(self) -> StateLayout:
        return layout_of(self.components.dtype)

    @property
    def positions(self) -> np.ndarray:
        """Of the detections, in the frame that is published. Those of aids have none."""
        positions = self.detections["position"] - self._pan
        positions[:, 1] -= self.conditions["anchor"] * self.detections["size"][:, 1]
        return positions[: 0 if self.conditions["is_aid"][0] else None]

    @property
    def _pan(self) -> np.ndarray:
        return np.append(self.conditions["pan"], 0.0)

    @cached_property
    def index(self) -> np.ndarray:
        return index_detections(self.detections, self.conditions) if self.known_index is None else self.known_index

    @cached_property
    def has_attributes(self) -> bool:
        """Whether any detection has more than a place in the plane."""
        return any_attributes(self.detections)

    @cached_property
    def log_peak(self) -> float:
        """The most that a detection's log-likelihood ratio can be."""
        return greatest_scale(self.likelihoods)

    def continues(self, earlier: PmbPosterior) -> bool:
        """Whether the filter has been neither reset nor started again since the earlier posterior."""
        same_layout = (self.sensors, self.layout, self.frame) == (earlier.sensors, earlier.layout, earlier.frame)
        return same_layout and self.epoch == earlier.epoch and self.sequence > earlier.sequence

    def in_epoch(self, epoch: int) -> PmbPosterior:
        return self if epoch == self.epoch else replace(self, epoch=epoch)

    def emptied(self) -> PmbPosterior:
        """With no detections and no components, which take all the memory."""
        names = ("detections", "likelihoods", "components", "foreground")
        nothing: dict[str, Any] = {name: getattr(self, name)[:0].copy() for name in names}
        return replace(self, known_index=None, marks=Marks(), **nothing)

    def outline(self) -> np.ndarray:
        return outline(self.views[self.sensors.index(self.sensor)]) - self._pan

    def sightlines(self, reach: float) -> Sightlines | None:
        view = self.views[self.sensors.index(self.sensor)]
        return sightlines_of(self.conditions[0], self.detections["position"], view, reach)


@kernel
def index_detections(detections: np.ndarray, conditions: np.ndarray) -> np.ndarray:
    """In the space in which they are gated: sightings are points of the unit circle."""
    xs, ys, origin = np.empty(len(detections)), np.empty(len(detections)), conditions[0].origin
    for i, detection in enumerate(detections):
        xs[i], ys[i] = detection.position[0], detection.position[1]
        if conditions[0].measures != POSITION:
            azimuth = math.atan2(ys[i] - origin[1], xs[i] - origin[0])
            xs[i], ys[i] = math.cos(azimuth), math.sin(azimuth)
    return build_index(xs, ys)
