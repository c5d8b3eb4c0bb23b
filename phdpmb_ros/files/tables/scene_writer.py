"""Writes a scene as the files that the readers take: detections, poses and truth. Numbers keep every digit."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from math import isnan
from pathlib import Path

import numpy as np

from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.datatypes.stamps import format_stamp
from phdpmb_ros.files.output import atomic_output
from phdpmb_ros.files.tables.cells import write_name

_DETECTION_COLUMNS = ("x", "y", "z", "range_rate", "score", "class", "length", "width", "height", "yaw")


def write_detections(path: str | Path, scans: Iterable[Scan]) -> None:
    """In each sensor's own frame, with the columns that some scan has."""
    tables = [(scan, _detection_cells(scan)) for scan in scans]
    names = [name for name in _DETECTION_COLUMNS if name in ("x", "y") or any(name in cells for _, cells in tables)]
    named = any(scan.sensor for scan, _ in tables)
    rows = []
    for scan, cells in tables:
        blank = [""] * max(len(scan.positions), 1)
        stamp, sensor = format_stamp(scan.stamp), [write_name(scan.sensor)] * named
        rows += [[stamp, *row, *sensor] for row in zip(*(cells.get(name) or blank for name in names))]
    _write(path, ["t", *names, *["sensor"] * named], rows)


def write_ego(path: str | Path, scans: Iterable[Scan]) -> None:
    """The scans' poses. Of several sensors that share a stamp, the last one's."""
    from scipy.spatial.transform import Rotation

    poses = {scan.stamp: scan.pose for scan in scans}
    rows = (
        [format_stamp(stamp), *_spell(pose.translation), *_spell(Rotation.from_matrix(pose.rotation).as_quat())]
        for stamp, pose in poses.items()
    )
    _write(path, ["t", "x", "y", "z", "qx", "qy", "qz", "qw"], rows)


def write_truth(path: str | Path, ids: np.ndarray, stamps: np.ndarray, positions: np.ndarray) -> None:
    rows = ([format_stamp(int(t)), str(int(i)), *_spell(p)] for t, i, p in zip(stamps, ids, positions))
    _write(path, ["t", "id", *"xyz"[: positions.shape[1]]], rows)


def _detection_cells(scan: Scan) -> dict[str, list[str]]:
    if not len(scan.positions):
        return {}
    # An empty x and y would mean an empty scan, so a position that is NaN says so.
    cells = {axis: list(map(repr, column)) for axis, column in zip("xyz", np.asarray(scan.positions, float).T.tolist())}
    for name, values in (("range_rate", scan.range_rates), ("score", scan.scores), ("yaw", scan.yaws)):
        if values is not None:
            cells[name] = _spell(values)
    if scan.sizes is not None:
        cells.update(zip(("length", "width", "height"), map(_spell, scan.sizes.T)))
    if scan.classes is not None:
        cells["class"] = list(map(write_name, scan.classes))
    return cells


def _spell(values: np.ndarray) -> list[str]:
    return ["" if isnan(value) else repr(value) for value in np.asarray(values, float).tolist()]


def _write(path: str | Path, titles: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    with atomic_output(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(titles) + "\n")
        file.writelines(",".join(row) + "\n" for row in rows)
