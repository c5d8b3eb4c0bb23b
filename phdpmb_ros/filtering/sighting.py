"""A camera's boxes, and bearings, as directions. Only geometry is used here, and nothing that is learnt."""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.datatypes.camera import Camera, projective_camera
from phdpmb_ros.datatypes.scan import Scan, SensorPose
from phdpmb_ros.datatypes.sightings import BOX, CameraScan, SightingScan
from phdpmb_ros.errors import InputError
from phdpmb_ros.models.boxes import AT_THE_BORDER, covered_shares, known_sizes
from phdpmb_ros.parameters.schema import Parameters

_STEPS = np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]])
_BORDERS = np.array([[0.0, 0.5], [1.0, 0.5], [0.5, 0.0], [0.5, 1.0], [0.5, 0.5]])
_BORDER_PIXELS = 2.0
"""The last pixel's number is one less than the size, and detectors round."""
_KEPT = ("stamp", "sensor", "scores", "classes", "indices", "embeddings", "tags")


def model_of(scan: Scan, name: str, parameters: Parameters) -> str:
    """`camera` or `bearing` for a scan of sightings, and otherwise empty."""
    sensor = parameters.sensors[name]
    if isinstance(scan, SightingScan):
        return scan.kind
    if scan.model not in ("", "cartesian", "polar", "bearing", "range"):
        raise InputError(f"a scan's model must be empty, cartesian, polar, bearing or range, not {scan.model!r:.40}")
    if isinstance(scan, CameraScan) or sensor.projection:
        return "camera"
    if sensor.model == "camera" and len(scan.positions):
        raise InputError(f"`{name}.model` is camera, but it has no calibration. Give `{name}.projection`")
    return "bearing" if "bearing" in (scan.model, sensor.model) else ""


def as_sightings(scan: Scan, model: str, parameters: Parameters) -> SightingScan:
    """Of a screened scan."""
    kept = {name: getattr(scan, name) for name in _KEPT}
    if model == "bearing":
        directions = scan.positions / np.linalg.norm(scan.positions, axis=1, keepdims=True)
        return SightingScan(positions=directions, pose=scan.pose, **kept)
    sensor = parameters.sensors[scan.sensor]
    camera = getattr(scan, "camera", None) or projective_camera(sensor.projection, sensor.image_size)
    borders = camera.rays(_BORDERS * camera.size) @ scan.pose.rotation.T
    heading = math.atan2(borders[-1, 1], borders[-1, 0])
    level = np.array([[math.cos(heading), -math.sin(heading), 0], [math.sin(heading), math.cos(heading), 0], [0, 0, 1]])
    pose = SensorPose(level, scan.pose.translation + scan.pose.rotation @ camera.centre, scan.pose.velocity)
    directions, boxes = _as_angles(
        camera, level.T @ scan.pose.rotation, scan.positions[:, :2], known_sizes(scan)[:, :2]
    )
    return SightingScan(positions=directions, pose=pose, boxes=boxes, borders=borders[:4] @ level, **kept)


def _as_angles(
    camera: Camera, turn: np.ndarray, centres: np.ndarray, sizes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """An upright object leans in the image. Its two ends are where the vertical through its centre leaves its box."""
    near = camera.rays(centres[:, None] + _STEPS) @ turn.T
    middles, slopes = near[:, 0], near[:, 1:] - near[:, :1]
    products = slopes @ slopes.transpose(0, 2, 1) + 1e-18 * np.eye(2)  # Beyond its table, a lens has no slope.
    ups = np.linalg.solve(products, slopes[:, :, 2:])[:, :, 0]
    halves = ups / np.maximum(np.abs(2 * ups / sizes).max(axis=1, keepdims=True, initial=0), 1e-30)
    ends = np.stack([centres - halves, centres + halves], axis=1)
    rays, outward = camera.rays(ends) @ turn.T, middles[:, None, :2]
    ahead = (rays[..., :2] * outward).sum(axis=2) / np.maximum(np.hypot(*outward.T).T, 1e-12)

    boxes, rows = np.zeros(len(centres), BOX), np.arange(len(centres))
    upright = np.abs(ups).argmax(axis=1)
    boxes["feet"], boxes["head"] = np.arctan2(rays[..., 2], ahead).T
    boxes["pixel"] = np.sqrt(products[rows, 1 - upright, 1 - upright])
    boxes["width"] = sizes[rows, 1 - upright] * boxes["pixel"]
    boxes["covered"] = covered_shares(centres, sizes, -boxes["feet"])
    margins = _BORDER_PIXELS + AT_THE_BORDER * sizes
    is_cut = (np.minimum(ends, camera.size - ends) < margins[:, None])[rows, :, upright]
    boxes["feet_cut"], boxes["head_cut"] = is_cut.T
    room = np.minimum(centres, camera.size - centres) - sizes / 2
    boxes["side_cut"], boxes["overruns"] = (room < margins)[rows, 1 - upright], (room < -sizes / 4).any(axis=1)
    return middles, boxes
