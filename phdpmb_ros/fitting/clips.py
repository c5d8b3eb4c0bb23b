"""Unbroken runs of scans, with their detections as one table."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from phdpmb_ros.datatypes.drops import Drops
from phdpmb_ros.datatypes.returns import LIKELY_MOVER, SegmentedScan
from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.datatypes.sightings import BOX, SightingScan
from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.filtering.panning import Pan, follow_pan
from phdpmb_ros.filtering.registration import Flow, follow_flow
from phdpmb_ros.filtering.screening import ROW_SHAPES, screen
from phdpmb_ros.models.boxes import doubts, known_sizes
from phdpmb_ros.parameters import Parameters
from phdpmb_ros.segmentation.swarms import Swarms

LEAST_SCANS = 20
"""For each sensor: no excerpt is shorter, however crowded the scene."""
SCAN_WORK = 8
"""An empty scan takes the tracker about as long as this many detections."""
_STRETCHES = 4


class Clip:
    """Screened scans in stamp order. `source` numbers the input that they come from."""

    def __init__(self, scans: Sequence[Scan], parameters: Parameters, source: int = 0) -> None:
        self.scans, self.source, self._parameters = scans, source, parameters
        names, dimensions = list(parameters.sensors), parameters.dimensions
        self.stamps = np.array([scan.stamp for scan in scans], np.int64)
        self.times = (self.stamps - self.stamps[0]) / NANOSECONDS
        self.sensors = np.array([names.index(scan.sensor) for scan in scans])
        self.rotations = np.array([scan.pose.rotation for scan in scans], float)
        self.translations = np.array([scan.pose.translation for scan in scans], float)
        self.sensor_velocities = np.array([scan.pose.velocity for scan in scans], float)
        self.counts = np.array([len(scan.positions) for scan in scans])
        self.starts = np.append(0, np.cumsum(self.counts))
        self.work = np.cumsum(self.counts + SCAN_WORK)

        self.scan_of = np.repeat(np.arange(len(scans)), self.counts)
        self.sensor_of = self.sensors[self.scan_of]
        self.is_sighting = np.array([isinstance(scan, SightingScan) for scan in scans])
        """By scan. The offsets of such a scan are directions, and its positions mean nothing."""
        self.offsets = np.vstack([scan.positions @ scan.pose.rotation.T for scan in scans])
        """From the sensor to each detection, along the fixed frame's three axes."""
        self.positions = (self.offsets + self.translations[self.scan_of])[:, :dimensions]
        self.range_rates = self.column("range_rates")
        self.set_aside = 0
        """Detections of its scans that `only` has left out."""
        self._doubts: dict[object, np.ndarray] = {}

    def column(self, field: str, *shape: int) -> np.ndarray:
        """One of `Scan`'s optional arrays for all detections, with NaN where a scan has none."""
        values = np.full((len(self.scan_of), *shape), np.nan)
        for scan, start, stop in zip(self.scans, self.starts, self.starts[1:]):
            if getattr(scan, field) is not None:
                values[start:stop] = getattr(scan, field)
        return values

    @cached_property
    def classes(self) -> np.ndarray:
        """Of all detections; empty where unknown."""
        parts = ([""] * len(scan.positions) if scan.classes is None else scan.classes for scan in self.scans)
        return np.array([str(name or "") for part in parts for name in part], object)

    @cached_property
    def sizes(self) -> np.ndarray:
        """Of all detections; zero where unknown."""
        return np.vstack([known_sizes(scan) for scan in self.scans])

    @cached_property
    def boxes(self) -> np.ndarray:
        """BOX records of all detections; zeros for those of no camera."""
        boxes = np.zeros(len(self.scan_of), BOX)
        for scan, start, stop in zip(self.scans, self.starts, self.starts[1:]):
            if isinstance(scan, SightingScan) and scan.boxes is not None:
                boxes[start:stop] = scan.boxes
        return boxes

    def kinds(self, parameters: Parameters) -> np.ndarray:
        """Each detection's place in `motion.kinds`, or -1."""
        places = np.full(len(self.scan_of), -1)
        for place, name in enumerate(parameters.motion.kinds):
            places[self.classes == name] = place
        return places

    def nearness(self, parameters: Parameters) -> np.ndarray:
        """Each detection's factor on speeds: see `models.attributes.nearness`."""
        heights, reference = self.sizes[:, 1], parameters.motion.reference_size
        return np.where(heights > 0, heights / reference, 1.0) if reference else np.ones(len(heights))

    @cached_property
    def steadied_positions(self) -> np.ndarray:
        """Of boxes in an image, as the tracker has them with `camera_motion`."""
        pan, offsets = Pan(), []
        for scan, seconds in zip(self.scans, np.diff(self.times, prepend=0.0)):
            pan = follow_pan(pan, scan.positions[:, :2], known_sizes(scan)[:, :2], seconds)
            offsets.append(pan.offset)
        return self.positions + np.pad(offsets, [(0, 0), (0, self.positions.shape[1] - 2)])[self.scan_of]

    @cached_property
    def _flows(self) -> list[Flow]:
        flows = [Flow()]
        for scan, seconds in enumerate(np.diff(self.times, prepend=0.0)):
            flows.append(follow_flow(flows[-1], self.points(scan)[:, :2], seconds))
        return flows[1:]

    def carried(self, rows: np.ndarray, until: np.ndarray) -> np.ndarray:
        """How far `motion.flow` takes detections by a later scan each, and the variance of that. No detection's own
        step counts towards its flow."""
        shifts, scans = np.zeros((len(rows), 3)), self.scan_of[rows]
        for scan, flow in enumerate(self._flows):
            if flow.seconds:
                first, later = (scans == scan - 1) & (scan <= until), (scans < scan - 1) & (scan <= until)
                shifts[first] = flow.unseen[rows[first] - self.starts[scan - 1]]
                shifts[later] += flow.at(self.positions[rows[later], :2] + shifts[later, :2])
        return shifts

    def doubts(self, parameters: Parameters) -> np.ndarray:
        """See `models.boxes.doubts`."""
        key = tuple(
            (each.cut_noise, each.score_noise, each.score_scale, each.region) for each in parameters.sensors.values()
        )
        if key not in self._doubts:
            self._doubts[key] = np.concatenate([doubts(scan, parameters.sensors[scan.sensor]) for scan in self.scans])
        return self._doubts[key]

    def in_sensor_frame(self, positions: np.ndarray, scans: np.ndarray) -> np.ndarray:
        """Positions as the tracker tests them against a view: in 2D, at the sensor's height."""
        dimensions = positions.shape[1]
        offsets = positions - self.translations[scans, :dimensions]
        return np.einsum("ni,nij->nj", offsets, self.rotations[scans, :dimensions])

    def is_segmented(self, sensor: int) -> bool:
        return any(isinstance(self.scans[scan], SegmentedScan) for scan in np.flatnonzero(self.sensors == sensor)[:1])

    def points(self, scan: int | np.integer) -> np.ndarray:
        return self.positions[self.starts[scan] : self.starts[scan + 1]]

    def only(self, wanted: np.ndarray) -> Clip:
        """With those of its detections."""
        parts = zip(self.scans, np.split(wanted, self.starts[1:-1]))
        clip = Clip([_rows_of(scan, rows) for scan, rows in parts], self._parameters, self.source)
        clip.set_aside = self.set_aside + len(wanted) - len(clip.positions)
        return clip

    def stretch(self, middle: int, work: float) -> Clip:
        """The scans around one, as many as make up the given work."""
        least = LEAST_SCANS * len(self._parameters.sensors)
        begins = np.clip(self.work[middle] - work / 2, 0, max(self.work[-1] - work, 0))
        first, stop = np.searchsorted(self.work, [begins, begins + work], side="right")
        first = max(min(first, len(self.scans) - least), 0)
        return Clip(self.scans[first : max(stop, first + least)], self._parameters, self.source)


