"""Each preset follows three simulated objects, from its own kind of message, on a robot that drives."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from bag_makers import write_bag

from phdpmb_ros import build_parameters, read_parameter_file, track
from phdpmb_ros.cli.main import main
from phdpmb_ros.datatypes.message_types import DETECTIONS_2D, DETECTIONS_3D, LASER_SCAN, RADAR_SCAN, TRANSFORMS
from phdpmb_ros.evaluation.metrics import idf1
from phdpmb_ros.evaluation.scenarios import make_scene
from phdpmb_ros.files import read_tracks
from phdpmb_ros.messages.fields import header_fields, vector_fields

CONFIG = Path(__file__).parents[2] / "config"
SCANS, STEP = 50, 100_000_000


def laser(random, places, velocities):
    """Beams against two legs for each person, and a wall beyond the preset's range."""
    angles = np.linspace(-1.5, 1.5, 600)
    beams = np.column_stack([np.cos(angles), np.sin(angles)])
    legs = np.vstack([places + np.array([0, side]) for side in (-0.12, 0.12)])
    along = beams @ legs.T
    inside = 0.07**2 - (legs**2).sum(axis=1) + along**2
    hits = np.where(inside > 0, along - np.sqrt(np.abs(inside)), np.inf).min(axis=1)
    ranges = np.minimum(hits, 12 / beams[:, 0]) + random.normal(0, 0.01, len(angles))
    return "/scan", LASER_SCAN, {"angle_min": -1.5, "angle_increment": 3 / 599, "range_max": 30, "ranges": ranges}


def radar(random, places, velocities):
    ranges = np.linalg.norm(places, axis=1)
    true = np.column_stack([ranges, np.arctan2(places[:, 1], places[:, 0]), (places * velocities).sum(axis=1) / ranges])
    seen = random.normal(true, [0.4, 0.015, 0.15])[random.random(len(true)) < 0.85]
    rows = np.vstack([seen, random.uniform([1, -0.8, -30], [150, 0.8, 30], (10, 3))])
    returns = [dict(zip(("range", "azimuth", "doppler_velocity"), row)) for row in rows]
    return "/radar/scan", RADAR_SCAN, {"returns": returns}


def lidar(random, places, velocities):
    boxes = [{"bbox": {"center": {"position": vector_fields(place)}}} for place in random.normal(places, 0.2)]
    return "/lidar/detections", DETECTIONS_3D, {"detections": boxes}


def camera(random, places, velocities):
    boxes = [{"center": {"position": vector_fields(p)}, "size_x": 60, "size_y": 150} for p in random.normal(places, 4)]
    return "/boxes", DETECTIONS_2D, {"detections": [{"bbox": box} for box in boxes]}


# Rows of x, y, vx, vy.
PEOPLE = [[3, -4, 0.6, 0.6], [4.5, 0.2, 0.9, 0], [3, 2, 0.7, 0.6]]
CARS = [[30, 0, 12, 0], [45, 4, 9, 0], [40, -4, 11, 0]]
BOXES = [[100, 300, 150, 0], [1200, 400, -120, 20], [600, 100, 0, 0]]


@pytest.mark.parametrize(
    ("preset", "sensors", "objects", "speed", "tolerance"),
    [
        ("people_2d_lidar", [laser], PEOPLE, 0.3, 0.2),
        ("automotive_radar", [radar], CARS, 10, 1.5),
        ("lidar_radar", [lidar, radar], CARS, 10, 0.6),
        ("camera_boxes", [camera], BOXES, 0, 15),
    ],
)
def test_a_preset_follows_each_object_under_one_id(tmp_path, preset, sensors, objects, speed, tolerance):
    random, messages = np.random.default_rng(0), []
    (starts, velocities), own = np.hsplit(np.array(objects, float), 2), np.array([speed, 0])
    for stamp in range(STEP, (SCANS + 1) * STEP, STEP):
        transform = {"translation": vector_fields(own * stamp / 1e9), "rotation": {"w": 1.0}}
        stamped = {"header": header_fields(stamp, "odom"), "child_frame_id": "base", "transform": transform}
        messages.append(("/tf", TRANSFORMS, stamp, {"transforms": [stamped]}))
        for sensor in sensors:
            topic, kind, fields = sensor(random, starts + (velocities - own) * stamp / 1e9, velocities - own)
            messages.append((topic, kind, stamp, {"header": header_fields(stamp, "base"), **fields}))
    bag, output = write_bag(tmp_path, "mcap", messages), tmp_path / "out.csv"
    assert main(["track", str(bag), "--params", str(CONFIG / f"{preset}.yaml"), "-o", str(output)]) == 0
    tracks = read_tracks(output)
    assert len(tracks) < 3.2 * SCANS
    for start, velocity in zip(starts, velocities):
        errors = np.linalg.norm(tracks.positions[:, :2] - start - np.outer(tracks.stamps / 1e9, velocity), axis=1)
        assert np.bincount(tracks.ids[errors < tolerance], minlength=1).max() >= 0.9 * SCANS


def test_the_marine_preset_follows_long_boats_and_not_the_echo():
    scene = make_scene("harbour", 0)
    scans = [replace(scan, sensor="radar") for scan in scene.scans]
    states = track(scans, build_parameters({**read_parameter_file(CONFIG / "marine.yaml"), "report": "moving"}))
    assert idf1(scene.truth, states, 30).f1 > 0.8
