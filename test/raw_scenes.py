"""Raw scans, by casting rays, as the messages of a bag."""

import numpy as np

from phdpmb_ros.datatypes.message_types import LASER_SCAN, POINT_CLOUD, TRANSFORMS
from phdpmb_ros.messages.fields import header_fields, vector_fields

ANGLES = np.linspace(-np.pi, np.pi, 900, endpoint=False)
START, TENTH = 10**9, 10**8


def laser_ranges(random, circles, place=0j, heading=0.0, half_sides=(8.0, 5.0), glass=False):
    """In a room, among circles (x, y, radius). With `glass`, the wall at the least y gives no return."""
    beams = np.exp(1j * (ANGLES + heading)) + 1e-12 * (1 + 1j)
    sides = (np.sign(beams.real) * half_sides[0] - place.real) / beams.real
    ends = (np.sign(beams.imag) * half_sides[1] - place.imag) / beams.imag
    ranges = np.where(glass & (ends < sides) & (beams.imag < 0), np.inf, np.minimum(sides, ends))
    for x, y, radius in circles:
        seen = (complex(x, y) - place) / beams
        near = seen.real - np.sqrt(np.maximum(radius**2 - seen.imag**2, 0))
        ranges = np.where((np.abs(seen.imag) < radius) & (near > 0), np.minimum(ranges, near), ranges)
    return ranges + random.normal(0, 0.01, len(ranges))


def legs(x, y, seconds):
    """Of someone who walks along x."""
    swing = 0.2 * np.sin(6 * seconds)
    return [(x + swing, y + 0.1, 0.06), (x - swing, y - 0.1, 0.06)]


def laser_message(step, ranges, frame="laser"):
    fields = {"angle_min": ANGLES[0], "angle_increment": ANGLES[1] - ANGLES[0], "range_min": 0.1, "range_max": 20.0}
    stamp = START + step * TENTH
    return "/scan", LASER_SCAN, stamp, {"header": header_fields(stamp, frame), **fields, "ranges": ranges}


def pose_message(step, place, heading=0.0, parent="odom", child="laser", topic="/tf"):
    stamp, turn = START + step * TENTH, (0, 0, np.sin(heading / 2), np.cos(heading / 2))
    transform = {"translation": vector_fields((place.real, place.imag, 0)), "rotation": vector_fields(turn)}
    stamped = {"header": header_fields(stamp, parent), "child_frame_id": child, "transform": transform}
    return topic, TRANSFORMS, stamp, {"transforms": [stamped]}


def lidar_points(random, walker, slope, rings=24, columns=600):
    """From 1.5 m above sloping ground, within a round wall, with a walker as an upright cylinder."""
    azimuths, elevations = np.meshgrid(np.linspace(-np.pi, np.pi, columns, False), np.linspace(-0.45, 0.1, rings))
    beams, rise = np.exp(1j * azimuths.ravel()), np.tan(elevations.ravel())
    fall = slope * beams.real - rise
    reach = np.minimum(np.where(fall > 0, 1.5 / np.maximum(fall, 1e-9), np.inf), 14.0)
    seen = walker / beams
    near = seen.real - np.sqrt(np.maximum(0.25**2 - seen.imag**2, 0))
    hit = (np.abs(seen.imag) < 0.25) & (near > 0) & (near < reach) & (near * rise < 0.3 + slope * walker.real)
    reach = np.where(hit, near, reach) + random.normal(0, 0.01, len(beams))
    return np.column_stack([reach * beams.real, reach * beams.imag, reach * rise])


def cloud_message(step, points):
    stamp = START + step * TENTH
    fields = [{"name": name, "offset": 4 * place, "datatype": 7, "count": 1} for place, name in enumerate("xyz")]
    layout = {"height": 1, "width": len(points), "point_step": 12, "row_step": 12 * len(points), "fields": fields}
    data = np.ascontiguousarray(points, "<f4").view("u1").ravel()
    return "/points", POINT_CLOUD, stamp, {"header": header_fields(stamp, "laser"), **layout, "data": data}