def _rows_of(scan: Scan, rows: np.ndarray) -> Scan:
    columns: dict[str, Any] = {
        name: getattr(scan, name, None) for name in ("positions", "mover_odds", "boxes", "embeddings", *ROW_SHAPES)
    }
    return replace(scan, **{name: column[rows] for name, column in columns.items() if column is not None})


def make_clip(scans: Iterable[Scan], parameters: Parameters, drops: Drops, source: int = 0) -> Clip:
    """From scans in any order. What the tracker would leave out is left out and counted, as are repeats of a stamp."""
    kept: dict[tuple[int, str], Scan] = {}
    swarms, screened = Swarms(), [screen(given, parameters, drops) for given in scans]
    for given in screened:  # What later scans show to be swarms were swarms from the first.
        swarms.has_swarms(given, parameters)
    for given in screened:
        # Without source indices, the tracker names each detection by its row.
        scan = replace(swarms.grouped(given, parameters), indices=None)
        if isinstance(scan, SegmentedScan) and scan.mover_odds is not None:
            scan = _rows_of(scan, scan.mover_odds > LIKELY_MOVER)
        if kept.setdefault((scan.stamp, scan.sensor), scan) is not scan:
            drops[scan.sensor, "same_stamp"] += 1
    return Clip(sorted(kept.values(), key=lambda scan: scan.stamp), parameters, source)


def thin_out(clips: Sequence[Clip], work: float) -> list[Clip]:
    """Evenly spaced stretches that make up about the given work, or all clips if they are less."""
    share = work / sum(clip.work[-1] for clip in clips)
    if share >= 1:
        return list(clips)
    stretches = []
    for clip in clips:
        total = clip.work[-1]
        count = max(min(round(_STRETCHES * share * total / work), int(share * len(clip.scans) / LEAST_SCANS / 5)), 1)
        middles = np.searchsorted(clip.work, (np.arange(count) + 0.5) / count * total)
        stretches += [clip.stretch(middle, share * total / count) for middle in middles]
    return stretches


def resolution(clips: Sequence[Clip]) -> float:
    """The least length that counts. Detections with no noise at all would leave the filter's covariances singular."""
    positions = np.vstack([clip.positions for clip in clips])
    size = float(np.ptp(np.quantile(positions, [0.05, 0.95], axis=0), axis=0).max()) if len(positions) else 0.0
    return 1e-6 * size or 1e-3


def has_positions(clips: Sequence[Clip]) -> bool:
    return any(clip.counts[~clip.is_sighting].any() for clip in clips)


def scan_interval(clips: Sequence[Clip], only: int | None = None) -> float:
    """The usual time between two scans of a sensor or of the fastest, in seconds; infinite if none scans twice."""
    sensors = np.unique(np.concatenate([clip.sensors for clip in clips])).tolist() if only is None else [only]
    steps = (np.concatenate([np.diff(clip.times[clip.sensors == sensor]) for clip in clips]) for sensor in sensors)
    return min((float(np.median(each)) for each in steps if len(each)), default=np.inf)


def are_segmented(clips: Iterable[Clip], sensor: int) -> bool:
    """Whether a sensor's detections are clusters of raw returns."""
    return any(clip.is_segmented(sensor) for clip in clips)
