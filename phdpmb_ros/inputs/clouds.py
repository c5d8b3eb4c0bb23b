"""`sensor_msgs` point clouds and laser scans, as detections or as raw returns."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np

from phdpmb_ros.datatypes.returns import MAX_RETURNS, RawScan
from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.errors import InputError
from phdpmb_ros.inputs.clustering import cluster_labels, cluster_widths
from phdpmb_ros.inputs.sweeps import TIME_FIELDS, are_delays, delays_from
from phdpmb_ros.parameters import SensorParameters

RANGE_RATE_FIELDS = ("range_rate", "doppler", "doppler_velocity", "radial_speed", "radial_velocity", "velocity")
_EMBEDDING_FIELDS = ("embedding", "embeddings")
MOST_CENTROIDS = 300
"""A cloud with more points may be a raw one."""
_DENSE_SPACING = 0.3
"""In metres, to the nearest point. Objects' centres are seldom that close."""
_QUICK_POINTS = 20_000
# By the value of `PointField.datatype`.
_FIELD_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 8: "f8"}


class TooLargeError(InputError):
    pass


def cloud_points(cloud: Any, sensor: SensorParameters) -> tuple[np.ndarray, np.ndarray | None]:
    """All its points, and their range rates if it has any."""
    if cloud.width * cloud.height > MAX_RETURNS:
        raise TooLargeError(f"a cloud has {cloud.width * cloud.height:,} points, and the limit is {MAX_RETURNS:,}")
    fields = {field.name.lower(): field for field in cloud.fields}
    rate_names = (sensor.range_rate_field.lower(),) if sensor.range_rate_field else RANGE_RATE_FIELDS
    rate = next((fields[name] for name in rate_names if name in fields), None)
    points = np.zeros((cloud.width * cloud.height, 3))
    if not len(points):
        return points, None if rate is None else np.zeros(0)
    for name in ("x", "y", *(rate_names if sensor.range_rate_field else ())):
        if name not in fields:
            raise InputError(f"the cloud has no field `{name}`, only {', '.join(fields) or 'none'}")
    for axis, name in enumerate("xyz"):
        if name in fields:
            points[:, axis] = _field_values(cloud, fields[name])
    return points, None if rate is None else _field_values(cloud, rate).astype(float)


def read_cloud(cloud: Any, sensor: SensorParameters, planar: bool) -> dict[str, Any]:
    points, rates = cloud_points(cloud, sensor)
    # In a dense cloud of detections a NaN is a fault, which the tracker counts. Elsewhere it means no return.
    returned = np.ones(len(points), bool) if cloud.is_dense else np.isfinite(points).all(axis=1)
    columns = _detections(points, returned, rates, sensor, planar)
    field = next((each for each in cloud.fields if each.name.lower() in _EMBEDDING_FIELDS), None)
    if field is not None and len(points):
        columns["embeddings"] = _field_table(cloud, field, max(int(field.count), 1))[columns["indices"]]
    return columns


def read_laser_scan(scan: Any, sensor: SensorParameters) -> dict[str, Any]:
    _, _, points, returned = _beams(scan)
    return _detections(points, returned, None, sensor, planar=True)


def raw_cloud(cloud: Any, sensor: SensorParameters) -> dict[str, Any]:
    """The fields of a RawScan. Some lidars put a beam that hit nothing at the origin."""
    points, _ = cloud_points(cloud, sensor)
    squares = np.einsum("ni,ni->n", points, points)
    indices = np.flatnonzero((squares > 0) & (squares < 1e12))
    return {"positions": points if len(indices) == len(points) else points.take(indices, 0), "indices": indices}


def raw_laser_scan(scan: Any) -> dict[str, Any]:
    """The fields of a RawScan."""
    if not (np.isfinite(scan.angle_min) and 0 < abs(scan.angle_increment) < np.inf):
        raise InputError("its `angle_increment` is zero, or its angles are not finite")
    ranges, angles, points, returned = _beams(scan)
    # By REP 117 NaN and short ranges are faults. A driver that never reports a long range means no return by them.
    empty = ranges >= (scan.range_max or np.inf)
    return {
        "positions": points.compress(returned, 0),
        "indices": np.flatnonzero(returned),
        "beam_step": abs(float(scan.angle_increment)),
        "empty_beams": angles[empty if empty.any() else ~returned],
        "reach": float(scan.range_max) if scan.range_max > 0 else np.inf,
    }


def delays_of(message: Any, scan: Scan) -> np.ndarray | None:
    """See `Arrival.delays`. A cluster is as of its first return."""
    rows = np.asarray(scan.indices)
    if hasattr(message, "ranges"):
        if isinstance(scan, RawScan):
            rows = np.append(rows, np.round((scan.empty_beams - message.angle_min) / message.angle_increment))
        return delays if are_delays(delays := rows * float(message.time_increment)) else None
    fields = {field.name.lower(): field for field in message.fields}
    field = next((fields[name] for name in TIME_FIELDS if name in fields), None)
    if field is None or not len(rows) or field.datatype not in _FIELD_TYPES:
        return None
    return delays_from(_field_values(message, field)[rows], scan.stamp)


