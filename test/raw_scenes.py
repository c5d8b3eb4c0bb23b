"""Raw scans, by casting rays, as the messages of a bag."""

import numpy as np
from bag_makers import write_bag

from phdpmb_ros.cli.main import main
from phdpmb_ros.datatypes.message_types import LASER_SCAN, POINT_CLOUD, TRANSFORMS
from phdpmb_ros.files import read_tracks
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


def laser_message(step, ranges, frame="laser", **more):
    fields = {"angle_min": ANGLES[0], "angle_increment": ANGLES[1] - ANGLES[0], "range_min": 0.1, "range_max": 20.0}
    stamp = START + step * TENTH
    return "/scan", LASER_SCAN, stamp, {"header": header_fields(stamp, frame), **fields, **more, "ranges": ranges}


def pose_message(step, place, heading=0.0, parent="odom", child="laser", topic="/tf", height=0.0):
    stamp, turn = START + round(step * TENTH), (0, 0, np.sin(heading / 2), np.cos(heading / 2))
    transform = {"translation": vector_fields((place.real, place.imag, height)), "rotation": vector_fields(turn)}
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


def cloud_message(step, points, frame="laser", names="xyz"):
    stamp, size = START + round(step * TENTH), 4 * len(names)
    fields = [{"name": name, "offset": 4 * place, "datatype": 7, "count": 1} for place, name in enumerate(names)]
    layout = {"height": 1, "width": len(points), "point_step": size, "row_step": size * len(points), "fields": fields}
    data = np.ascontiguousarray(points, "<f4").view("u1").ravel()
    return "/points", POINT_CLOUD, stamp, {"header": header_fields(stamp, frame), **layout, "data": data}


def tracked(tmp_path, messages, *flags):
    """The trajectories, and each state's seconds."""
    tmp_path.mkdir(exist_ok=True)
    assert main(["track", str(write_bag(tmp_path, "mcap", messages)), "-o", f"{tmp_path}/out.csv", *flags]) == 0
    tracks = read_tracks(tmp_path / "out.csv")
    return tracks, (tracks.stamps - START) / 1e9


def block(centre, heading, length, width, top, bottom=0.0):
    """The upright walls of a box, each as its two ends, its bottom and its top."""
    corners = (
        centre + np.exp(1j * heading) * (np.array([1, 1, -1, -1]) * length + 1j * np.array([1, -1, -1, 1]) * width) / 2
    )
    return [(one, other, bottom, top) for one, other in zip(corners, np.roll(corners, 1))]


def prism(centre, radius, top, bottom=0.0):
    corners = centre + radius * np.exp(2j * np.pi * np.arange(10) / 10)
    return [(one, other, bottom, top) for one, other in zip(corners, np.roll(corners, 1))]


def cloud_among(
    random, walls, place, height, heading=0.0, rises=(-0.35, 0.1, 32), turns=(-np.pi, np.pi, 720), noise=None
):
    """In the frame of a level sensor over flat ground. `rises` and `turns` are the spans of its rings and columns."""
    beams, slopes = np.exp(1j * np.linspace(*turns, endpoint=False)), np.tan(np.linspace(*rises))[:, None]
    reach = np.where(slopes < 0, height / np.maximum(-slopes, 1e-9), np.inf) * np.ones(len(beams))
    for one, other, bottom, top in walls:
        one, other = ((end - place) / (beams * np.exp(1j * heading)) for end in (one, other))
        crosses = one.imag * other.imag < 0
        distance = one.real + (other.real - one.real) * one.imag / np.where(crosses, one.imag - other.imag, 1)
        level = height + slopes * distance
        reach = np.where(
            crosses & (distance > 0) & (level > bottom) & (level < top), np.minimum(reach, distance), reach
        )
    rings, columns = np.nonzero(reach < 60)
    reach = reach[rings, columns]
    reach = random.normal(reach, noise(reach) if noise else 0.02)
    return reach[:, None] * np.column_stack([beams[columns].real, beams[columns].imag, slopes[rings, 0]])
