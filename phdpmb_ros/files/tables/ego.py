"""Reads a sensor's poses in the fixed frame from CSV."""

from __future__ import annotations

from math import inf
from pathlib import Path

import numpy as np

from phdpmb_ros.datatypes.scan import SensorPose
from phdpmb_ros.datatypes.stamps import format_stamp
from phdpmb_ros.errors import InputError
from phdpmb_ros.files.tables.table import Table
from phdpmb_ros.inputs.rigid import Motion, Placement, PlacementHistory, is_rotation

# Two files may round the same time differently.
_SLACK = 1_000_000


class EgoPoses:
    """Interpolated as transforms are, so that a file and a bag of the same poses agree."""

    def __init__(self, path: str | Path, history: PlacementHistory) -> None:
        self._path, self._history = path, history

    def at(self, stamp: int, mount: Motion | None = None) -> SensorPose | None:
        """Of the frame itself, or of a sensor that is mounted in it."""
        nearest = min(max(stamp, self._history.stamps[0]), self._history.stamps[-1])
        found = self._history.at(nearest) if abs(nearest - stamp) <= _SLACK else None
        return (found[1].after(mount) if mount else found[1]).pose() if found else None

    def coverage(self) -> str:
        stamps = self._history.stamps
        return f"{self._path} covers {format_stamp(stamps[0])} to {format_stamp(stamps[-1])} s"

    def describe_misses(self) -> str:
        return f"Scans without a pose were dropped: {self.coverage()}."


def read_ego(path: str | Path) -> EgoPoses:
    table = Table(path, ("t", "x", "y", "qx", "qy", "qz", "qw"), ("z",))
    values = table.numbers("x", "y", "z", "qx", "qy", "qz", "qw", absent=0)
    values[np.isnan(values[:, 2]), 2] = 0
    table.refuse(~table.unplaced & ~np.isfinite(values).all(axis=1), "the pose is incomplete or not finite")
    history = PlacementHistory(span=inf)
    for row in np.argsort(table.stamps, kind="stable").tolist():
        if table.unplaced[row]:
            continue
        stamp, numbers = int(table.stamps[row]), tuple(values[row].tolist())
        placement = Placement("", numbers[:3], numbers[3:])
        if not is_rotation(placement.quaternion):
            raise InputError(f"{path}, line {table.lines[row]}: qx, qy, qz, qw is not a quaternion of unit length")
        if history.stamps[-1:] == [stamp] and history.placements[-1] != placement:
            raise InputError(f"{path}, line {table.lines[row]}: there is another pose at the same time")
        history.add(stamp, placement)
    if not history.stamps:
        raise InputError(f"{path} has no poses")
    return EgoPoses(path, history)