def is_dense(cloud: Any, sensor: SensorParameters) -> bool:
    """Whether it samples surfaces. A radar's cloud has range rates, and in one of centroids most are far apart."""
    if cloud.width * cloud.height <= MOST_CENTROIDS or cloud_points(cloud, sensor)[1] is not None:
        return False
    points = raw_cloud(cloud, sensor)["positions"]
    if len(points) <= MOST_CENTROIDS:
        return False
    from scipy.spatial import cKDTree

    # More points only lie closer, so a part that is dense settles it.
    parts = (points[::stride] for stride in sorted({len(points) // _QUICK_POINTS + 1, 1}, reverse=True))
    spacings = (cKDTree(part).query(part[:: len(part) // MOST_CENTROIDS], [2])[0] for part in parts)
    return any(np.median(each) < _DENSE_SPACING for each in spacings)


def _beams(scan: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Ranges, angles, points, and whether each beam hit something."""
    ranges = np.asarray(scan.ranges, float)
    angles, cosines, sines = _directions(scan.angle_min, scan.angle_increment, len(ranges))
    points = np.zeros((len(ranges), 3))
    points[:, 0], points[:, 1] = ranges * cosines, ranges * sines
    # Drivers mark a beam that hit nothing with infinity, zero, or the greatest range itself.
    return ranges, angles, points, (ranges >= scan.range_min) & (ranges > 0) & (ranges < (scan.range_max or np.inf))


@lru_cache(maxsize=8)
def _directions(first: float, increment: float, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The beams' angles, cosines and sines, which most lasers never change."""
    angles = first + increment * np.arange(count)
    return angles, np.cos(angles), np.sin(angles)


def _field_values(cloud: Any, field: Any) -> np.ndarray:
    return _field_table(cloud, field, 1).ravel()


def _field_table(cloud: Any, field: Any, count: int) -> np.ndarray:
    if field.datatype not in _FIELD_TYPES:
        raise InputError(f"the field `{field.name}` has the unknown datatype {field.datatype}")
    kind = np.dtype((">" if cloud.is_bigendian else "<") + _FIELD_TYPES[field.datatype])
    data = np.frombuffer(cloud.data, np.uint8)
    height, width, point_step = int(cloud.height), int(cloud.width), int(cloud.point_step)
    # Many publishers of unordered clouds leave `row_step` at zero.
    row_step = max(int(cloud.row_step), width * point_step)
    if field.offset + count * kind.itemsize > point_step:
        raise InputError(f"the field `{field.name}` lies beyond the `point_step` of {point_step}")
    if (height - 1) * row_step + width * point_step > len(data):
        raise InputError(f"the cloud's {len(data)} bytes are too few for {height} x {width} points")
    return np.ndarray((height, width, count), kind, data, field.offset, (row_step, point_step, kind.itemsize)).reshape(
        -1, count
    )


def _detections(
    points: np.ndarray, keep: np.ndarray, rates: np.ndarray | None, sensor: SensorParameters, planar: bool
) -> dict[str, Any]:
    if sensor.range_limits:
        keep &= ~_beyond(np.linalg.norm(points, axis=1), sensor.range_limits)
    if sensor.height_limits:
        keep &= ~_beyond(points[:, 2], sensor.height_limits)
    if sensor.cluster_distance:
        # Some lidars put a beam that hit nothing at the origin.
        keep &= (np.abs(points) < 1e9).all(axis=1) & points.any(axis=1)
    indices = np.flatnonzero(keep)
    points, rates = points[indices], None if rates is None else rates[indices]
    if not sensor.cluster_distance or not len(points):
        return {"positions": points, "range_rates": rates, "indices": indices}
    labels = cluster_labels(points[:, :2] if planar else points, sensor.cluster_distance)
    _, firsts, counts = np.unique(labels, return_index=True, return_counts=True)
    wanted = counts >= sensor.cluster_min_points
    if sensor.cluster_max_size:
        wanted &= cluster_widths(points, labels) <= sensor.cluster_max_size
    return {
        "positions": np.column_stack([_means(axis, labels) for axis in points.T])[wanted],
        "range_rates": None if rates is None else _means(rates, labels)[wanted],
        "indices": indices[firsts[wanted]],
    }


def _beyond(values: np.ndarray, limits: tuple[float, ...]) -> np.ndarray:
    return (values < limits[0]) | (values > limits[1])


def _means(values: np.ndarray, labels: np.ndarray) -> np.ndarray:
    known = np.isfinite(values)
    return np.bincount(labels, np.where(known, values, 0)) / np.bincount(labels, known)
