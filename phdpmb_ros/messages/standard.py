"""Estimates as the messages that the rest of ROS reads: `vision_msgs`, a cloud of predictions, and Autoware's."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

import numpy as np

from phdpmb_ros.datatypes.estimates import ObjectSet, States, TrajectorySet, dimensions_of
from phdpmb_ros.datatypes.message_types import AUTOWARE_CLASSES, DETECTIONS_2D, DETECTIONS_3D
from phdpmb_ros.messages.fields import Fields, header_fields, vector_fields

_SPACING, _MOST_STEPS = 0.05, 200
"""Of the points of a prediction: a cell of Nav2's usual costmap, in metres; and a limit on work."""
_POINT = np.dtype([("x", "<f4"), ("y", "<f4"), ("z", "<f4"), ("seconds", "<f4"), ("id", "<u4")])
_POINT_TYPES = {"f": 7, "u": 6}
_AUTOWARE_LABELS = {name: label for label, name in enumerate(AUTOWARE_CLASSES)} | {"person": 7, "cyclist": 6}


def boxes_type(in_pixels: bool) -> str:
    return DETECTIONS_2D if in_pixels else DETECTIONS_3D


def boxes_fields(states: States, stamp: int, frame: str, in_pixels: bool) -> Fields:
    header, detections = header_fields(stamp, frame), []
    for row, covariance in enumerate(_pose_covariances(states, 0)):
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
        yield boxes_fields(final[final.stamps == stamp], stamp, frame, in_pixels)


def predictions_fields(objects: ObjectSet, frame: str, horizon: float) -> Fields:
    """Points along each object's straight way ahead. One that has never moved is one point."""
    states = objects.states
    velocities = states.velocities * states.moving[:, None]
    steps = np.minimum(np.ceil(np.linalg.norm(velocities, axis=1) * horizon / _SPACING), _MOST_STEPS).astype(int)
    owners = np.repeat(np.arange(len(states)), steps + 1)
    seconds = horizon * (np.arange(len(owners)) - np.searchsorted(owners, owners)) / np.maximum(steps, 1)[owners]
    points = np.empty(len(owners), _POINT)
    points["x"], points["y"], points["z"] = (states.positions[owners] + seconds[:, None] * velocities[owners]).T
    points["seconds"], points["id"] = seconds, states.ids[owners]
    return {
        "header": header_fields(objects.stamp, frame),
        "height": 1,
        "width": len(points),
        "fields": [
            {"name": name, "offset": 4 * place, "datatype": _POINT_TYPES[_POINT[name].kind], "count": 1}
            for place, name in enumerate(_POINT.names or ())
        ],
        "point_step": _POINT.itemsize,
        "row_step": points.nbytes,
        "data": points.view(np.uint8),
        "is_dense": True,
    }


def autoware_fields(objects: ObjectSet, frame: str) -> Fields:
    """Autoware has an object's velocity along the object's own axes."""
    states, tracked = objects.states, []
    placings, movings = _pose_covariances(states, 0), _pose_covariances(states, dimensions_of(states))
    for row, yaw in enumerate(states.yaws):
        turn = np.eye(6)
        turn[:2, :2] = [[math.cos(yaw), math.sin(yaw)], [-math.sin(yaw), math.cos(yaw)]]
        kinematics = {
            "pose_with_covariance": {"pose": _pose(states, row), "covariance": placings[row]},
            "twist_with_covariance": {
                "twist": {"linear": vector_fields(turn[:3, :3] @ states.velocities[row])},
                "covariance": (turn @ movings[row].reshape(6, 6) @ turn.T).ravel(),
            },
            "orientation_availability": 2 if states.moving[row] else int(states.sizes[row].any()),
            "is_stationary": not states.moving[row],
        }
        label = _AUTOWARE_LABELS.get(str(states.classes[row]).lower(), 0)
        tracked.append(
            {
                "object_id": {"uuid": np.array([states.ids[row], objects.epoch], "<u8").view(np.uint8)},
                "existence_probability": float(states.existence[row]),
                "classification": [{"label": label, "probability": 1.0}],
                "kinematics": kinematics,
                "shape": {"dimensions": vector_fields(states.sizes[row])},
            }
        )
    return {"header": header_fields(objects.stamp, frame), "objects": tracked}


def _pose(states: States, row: int) -> Fields:
    half = states.yaws[row] / 2
    turn = (0.0, 0.0, math.sin(half), math.cos(half))
    return {"position": vector_fields(states.positions[row]), "orientation": vector_fields(turn)}


def _pose_covariances(states: States, first: int) -> np.ndarray:
    """ROS's 6 x 6, of the positions or, from that element of the state on, the velocities."""
    count, covariances = dimensions_of(states), np.zeros((len(states), 6, 6))
    covariances[:, :count, :count] = states.covariances[:, first : first + count, first : first + count]
    return covariances.reshape(-1, 36)
