"""Reads positions that have ids: the truth, or any tracker's tracks. They come in order of time and id."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from phdpmb_ros.datatypes.tracks import Tracks
from phdpmb_ros.errors import InputError
from phdpmb_ros.files.bags.kinds import is_bag
from phdpmb_ros.files.tables.ego import read_ego
from phdpmb_ros.files.tables.table import Table

_FLAGS = {"": False, "0": False, "false": False, "no": False, "1": True, "true": True, "yes": True}
_REQUIRED = ("t", "id", "x", "y")
_COVARIANCE = ("cov_x_x", "cov_x_y", "cov_x_y", "cov_y_y")


def read_truth(path: str | Path, ego: str | Path | None = None) -> Tracks:
    """With `ego`, the positions are moved from the sensor's frame to the fixed one."""
    table = Table(path, _REQUIRED, ("z", "ignore"))
    rows, ids, positions = _labelled_rows(table)
    stamps = table.stamps[rows]
    if ego is not None:
        poses = read_ego(ego)
        times, starts = np.unique(stamps, return_index=True)
        for stamp, start, stop in zip(times.tolist(), starts, [*starts[1:], len(rows)]):
            pose = poses.at(stamp)
            if pose is None:
                raise InputError(f"{path}, line {table.lines[rows[start]]}: no pose at this time; {poses.coverage()}")
            positions[start:stop] = positions[start:stop] @ pose.rotation.T + pose.translation
    return Tracks(ids, stamps, positions, ignore=_ignored(table)[rows])


def read_tracks(path: str | Path) -> Tracks:
    if Path(path).exists() and is_bag(path):
        from phdpmb_ros.files.bags.results_reader import read_result_bag

        return read_result_bag(path)
    table = Table(
        path, _REQUIRED, ("z", "vx", "vy", "vz", "existence", "moving", "length", "width", "height", *_COVARIANCE)
    )
    rows, ids, positions = _labelled_rows(table)

    def complete(*names: str) -> np.ndarray | None:
        values = table.numbers(*names, absent=0)[rows]
        return values if all(name in table for name in names if name != "vz") and np.isfinite(values).all() else None

    covariances, existence, moving = complete(*_COVARIANCE), complete("existence"), complete("moving")
    return Tracks(
        ids,
        table.stamps[rows],
        positions,
        velocities=complete("vx", "vy", "vz"),
        covariances=None if covariances is None else covariances.reshape(-1, 2, 2),
        existence=None if existence is None else existence[:, 0],
        moving=None if moving is None else moving[:, 0] != 0,
        sizes=complete("length", "width", "height"),
    )


def _labelled_rows(table: Table) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rows that hold an object, in order, with their ids and positions."""
    names, codes = table.names("id")
    nameless = np.array([not name for name in names], bool)[codes]
    table.refuse(nameless & ~table.unplaced, "the id is empty")
    totals = np.array([name.lower() in ("total", "sum") for name in names], bool)[codes]
    table.refuse(totals, "this is a spreadsheet's row of totals, not an object")
    positions = table.numbers("x", "y", "z", absent=0)
    positions[np.isnan(positions[:, 2]), 2] = 0
    table.refuse(~nameless & ~np.isfinite(positions).all(axis=1), "the position is missing or not finite")
    ids = _numbered(names)[codes]
    rows = np.lexsort((ids, table.stamps))
    rows = rows[~nameless[rows]]
    repeated = np.zeros(len(table), bool)
    repeated[rows[1:]] = (np.diff(ids[rows]) == 0) & (np.diff(table.stamps[rows]) == 0)
    table.refuse(repeated, "this id already has a row at this time")
    return rows, ids[rows], positions[rows]


def _numbered(names: list[str]) -> np.ndarray:
    """Whole numbers stay as they are. Other ids, such as `car_7`, are numbered in alphabetical order."""
    numbers = np.array([_as_number(name or "0") for name in names])
    if (np.abs(numbers) < 2**53).all() and (numbers == np.round(numbers)).all():
        return numbers.astype(np.int64)
    return np.argsort(np.argsort(np.array(names, object)))


def _as_number(name: str) -> float:
    try:
        return float(name.removesuffix(",0").removesuffix(",00"))
    except ValueError:
        return np.nan


def _ignored(table: Table) -> np.ndarray:
    if "ignore" not in table:
        return np.zeros(len(table), bool)
    names, codes = table.names("ignore")
    flags = np.array([_FLAGS.get(name.lower(), _as_number(name)) for name in names], float)[codes]
    table.refuse((flags != 0) & (flags != 1), "`ignore` must be 0 or 1")
    return flags.astype(bool)
