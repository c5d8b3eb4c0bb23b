"""Messages as a bag would give them, from plain fields."""

import numpy as np

from phdpmb_ros.datatypes.message_types import POINT_CLOUD, POSE_ARRAY
from phdpmb_ros.files.bags.typestores import standard_types
from phdpmb_ros.inputs import Intake
from phdpmb_ros.messages import to_typestore
from phdpmb_ros.messages.fields import header_fields, vector_fields
from phdpmb_ros.parameters import build_parameters


def ns(seconds):
    return round(seconds * 1e9)


def make(kind, seconds=1.0, frame="laser", **fields):
    return to_typestore(standard_types(), kind, {"header": header_fields(ns(seconds), frame), **fields})


def pose(position, quaternion=(0, 0, 0, 1)):
    return {"position": vector_fields(position), "orientation": vector_fields(quaternion)}


def about_z(angle):
    return 0, 0, np.sin(angle / 2), np.cos(angle / 2)


def pose_array(seconds, points=((1, 2, 0),), frame="laser"):
    return make(POSE_ARRAY, seconds, frame, poses=[pose(point) for point in points])


def transforms(seconds, parent, child, translation=(0, 0, 0), quaternion=(0, 0, 0, 1)):
    transform = {"translation": vector_fields(translation), "rotation": vector_fields(quaternion)}
    stamped = {"header": header_fields(ns(seconds), parent), "child_frame_id": child, "transform": transform}
    return to_typestore(standard_types(), "tf2_msgs/msg/TFMessage", {"transforms": [stamped]})


def cloud(points, **changes):
    """`points` is a structured array, of one row or several."""
    points = np.atleast_2d(points)
    codes = ["i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8"]
    fields = [
        {"name": name, "offset": offset, "datatype": codes.index(kind.str[1:]) + 1, "count": 1}
        for name, (kind, offset) in points.dtype.fields.items()
    ]
    layout = {"height": points.shape[0], "width": points.shape[1], "point_step": points.itemsize, "fields": fields}
    data = {"data": np.frombuffer(points.tobytes(), np.uint8), "is_bigendian": points.dtype[0].str[0] == ">"}
    return make(POINT_CLOUD, **{**layout, **data, **changes})


def intake_with(**values):
    return Intake(build_parameters(values))
