"""A sensor that moves while it sweeps: each return is placed by the pose at its own time."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from phdpmb_ros.datatypes.returns import RawScan
from phdpmb_ros.datatypes.scan import Scan, SensorPose
from phdpmb_ros.datatypes.stamps import NANOSECONDS

TIME_FIELDS = ("t", "time", "timestamp", "offset_time", "time_stamp", "time_offset")
"""Those of the drivers of Ouster, Velodyne, Hesai and RoboSense, Livox, and Autoware."""
_LONGEST_SWEEP = 1.0
"""In seconds. Times that are further from the stamp are of another clock, or are no times."""
_KNOTS = 5
"""The poses that are looked up across a sweep. Between two, a return moves along a straight line: at 2 rad/s and 10 Hz
that is 3 mm off at 10 m."""


def delays_from(times: np.ndarray, stamp: int) -> np.ndarray | None:
    """Seconds after the stamp, from a cloud's field. Whole numbers are nanoseconds; others may count from the epoch."""
    readings = [times / NANOSECONDS] if times.dtype.kind in "iu" else [times.astype(float)]
    readings += [times - stamp / NANOSECONDS, (times - float(stamp)) / NANOSECONDS] * (times.dtype.itemsize == 8)
    return next(filter(are_delays, readings), None)


def are_delays(delays: np.ndarray) -> bool:
    return bool(len(delays) and 0 < max(delays.max(), -delays.min()) < _LONGEST_SWEEP)


def knots_of(delays: np.ndarray) -> np.ndarray:
    """The times whose poses `straightened` needs."""
    return np.linspace(min(delays.min(), 0.0), max(delays.max(), 0.0), _KNOTS)


def straightened(scan: Scan, delays: np.ndarray, knots: np.ndarray, poses: list[SensorPose]) -> Scan:
    """With all returns in the sensor's frame as of the stamp, which is the scan's own pose."""
    turns = np.array([scan.pose.rotation.T @ pose.rotation for pose in poses])
    shifts = np.array([(pose.translation - scan.pose.translation) @ scan.pose.rotation for pose in poses])
    if np.abs(turns - np.eye(3)).max() + np.abs(shifts).max() < 1e-6:
        return scan
    # Numba is imported this late so that bad input is refused without that wait.
    from phdpmb_ros.segmentation.placing import blended

    steps, count = (delays - knots[0]) / (knots[1] - knots[0]), len(scan.positions)
    changes: dict[str, Any] = {"positions": blended(np.ascontiguousarray(scan.positions), steps[:count], turns, shifts)}
    if isinstance(scan, RawScan) and len(scan.empty_beams):
        yaws = np.arctan2(turns[:, 1, 0], turns[:, 0, 0])
        changes["empty_beams"] = scan.empty_beams + np.interp(delays[count:], knots, yaws)
    return replace(scan, **changes)
