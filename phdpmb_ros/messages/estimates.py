"""The fields of `TrajectorySet` and `ObjectSet`."""

from __future__ import annotations

from typing import Any

import numpy as np

from phdpmb_ros.datatypes.estimates import ObjectSet, States, TrajectorySet, dimensions_of
from phdpmb_ros.datatypes.stamps import nanoseconds_of
from phdpmb_ros.messages.fields import Fields, header_fields, time_fields


def trajectory_set_fields(result: TrajectorySet, frame: str) -> Fields:
    states = result.states
    detections = states.detections.astype(np.int32)
    trajectories = [
        {
            "id": int(states.ids[rows.start]),
            "alive": bool(result.alive[rows.start]),
            "existence": float(states.existence[rows.stop - 1]),
            "class_id": str(states.classes[rows.stop - 1]),
            "size": states.sizes[rows.stop - 1],
            "stamps": states.stamps[rows],
            "positions": states.positions[rows].ravel(),
            "velocities": states.velocities[rows].ravel(),
            "covariances": states.covariances[rows].ravel(),
            "yaws": states.yaws[rows],
            "detections": detections[rows].ravel(),
        }
        for rows in result.trajectories()
    ]
    return {
        **_shared_fields(result, frame),
        "covers_from": time_fields(result.covers_from),
        "final_until": time_fields(result.final_until),
        "trajectories": trajectories,
    }


def object_set_fields(objects: ObjectSet, frame: str) -> Fields:
    states = objects.states
    return {
        **_shared_fields(objects, frame),
        "ids": states.ids,
        "positions": states.positions.ravel(),
        "velocities": states.velocities.ravel(),
        "covariances": states.covariances.ravel(),
        "yaws": states.yaws,
        "detections": states.detections.ravel(),
        "existence": states.existence,
        "class_ids": states.classes.tolist(),
        "sizes": states.sizes.ravel(),
        "ages": objects.ages,
        "coasting": objects.coasting,
    }


def moving_set_fields(estimate: TrajectorySet | ObjectSet, frame: str) -> Fields:
    ids, moving = estimate.states.ids, estimate.states.moving
    return {
        "header": header_fields(estimate.stamp, frame),
        "epoch": int(estimate.epoch),
        "moving_ids": np.unique(ids[moving]),
        "still_ids": np.unique(ids[~moving]),
    }


def tag_set_fields(estimate: TrajectorySet | ObjectSet, frame: str) -> Fields:
    tags = {identity: tag for identity, tag in zip(estimate.states.ids.tolist(), estimate.states.tags) if tag}
    header, ids = header_fields(estimate.stamp, frame), np.array(list(tags), np.uint64)
    return {"header": header, "epoch": int(estimate.epoch), "ids": ids, "tags": list(tags.values())}


def final_states_of(message: Any) -> States:
    """The states that a `TrajectorySet` message made final."""
    trajectories = message.trajectories
    counts = [len(trajectory.stamps) for trajectory in trajectories]

    def joined(name: str, dtype: type, *shape: int) -> np.ndarray:
        parts: list[np.ndarray] = [np.asarray(getattr(trajectory, name), dtype) for trajectory in trajectories]
        return np.concatenate([np.empty(0, dtype), *parts]).reshape(-1, *shape)

    def repeated(name: str, dtype: type) -> np.ndarray:
        return np.repeat(np.array([getattr(trajectory, name) for trajectory in trajectories], dtype), counts, axis=0)

    states = States(
        ids=repeated("id", np.int64),
        stamps=joined("stamps", np.int64),
        positions=joined("positions", float, 3),
        velocities=joined("velocities", float, 3),
        covariances=joined("covariances", float, 2 * message.dimensions, 2 * message.dimensions),
        yaws=joined("yaws", float),
        detections=joined("detections", np.int64, len(message.sensors)),
        existence=repeated("existence", float),
        classes=repeated("class_id", object),
        sizes=repeated("size", float).reshape(-1, 3),
    )
    return states[states.stamps <= nanoseconds_of(message.final_until)]


def _shared_fields(estimate: TrajectorySet | ObjectSet, frame: str) -> Fields:
    return {
        "header": header_fields(estimate.stamp, frame),
        "epoch": int(estimate.epoch),
        "dimensions": dimensions_of(estimate.states),
        "sensors": list(estimate.sensors),
    }
