"""A camera on a robot, and people before it. The projection is written from OpenCV's formulas."""

import numpy as np
from raw_scenes import START, TENTH, pose_message

from phdpmb_ros import Scan
from phdpmb_ros.datatypes.message_types import CAMERA_INFO, DETECTIONS_2D, TRANSFORMS
from phdpmb_ros.evaluation.scenarios.watched import boxes_of, projection_of
from phdpmb_ros.messages.detections import scan_fields
from phdpmb_ros.messages.fields import header_fields, vector_fields

K = np.array([[620.0, 0, 650], [0, 610, 350], [0, 0, 1]])
IMAGE, MOUNT_HEIGHT, HEIGHTS = (1280, 720), 1.1, (1.55, 1.9, 1.7)


def project(rays, model="plumb_bob", d=()):
    x, y = rays[..., 0] / rays[..., 2], rays[..., 1] / rays[..., 2]
    r2 = x * x + y * y
    if model == "equidistant":
        angle = np.arctan(np.sqrt(r2))
        scale = angle * (1 + sum(k * angle ** (2 * i + 2) for i, k in enumerate(d))) / np.sqrt(r2)
        x, y = x * scale, y * scale
    else:
        k1, k2, p1, p2, k3, k4, k5, k6 = [*d, *[0] * 8][:8]
        radial = (1 + k1 * r2 + k2 * r2**2 + k3 * r2**3) / (1 + k4 * r2 + k5 * r2**2 + k6 * r2**3)
        x, y = x * radial + 2 * p1 * x * y + p2 * (r2 + 2 * x * x), y * radial + p1 * (r2 + 2 * y * y) + 2 * p2 * x * y
    return np.stack([K[0, 0] * x + K[0, 2], K[1, 1] * y + K[1, 2]], axis=-1)


def info_fields(stamp=0, frame="optical", **changes):
    fields = {"width": IMAGE[0], "height": IMAGE[1], "distortion_model": "plumb_bob", "d": np.zeros(5)}
    fields |= {"k": K.ravel(), "r": np.eye(3).ravel(), "p": np.column_stack([K, np.zeros(3)]).ravel(), **changes}
    return {"header": header_fields(stamp, frame), **fields, "d": np.array(fields["d"], float)}


def places_at(step):
    t, people = step / 10, np.arange(3)
    return 4.5 + 1.7 * people + 0.45 * t + 1j * (1.1 * (people - 1) + np.sin(0.6 * t + 2.2 * people))


def drive(steps=80, model="plumb_bob", d=(), zoom=lambda step: 1.0):
    """(topic, type, stamp, fields) of a robot that weaves behind three people."""
    random = np.random.default_rng(4)
    turn = {"translation": vector_fields((0, 0, MOUNT_HEIGHT)), "rotation": vector_fields((-0.5, 0.5, -0.5, 0.5))}
    mount = {"header": header_fields(START, "base_link"), "child_frame_id": "optical", "transform": turn}
    messages = [("/tf_static", TRANSFORMS, START, {"transforms": [mount]})]
    for step in range(steps):
        stamp, robot, yaw = START + step * TENTH, 0.04 * step + 0j, 0.2 * np.sin(step / 10)
        ahead = (places_at(step) - robot) * np.exp(-1j * yaw)
        outline = [
            [(side - at.imag, MOUNT_HEIGHT - z, at.real) for side, z in ((0, 0), (0, h), (-0.25, h / 2), (0.25, h / 2))]
            for at, h in zip(ahead, HEIGHTS)
        ]
        pixels = (project(np.array(outline), model, d) - K[:2, 2]) * zoom(step) + K[:2, 2]
        pixels = random.normal(pixels, 1.5)[random.random(3) < 0.9]
        low, high = pixels.min(axis=1), pixels.max(axis=1)
        sizes = np.column_stack([high - low, np.zeros(len(low))])
        boxes = Scan(stamp, (low + high) / 2, sizes=sizes, classes=["person"] * len(low), scores=[0.9] * len(low))
        info = info_fields(stamp, distortion_model=model, d=d, k=(K * [[zoom(step), zoom(step), 1]]).ravel())
        messages += [
            pose_message(step, robot, yaw, child="base_link"),
            ("/camera/camera_info", CAMERA_INFO, stamp, info),
            ("/yolo/detections", DETECTIONS_2D, stamp, scan_fields(DETECTIONS_2D, boxes, "optical")),
        ]
    return messages


def assert_the_three(states, steps=80, error=0.1):
    assert len(set(states.ids)) == 3
    assert len(states) >= 3 * (steps - 2)
    truth = np.array([places_at(step) for step in np.round((states.stamps - START) / TENTH)])
    assert np.abs(truth - (states.positions[:, :2] @ [1, 1j])[:, None]).min(axis=1).mean() < error


def fixed_camera(name="sensor", place=(0, 0, 1.5), heading=0.0, pitch=0.0):
    projection = projection_of(np.array(place, float), heading, pitch)
    return {f"{name}.projection": projection.ravel().tolist(), f"{name}.image_size": [1280.0, 720.0]}


def seen(camera, step, places, heights=1.7, random=None, feet=0.0, **columns):
    """A scan of `fixed_camera`. The share `feet` of each box is hidden, and the image cuts it off."""
    (name, projection), _ = camera.items()
    places = np.reshape(places, (-1, 2))
    corners, _ = boxes_of(np.reshape(projection, (3, 4)), places, heights * np.ones(len(places)))
    corners[:, 1, 1] -= feet * (corners[:, 1, 1] - corners[:, 0, 1])
    corners = (random.normal(corners, 1.5) if random else corners).clip(0, IMAGE)
    sizes = np.column_stack([corners[:, 1] - corners[:, 0], np.zeros(len(places))])
    return Scan(step * TENTH, corners.mean(axis=1), name.partition(".")[0], sizes=sizes, **columns)
