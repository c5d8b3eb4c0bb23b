"""Estimates as the messages that the rest of ROS reads: `vision_msgs` and Autoware's."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from phdpmb_ros.datatypes.estimates import ObjectSet, States, TrajectorySet, dimensions_of
from phdpmb_ros.datatypes.message_types import (
    AUTOWARE_CLASSES,
    AVAILABLE,
    BOUNDING_BOX,
    CYLINDER,
    DETECTIONS_2D,
    DETECTIONS_3D,
    SIGN_UNKNOWN,
    UNAVAILABLE,
)
from phdpmb_ros.messages.fields import Fields, header_fields, vector_fields

_AUTOWARE_LABELS = {name: label for label, name in enumerate(AUTOWARE_CLASSES)} | {"person": 7, "cyclist": 6}
_ANY_YAW = math.pi**2 / 3
"""The variance of a heading that is spread evenly round the circle."""


def boxes_type(in_pixels: bool) -> str:
    return DETECTIONS_2D if in_pixels else DETECTIONS_3D


def tracked_boxes_fields(objects: ObjectSet, frame: str, in_pixels: bool) -> Fields:
    return _boxes(objects.states, objects.stamp, frame, in_pixels, objects.yaw_variances)


def _boxes(states: States, stamp: int, frame: str, in_pixels: bool, yaw_variances: np.ndarray | None = None) -> Fields:
    header, detections = header_fields(stamp, frame), []
    for row, covariance in enumerate(_covariances(states, 0, yaw_variances)):
        (x, y, _), size, pose = states.positions[row], states.sizes[row], _pose(states, row)
        result: Fields = {"hypothesis": {"class_id": str(states.classes[row]), "score": float(states.existence[row])}}
        if in_pixels:
            box = {"center": {"position": vector_fields((x, y))}, "size_x": float(size[0]), "size_y": float(size[1])}
            result["pose"] = {"pose": {"orientation": {"w": 1.0}}}
        else:
            box, result["pose"] = (
                {"center": pose, "size": vector_fields(size)},
                {"pose": pose, "covariance": covariance},
            )
        detections.append({"header": header, "results": [result], "bbox": box, "id": str(states.ids[row])})
    return {"header": header, "detections": detections}


def smoothed_boxes_fields(
    result: TrajectorySet, stamps: Iterable[int], frame: str, in_pixels: bool
) -> Iterator[Fields]:
    """One message for each of the scans' stamps that this pass made final, also where nothing was there."""
    final = result.final_states()
    for stamp in sorted({stamp for stamp in stamps if result.covers_from < stamp <= result.final_until}):
        yield _boxes(final[final.stamps == stamp], stamp, frame, in_pixels)


def autoware_fields(objects: ObjectSet, frame: str) -> Fields:
    """Autoware has an object's velocity along the object's own axes, and no orientation where none is known."""
    is_turned, tracked = objects.yaw_variances < _ANY_YAW, []
    states = replace(objects.states, yaws=np.where(is_turned, objects.states.yaws, 0.0))
    placings = _covariances(states, 0, objects.yaw_variances)
    movings = _covariances(states, dimensions_of(states))
    availabilities = np.where(is_turned, np.where(objects.signless, SIGN_UNKNOWN, AVAILABLE), UNAVAILABLE)
    for row, yaw in enumerate(states.yaws):
        turn = np.eye(6)
        turn[:2, :2] = [[math.cos(yaw), math.sin(yaw)], [-math.sin(yaw), math.cos(yaw)]]
        kinematics = {
            "pose_with_covariance": {"pose": _pose(states, row), "covariance": placings[row]},
            "twist_with_covariance": {
                "twist": {"linear": vector_fields(turn[:3, :3] @ states.velocities[row])},
                "covariance": (turn @ movings[row].reshape(6, 6) @ turn.T).ravel(),
            },
            "orientation_availability": int(availabilities[row]),
            "is_stationary": bool(objects.stationary[row]),
        }
        label = _AUTOWARE_LABELS.get(str(states.classes[row]).lower(), 0)
        shape = CYLINDER if objects.cylinders[row] else BOUNDING_BOX
        size = states.sizes[row]
        size = np.array([size[:2].max(), size[:2].max(), size[2]]) if shape == CYLINDER else size
        tracked.append(
            {
                "object_id": {"uuid": np.array([states.ids[row], objects.epoch], "<u8").view(np.uint8)},
                "existence_probability": float(states.existence[row]),
                "classification": [{"label": label, "probability": 1.0}],
                "kinematics": kinematics,
                "shape": {"type": shape, "dimensions": vector_fields(size)},
            }
        )
    return {"header": header_fields(objects.stamp, frame), "objects": tracked}


def _pose(states: States, row: int) -> Fields:
    half = states.yaws[row] / 2
    turn = (0.0, 0.0, math.sin(half), math.cos(half))
    return {"position": vector_fields(states.positions[row]), "orientation": vector_fields(turn)}


def _covariances(states: States, first: int, yaw_variances: np.ndarray | None = None) -> np.ndarray:
    """ROS's 6 x 6, of the positions or, from that element of the state on, the velocities."""
    count, covariances = dimensions_of(states), np.zeros((len(states), 6, 6))
    covariances[:, :count, :count] = states.covariances[:, first : first + count, first : first + count]
    if yaw_variances is not None:
        covariances[:, 5, 5] = np.minimum(yaw_variances, _ANY_YAW)
    return covariances.reshape(-1, 36)
