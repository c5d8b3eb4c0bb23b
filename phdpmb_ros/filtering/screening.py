"""Checks a scan's shapes, and leaves out the detections that cannot or should not be used."""

from __future__ import annotations

from typing import Any

import numpy as np

from phdpmb_ros.datatypes.drops import Drops
from phdpmb_ros.datatypes.frozen import with_fields
from phdpmb_ros.datatypes.returns import SegmentedScan
from phdpmb_ros.datatypes.scan import Scan, SensorPose
from phdpmb_ros.datatypes.sightings import SightingScan
from phdpmb_ros.errors import InputError
from phdpmb_ros.filtering.sighting import as_sightings, model_of
from phdpmb_ros.numerics.compilation import kernel
from phdpmb_ros.numerics.sorting import order_of
from phdpmb_ros.parameters.schema import Parameters

_FARTHEST = 1e9
ROW_SHAPES: dict[str, tuple[tuple[int, ...], ...]] = {
    "covariances": ((2, 2), (3, 3)),
    "range_rates": ((),),
    "scores": ((),),
    "classes": ((),),
    "sizes": ((3,),),
    "yaws": ((),),
    "indices": ((),),
    "signless": ((),),
    "cylinders": ((),),
    "tags": ((),),
}
_ROW_TYPES = {"classes": object, "tags": object, "indices": np.int64, "signless": bool, "cylinders": bool}


def sensor_name(scan: Scan, parameters: Parameters) -> str:
    name = scan.sensor or next(iter(parameters.sensors))
    if name not in parameters.sensors:
        raise InputError(f"a scan is from sensor {name!r}, but the parameter 'sensors' is {list(parameters.sensors)}")
    return name


def screen(scan: Scan, parameters: Parameters, drops: Drops) -> Scan:
    """A copy with 3D positions and source indices, in an order that does not depend on the order of the rows.

    A camera's boxes and bearings come back as a `SightingScan`.
    """
    name = sensor_name(scan, parameters)
    sensor = parameters.sensors[name]
    _check_stamp_and_pose(scan)
    model = model_of(scan, name, parameters)
    given = _array(scan.positions, "positions", float)
    if given.size == 0:
        given = np.zeros((0, 3))
    if given.shape[1:] not in ((2,), (3,)):
        raise InputError(f"a scan's positions have the shape {given.shape}, not (n, 2) or (n, 3)")
    positions = np.zeros((len(given), 3))
    positions[:, : given.shape[1]] = given
    if given.shape[1] == 3 and parameters.dimensions == 2 and abs(scan.pose.rotation[2, 2]) > 0.999:
        is_known = np.isfinite(given[:, 2])
        if np.count_nonzero(is_known) < len(given):
            positions[~is_known, 2] = 0.0
    columns = _columns(scan, len(given))
    if "range_rates" in columns:
        columns["range_rates"][~(np.abs(columns["range_rates"]) < _FARTHEST)] = np.nan

    rows, is_finite = np.empty(len(given), np.int64), np.empty(len(given), bool)
    tests: dict[str, Any] = {} if _put_in_order(positions, rows, is_finite) else {"not_finite": is_finite}
    if model == "bearing":
        tests["no_direction"] = positions.any(axis=1)
    elif model and not isinstance(scan, SightingScan):
        sizes = columns.get("sizes", 0 * positions)[:, :2]
        tests["no_box"] = ((sizes > 0) & (sizes < _FARTHEST)).all(axis=1)
    if "scores" in columns:
        tests["low_score"] = ~(columns["scores"] < sensor.min_score)
    if sensor.classes and "classes" in columns:
        tests["other_class"] = np.array([not each or each in sensor.classes for each in columns["classes"]], bool)
    for cause, passed in tests.items():
        if failed := len(rows) - int(np.count_nonzero(passed[rows])):
            drops[name, cause] += failed
            rows = rows[passed[rows]]
    kept: dict[str, Any] = {"embeddings": None, "indices": rows}
    for key, column in columns.items():
        kept[key] = column.take(rows, 0)
    if isinstance(scan, SegmentedScan) and scan.mover_odds is not None:
        kept["mover_odds"] = scan.mover_odds[rows]
    if isinstance(scan, SightingScan) and scan.boxes is not None:
        kept["boxes"] = scan.boxes[rows]
    scan = with_fields(scan, stamp=int(scan.stamp), sensor=name, positions=positions.take(rows, axis=0), **kept)
    return as_sightings(scan, model, parameters) if model and not isinstance(scan, SightingScan) else scan


@kernel
def _put_in_order(positions: np.ndarray, rows: np.ndarray, is_finite: np.ndarray) -> bool:
    """Fill in the rows by x and then by y, and which of them are finite. Returns whether all are."""
    keys, bad = np.empty(len(rows)), 0
    for row in range(len(rows)):
        x, y, z = positions[row, 0], positions[row, 1], positions[row, 2]
        is_finite[row] = abs(x) < _FARTHEST and abs(y) < _FARTHEST and abs(z) < _FARTHEST
        keys[row], bad = y if is_finite[row] else 0.0, bad + (not is_finite[row])
    by_y = order_of(keys)
    for place, row in enumerate(by_y):
        keys[place] = positions[row, 0] if is_finite[row] else 0.0
    for rank, place in enumerate(order_of(keys)):
        rows[rank] = by_y[place]
    return bad == 0


def _check_stamp_and_pose(scan: Scan) -> None:
    if not isinstance(scan.stamp, (int, np.integer)) or abs(scan.stamp) >= 2**62:
        raise InputError(f"a scan's stamp must be a whole number of nanoseconds below 2^62, not {scan.stamp!r}")
    if not _has_shapes(scan.pose):
        raise InputError("a scan's pose must hold arrays: a 3 x 3 rotation, and a translation and velocity of 3")


def _has_shapes(pose: SensorPose) -> bool:
    try:
        return (pose.rotation.shape, pose.translation.shape, pose.velocity.shape) == ((3, 3), (3,), (3,))
    except AttributeError:
        return False


def _columns(scan: Scan, count: int) -> dict[str, np.ndarray]:
    columns = {}
    for key, shapes in ROW_SHAPES.items():
        if getattr(scan, key) is not None:
            column = _array(getattr(scan, key), key, _ROW_TYPES.get(key, float))
            if count == 0 and column.size == 0:
                column = column.reshape(0, *shapes[0])
            if column.shape not in [(count, *shape) for shape in shapes]:
                raise InputError(f"a scan has {count} positions, but its {key} have the shape {column.shape}")
            columns[key] = column
    if scan.embeddings is not None and count:
        columns["embeddings"] = _embeddings(scan.embeddings, count)
    return columns


def _embeddings(given: Any, count: int) -> np.ndarray:
    """One that is None, or whose length is not the commonest, becomes NaN."""
    if isinstance(given, (list, tuple)) and given:
        lengths = [0 if each is None else np.size(each) for each in given]
        usual = max(lengths, key=lambda length: length and lengths.count(length))
        given = [np.full(usual, np.nan) if size != usual or not size else each for each, size in zip(given, lengths)]
    with np.errstate(over="ignore"):
        table = given if getattr(given, "dtype", None) == np.float32 else _array(given, "embeddings", np.float32)
    if table.ndim != 2 or len(table) != count:
        raise InputError(f"a scan has {count} positions, but its embeddings have the shape {table.shape}")
    return table


def _array(values: Any, key: str, kind: Any) -> np.ndarray:
    try:
        return np.array(values, kind)
    except (TypeError, ValueError) as error:
        raise InputError(f"a scan's {key} are not an array of numbers: {error}") from None
