"""A CSV file of detections as scans, in order of time."""

from __future__ import annotations

import heapq
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from phdpmb_ros.datatypes.drops import Drops
from phdpmb_ros.datatypes.scan import MAX_DETECTIONS, Scan, SensorPose, are_image_boxes
from phdpmb_ros.errors import InputError
from phdpmb_ros.files.tables.ego import EgoPoses
from phdpmb_ros.files.tables.polar_rows import POLAR_COLUMNS, PolarRows, read_polar_rows
from phdpmb_ros.files.tables.table import Table
from phdpmb_ros.inputs.mounts import mount_of
from phdpmb_ros.parameters import Parameters

_OPTIONAL = {
    "range_rates": ("range_rate",),
    "scores": ("score",),
    "yaws": ("yaw",),
    "sizes": ("length", "width", "height"),
}


class CsvRecording:
    def __init__(self, path: str | Path, parameters: Parameters, ego: EgoPoses | None = None) -> None:
        optional = ["z", "class", "sensor", "embedding_", *(name for names in _OPTIONAL.values() for name in names)]
        optional += ["tag"] * any(each.use_tags for each in parameters.sensors.values())
        table = Table(path, ("t", "x", "y"), optional, POLAR_COLUMNS)
        if not len(table):
            raise InputError(f"{path} has a header but no rows")
        self.frame = parameters.frame
        self.drops: Drops = Counter()
        self.warnings = table.warnings
        self.notes: list[str] = []
        self.progress = 0.0
        self.time = 0
        self._ego, self._names = ego, list(parameters.sensors)
        sensors = _sensor_indices(table, self._names)
        order = np.lexsort((sensors, table.stamps))
        polar = read_polar_rows(table, sensors, self._names)
        self.models = dict(zip(self._names, polar.models))
        self._mounts = [mount_of(each) for each in parameters.sensors.values()]
        stamps, sensors, placed = table.stamps[order], sensors[order], (~table.unplaced | polar.used)[order]
        starts = np.flatnonzero(np.append(True, (np.diff(stamps) != 0) | (np.diff(sensors) != 0)))
        self._stamps, self._sensors = stamps[starts].tolist(), sensors[starts].tolist()
        self._bounds = np.append(0, np.cumsum(np.add.reduceat(placed.astype(int), starts)))
        counts = np.diff(self._bounds)
        if counts.max() > MAX_DETECTIONS:
            raise InputError(
                f"{path}, line {table.lines[order[starts[counts.argmax()]]]}: {counts.max():,} detections share this "
                f"time, and a scan may have {MAX_DETECTIONS:,}"
            )
        self._columns = {name: column[order[placed]] for name, column in _scan_columns(table, polar).items()}
        has_camera = any(each.projection for each in parameters.sensors.values())
        self.in_pixels = not has_camera and are_image_boxes(self._columns.get("sizes"), self._columns.get("yaws"))
        self._known = [_known_columns(self._columns, sensors[placed] == index) for index in range(len(self._names))]
        self._lengths = [
            _embedding_length(self._columns, sensors[placed] == index) for index in range(len(self._names))
        ]
        if "embeddings" in self._columns and not any(self._lengths):
            self.warnings.append(f"{path} has columns of embeddings, but they are all empty.")

    def __iter__(self) -> Iterator[Scan]:
        fixed = [mount.pose() if mount else SensorPose() for mount in self._mounts]
        for number, (stamp, sensor) in enumerate(zip(self._stamps, self._sensors)):
            self.time, self.progress = stamp, (number + 1) / len(self._stamps)
            pose = self._ego.at(stamp, self._mounts[sensor]) if self._ego else fixed[sensor]
            if pose is None:
                self.drops[self._names[sensor], "no_ego_pose"] += 1
                continue
            rows = slice(self._bounds[number], self._bounds[number + 1])
            columns: dict[str, Any] = {name: self._columns[name][rows] for name in self._known[sensor]}
            if "classes" in columns:
                columns["classes"] = columns["classes"].tolist()
            if "embeddings" in columns:
                usual, beyond = np.hsplit(columns["embeddings"], [self._lengths[sensor]])
                columns["embeddings"] = np.where(np.isnan(beyond).all(axis=1, keepdims=True), usual, np.nan)
            name = self._names[sensor]
            yield Scan(stamp, sensor=name, pose=pose, model=self.models[name], **columns)
        if self._ego and self.drops:
            self.warnings.append(self._ego.describe_misses())


