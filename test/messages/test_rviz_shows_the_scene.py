from pathlib import Path

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from phdpmb_ros.datatypes.message_types import LASER_SCAN, POINT_CLOUD, POSE_ARRAY
from phdpmb_ros.messages.framing import frame_points
from phdpmb_ros.messages.rviz import ShownSensor, fitted_configuration

TEMPLATE = (Path(__file__).parents[2] / "resource" / "tracker.rviz").read_text()


def fitted(sensors, framing=None, position=None):
    return yaml.safe_load(fitted_configuration(TEMPLATE, "odom", sensors, framing, position))["Visualization Manager"]


def on_screen(view, offsets):
    """By an orbit camera with a lens of 45 degrees, in a picture of 10 by 8. Its edges are at -1 and 1."""
    yaw, pitch = view["Yaw"], view["Pitch"]
    back = np.array([np.cos(yaw) * np.cos(pitch), np.sin(yaw) * np.cos(pitch), np.sin(pitch)])
    right = np.array([-np.sin(yaw), np.cos(yaw), 0])
    seen = offsets - [view["Focal Point"][axis] for axis in "XYZ"] - view["Distance"] * back
    return (
        np.column_stack([seen @ right / 1.25, seen @ np.cross(back, right)])
        / (np.tan(np.pi / 8) * -seen @ back)[:, None]
    )


@given(st.floats(0.05, 3000), st.floats(0.05, 1), st.floats(-np.pi, np.pi), st.sampled_from([0.0, 5e6]))
def test_a_room_of_any_size_and_direction_fills_the_view_though_a_few_beams_see_far(length, narrowness, angle, far):
    random, sensor = np.random.default_rng(0), np.array([far, far, 0.3])
    walls = length * (random.uniform(-0.2, 0.8, 500) + 1j * narrowness * random.choice([-0.5, 0.5], 500))
    places = np.append(walls, length * random.uniform(5, 20, 5)) * np.exp(1j * angle)
    offsets = np.column_stack([places.real, places.imag, 0 * places.real])
    framing = frame_points(sensor + offsets, sensor, 0.01)
    view = fitted([ShownSensor("/scan", LASER_SCAN, True, "laser")], framing, sensor)["Views"]["Current"]
    pixels = on_screen(view, offsets[:500])
    assert (np.abs(pixels) < 1).all(axis=1).mean() > 0.95
    assert np.ptp(pixels, axis=0).max() > 1.2


def test_the_origin_of_a_map_is_not_taken_for_a_sensor_and_one_point_gets_room():
    framing = frame_points(np.array([[5e5, 5e6, 0.0]]), np.zeros(3), 8.0)
    assert (*framing.centre, framing.height) == pytest.approx((5e5, 5e6, 0, 8))


def test_each_raw_sensor_is_shown_under_its_own_names_which_stay_text():
    sensors = [
        ShownSensor("/robot/front", LASER_SCAN, False, "1e3"),
        ShownSensor("/rear", LASER_SCAN, True, "no"),
        ShownSensor("/top", POINT_CLOUD, True, "top"),
        ShownSensor("/people", POSE_ARRAY, True, "odom"),
    ]
    manager = fitted(sensors)
    shown = [
        (each["Class"].split("/")[1], *map(each.get("Topic", {}).get, ("Value", "Reliability Policy")))
        for each in manager["Displays"]
    ]
    assert shown[3:-1] == [
        ("LaserScan", "/robot/front", "Best Effort"),
        ("LaserScan", "/rear", "Reliable"),
        ("PointCloud2", "/top", "Reliable"),
    ]
    assert [each[0] for each in shown[:3]] == ["Grid", "TF", "Axes"]
    assert manager["Displays"][2]["Reference Frame"] == manager["Views"]["Current"]["Target Frame"] == "1e3"
    assert manager["Global Options"]["Fixed Frame"] == "odom"


def test_a_driver_that_has_not_started_gets_a_display_by_its_topics_name():
    manager = fitted([ShownSensor(topic, "", True, "") for topic in ("/front/scan", "/laser/points", "/people")])
    shown = [(each["Class"].split("/")[1], each["Topic"]["Value"]) for each in manager["Displays"][3:-1]]
    assert shown == [("LaserScan", "/front/scan"), ("PointCloud2", "/laser/points")]
