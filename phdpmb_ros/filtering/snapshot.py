"""One update's PMB density, with all else that a smoother needs."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from phdpmb_ros.models.view import outline
from phdpmb_ros.numerics.spatial_index import build_index

SnapshotKey = tuple[int, str, int]


@dataclass(frozen=True, eq=False)
class Snapshot:
    stamp: int
    sensor: str
    repeat: int
    """How many earlier scans the sensor gave the same stamp."""
    epoch: int
    sequence: int
    """One more for each snapshot that a filter makes, including those made again after a late scan."""
    sensors: tuple[str, ...]
    conditions: np.ndarray
    """One CONDITIONS record."""
    views: np.ndarray
    """The latest VIEW of each sensor."""
    births: np.ndarray
    detections: np.ndarray
    evidence: np.ndarray
    """For each detection, pD l(z | x) / clutter(z)."""
    components: np.ndarray
    """A Bernoulli for each detection, weighted by its odds r / (1 - r); then the Poisson part's Gaussians."""
    class_names: dict[int, str]
    """By label."""

    @property
    def key(self) -> SnapshotKey:
        """A snapshot replaces an earlier one with the same key."""
        return self.stamp, self.sensor, self.repeat

    @property
    def state_size(self) -> int:
        return self.components.dtype["mean"].shape[0]

    @property
    def positions(self) -> np.ndarray:
        return self.detections["position"]

    @cached_property
    def index(self) -> np.ndarray:
        return index_detections(self.detections)

    def continues(self, earlier: Snapshot) -> bool:
        """Whether the filter has been neither reset nor started again since the earlier snapshot."""
        same_layout = (self.sensors, self.components.dtype) == (earlier.sensors, earlier.components.dtype)
        return same_layout and self.epoch == earlier.epoch and self.sequence > earlier.sequence

    def in_epoch(self, epoch: int) -> Snapshot:
        return self if epoch == self.epoch else replace(self, epoch=epoch)

    def outline(self) -> np.ndarray:
        return outline(self.views[self.sensors.index(self.sensor)])


def index_detections(detections: np.ndarray) -> np.ndarray:
    positions = detections["position"]
    return build_index(positions[:, 0].copy(), positions[:, 1].copy())