class JoinedTables:
    """Several files as one recording, in order of time."""

    def __init__(self, parts: list[CsvRecording]) -> None:
        self._parts, self.frame, self.in_pixels, self.time = parts, parts[0].frame, parts[0].in_pixels, 0
        self.models = {name: model for part in parts for name, model in part.models.items() if model}
        self.notes: list[str] = []

    @property
    def drops(self) -> Drops:
        return sum((part.drops for part in self._parts), Counter())

    @property
    def warnings(self) -> list[str]:
        return [text for part in self._parts for text in part.warnings]

    @property
    def progress(self) -> float:
        return sum(part.progress for part in self._parts) / len(self._parts)

    def __iter__(self) -> Iterator[Scan]:
        for scan in heapq.merge(*self._parts, key=lambda scan: scan.stamp):
            self.time = scan.stamp
            yield scan


def _sensor_indices(table: Table, configured: list[str]) -> np.ndarray:
    if "sensor" not in table:
        return np.zeros(len(table), int)
    names, codes = table.names("sensor")
    named = [name for name in names if name]
    if len(named) == len(configured) == 1:
        return np.zeros(len(table), int)
    indices = np.array([configured.index(name) if name in configured else -1 if name else 0 for name in names])[codes]
    table.refuse(
        indices < 0,
        f"the sensor {names[codes[indices.argmin()]]!r:.40} is not in `sensors`, [{', '.join(configured)}]. "
        f"Give each its parameters, or start with --set sensors={','.join(named[:8]):.200}",
    )
    return indices


def _scan_columns(table: Table, polar: PolarRows) -> dict[str, np.ndarray]:
    """By the names of `Scan`'s fields."""
    positions = table.numbers("x", "y", "z") if "z" in table or polar.used.any() else table.numbers("x", "y")
    # A planar sensor leaves z empty in a file that it shares.
    positions[:, 2:][np.isnan(positions[:, 2:])] = 0
    positions[polar.used] = polar.positions[:, : positions.shape[1]]
    columns = {"positions": positions}
    for field, names in _OPTIONAL.items():
        if any(name in table for name in names):
            columns[field] = table.numbers(*names) if len(names) > 1 else table.numbers(*names)[:, 0]
    if "sizes" in columns:
        columns["sizes"][np.isnan(columns["sizes"])] = 0
    for field, name in (("classes", "class"), ("tags", "tag")):
        if name in table:
            texts, codes = table.names(name)
            columns[field] = np.array(texts, object)[codes]
    if (embeddings := table.numbered("embedding_")).size:
        columns["embeddings"] = embeddings
    return columns


def _embedding_length(columns: dict[str, np.ndarray], rows: np.ndarray) -> int:
    """The commonest among a sensor's rows, as it may leave the last columns empty."""
    lengths = (
        np.count_nonzero(~np.isnan(columns["embeddings"][rows]), axis=1)
        if "embeddings" in columns
        else np.zeros(0, int)
    )
    return int(np.bincount(lengths[lengths > 0], minlength=1).argmax())


def _known_columns(columns: dict[str, np.ndarray], rows: np.ndarray) -> list[str]:
    """The columns that one sensor fills: a lidar does not become a radar by sharing a file with one."""

    def filled(name: str, column: np.ndarray) -> bool:
        return bool(column.astype(bool).any() if name in ("classes", "sizes", "tags") else not np.isnan(column).all())

    return [name for name, column in columns.items() if name == "positions" or filled(name, column[rows])]
