"""A message of any supported type as a scan in its sensor's frame."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from phdpmb_ros.datatypes.message_types import (
    AUTOWARE_DETECTIONS,
    BOX_TYPES,
    DETECTIONS_2D,
    DETECTIONS_3D,
    LASER_SCAN,
    POINT,
    POINT_CLOUD,
    POSE_ARRAY,
    RADAR_SCAN,
    RADAR_TRACKS,
    RANGE,
    SCAN_TYPES,
    YOLO_DETECTIONS,
)
from phdpmb_ros.datatypes.returns import RawScan
from phdpmb_ros.datatypes.scan import RangeScan, Scan
from phdpmb_ros.datatypes.stamps import nanoseconds_of
from phdpmb_ros.errors import InputError
from phdpmb_ros.inputs.autoware import read_autoware
from phdpmb_ros.inputs.clouds import delays_of, is_dense, raw_cloud, raw_laser_scan, read_cloud, read_laser_scan
from phdpmb_ros.inputs.events import Arrival
from phdpmb_ros.inputs.object_lists import YoloReader, read_point, read_radar_tracks, read_range, read_tags
from phdpmb_ros.inputs.pose_rows import POSE_WIDTH, directions, headings, pose_row
from phdpmb_ros.inputs.raw import read_cloud_message, read_rows
from phdpmb_ros.inputs.transforms import frame_name
from phdpmb_ros.inputs.vision import VisionReader
from phdpmb_ros.parameters import Parameters, SensorParameters
from phdpmb_ros.parameters.automatic import may_segment
from phdpmb_ros.parameters.classes import names_a_class

# The numbers in each element, and the bytes in each number.
_RAW_LAYOUTS = {POSE_ARRAY: (POSE_WIDTH, 8), RADAR_SCAN: (5, 4)}
RAW_TYPES = (*_RAW_LAYOUTS, POINT_CLOUD)
"""These may be given as their serialised bytes, which is many times as fast."""
_CHECKED_CLOUDS = 3


class Converter:
    """One sensor's."""

    def __init__(self, sensor: str) -> None:
        self._sensor = sensor
        self._vision, self._yolo = VisionReader(), YoloReader()
        self._has_dense_clouds, self._unchecked_clouds = False, _CHECKED_CLOUDS
        self.leaves_dense_clouds = False
        """Whether they are not segmented, only because some other parameter was given."""

    def convert(self, message_type: str, message: Any, now: int, parameters: Parameters) -> Arrival:
        settings = parameters.sensors[self._sensor]
        if settings.model == "camera" and message_type not in BOX_TYPES:
            raise InputError(f"`{self._sensor}.model` is camera, which needs {' or '.join(BOX_TYPES)}")
        if settings.model == "camera" or settings.projection:
            settings = replace(settings, position_source="box")
        if message_type == POINT_CLOUD and isinstance(message, (bytes, bytearray, memoryview)):
            message = read_cloud_message(memoryview(message))
        # What is not finite is counted by the tracker, so NumPy need not warn of it.
        with np.errstate(all="ignore"):
            if isinstance(message, (bytes, bytearray, memoryview)):
                stamp, frame, rows = read_rows(memoryview(message), *_RAW_LAYOUTS[message_type])
                columns = _from_poses(rows, settings) if message_type == POSE_ARRAY else _from_returns(rows)
            else:
                stamp, frame = nanoseconds_of(message.header.stamp), message.header.frame_id
                if not frame and message_type in (DETECTIONS_2D, DETECTIONS_3D) and len(message.detections):
                    frame = message.detections[0].header.frame_id
                if message_type in (LASER_SCAN, POINT_CLOUD):
                    return self._of_returns(message_type, message, stamp, now, parameters)
                if message_type == RANGE:
                    fields = read_range(message, bool(settings.azimuth_limits))
                    scan: Scan = RangeScan(stamp, sensor=self._sensor, model="range", **fields)
                    return Arrival(scan, frame_name(frame or settings.frame), now)
                columns = self._columns(message_type, message, settings)
                if settings.use_tags:
                    columns["tags"] = read_tags(message_type, message)
        boxes = message_type == DETECTIONS_2D and not self._vision.uses_hypotheses(settings.position_source)
        if message_type == YOLO_DETECTIONS:
            boxes, frame = not self._yolo.frame, self._yolo.frame or frame
        scan = Scan(stamp, sensor=self._sensor, **columns)
        in_pixels = boxes and len(scan.positions) > 0 and not settings.projection
        return Arrival(scan, frame_name(frame or settings.frame), now, in_pixels, may_be_boxes=boxes)

    def _of_returns(self, message_type: str, message: Any, stamp: int, now: int, parameters: Parameters) -> Arrival:
        settings = parameters.sensors[self._sensor]
        scan: Scan
        is_indirect = settings.model in ("bearing", "range") or names_a_class(settings.model)
        if is_indirect and message_type == POINT_CLOUD:  # Its points are no places, to be limited or clustered.
            scan = Scan(stamp, sensor=self._sensor, **read_cloud(message, SensorParameters(), False))
        elif returns := self._returns(message_type, message, parameters):
            scan = RawScan(stamp, sensor=self._sensor, **returns)
        elif message_type == LASER_SCAN:
            scan = Scan(stamp, sensor=self._sensor, **read_laser_scan(message, settings))
        else:
            planar = parameters.dimensions == 2 and "optical" not in message.header.frame_id
            limits = replace(settings, range_limits=()) if settings.origin_frame else settings
            scan = Scan(stamp, sensor=self._sensor, **read_cloud(message, limits, planar))
        frame, origin = frame_name(message.header.frame_id or settings.frame), frame_name(settings.origin_frame)
        if message_type == POINT_CLOUD and origin not in ("", frame):
            return Arrival(scan, frame, now, origin=origin)
        return Arrival(scan, frame, now, delays=delays_of(message, scan) if settings.deskew else None)

    def _returns(self, message_type: str, message: Any, parameters: Parameters) -> dict[str, Any] | None:
        """The fields of a RawScan, if the message is to be segmented."""
        settings, is_laser = parameters.sensors[self._sensor], message_type == LASER_SCAN
        if not may_segment(parameters, self._sensor, is_laser):
            if not is_laser and settings.segmentation == "auto" and self._unchecked_clouds > 0:
                self._unchecked_clouds -= 1
                self.leaves_dense_clouds = self.leaves_dense_clouds or is_dense(message, settings)
            return None
        if is_laser:
            return raw_laser_scan(message)
        self._has_dense_clouds = (
            self._has_dense_clouds or settings.segmentation == "always" or is_dense(message, settings)
        )
        return raw_cloud(message, settings) if self._has_dense_clouds else None

    def _columns(self, message_type: str, message: Any, settings: SensorParameters) -> dict[str, Any]:
        if message_type == POSE_ARRAY:
            return _from_poses(
                np.array([pose_row(pose) for pose in message.poses], float).reshape(-1, POSE_WIDTH), settings
            )
        if message_type == RADAR_SCAN:
            returns = [(r.range, r.azimuth, r.elevation, r.doppler_velocity) for r in message.returns]
            return _from_returns(np.array(returns, np.float32).reshape(-1, 4))
        if message_type == DETECTIONS_3D:
            return self._vision.read_3d(message.detections, settings.position_source)
        if message_type == DETECTIONS_2D:
            return self._vision.read_2d(message.detections, settings.position_source)
        if message_type == AUTOWARE_DETECTIONS:
            return read_autoware(message.objects)
        if message_type == YOLO_DETECTIONS:
            return self._yolo.read(message.detections, settings.position_source)
        if message_type == RADAR_TRACKS:
            return read_radar_tracks(message.tracks)
        if message_type == POINT:
            return read_point(message.point)
        raise InputError(f"its type is not one of {', '.join(SCAN_TYPES)}")


def _from_poses(rows: np.ndarray, sensor: SensorParameters) -> dict[str, Any]:
    if sensor.model == "bearing":
        return {"positions": directions(rows.astype(float))}
    return {"positions": rows[:, :3].astype(float), "yaws": headings(rows[:, 3:].astype(float))}


def _from_returns(rows: np.ndarray) -> dict[str, Any]:
    ranges, azimuths, elevations, rates = np.ascontiguousarray(rows[:, :4].T, float)
    # A driver that leaves the elevation unknown has a planar radar.
    elevations = np.where(np.isnan(elevations), 0, elevations)
    level = ranges * np.cos(elevations)
    positions = np.column_stack([level * np.cos(azimuths), level * np.sin(azimuths), ranges * np.sin(elevations)])
    return {"positions": positions, "range_rates": rates}
