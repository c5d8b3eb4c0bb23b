"""Seeded boxes of any size, heading and speed pass a lidar, and are held against the geometry that made the returns."""

import numpy as np
import pytest
from raw_scenes import TENTH, block, cloud_among

from phdpmb_ros import SensorPose
from phdpmb_ros.datatypes.returns import RawScan
from phdpmb_ros.parameters import SensorParameters
from phdpmb_ros.segmentation.segmenter import Segmenter


def raw(step, points):
    pose = SensorPose(np.eye(3), np.array([0, 0, 1.8]))
    return RawScan(step * TENTH, points, "sensor", pose, indices=np.arange(len(points)))


@pytest.mark.parametrize("seed", range(8))
def test_once_it_has_passed_its_sides_centre_and_axis_are_known(seed):
    random, segmenter = np.random.default_rng(seed), Segmenter()
    length, width, speed, heading, offset = random.uniform([2, 0.8, 4, -np.pi, 5], [9, 2.4, 9, np.pi, 10])
    for step in range(round(260 / speed)):
        centre = complex(speed * step / 10 - 16, offset) * np.exp(1j * heading)
        walls = block(0j, 0, 70, 70, 8) + block(centre, heading, length, width, 2.2, 0.3)
        *_, scan = segmenter.segment(raw(step, cloud_among(random, walls, 0j, 1.8)), SensorParameters(), 2.0)
    (row,) = np.flatnonzero(scan.mover_odds > 4)
    assert abs(scan.positions[row, :2] @ [1, 1j] - centre) < 0.3
    np.testing.assert_allclose(scan.sizes[row, :2], [length, width], atol=0.35)
    assert abs(np.sin(scan.yaws[row] - heading)) < 0.06


def test_falling_snow_and_scans_with_hardly_any_returns_leave_one_index_for_each_detection():
    random, segmenter = np.random.default_rng(0), Segmenter()
    for step, flakes in enumerate([0, 4000, 4000, 0, 4000, 1, 4000, 4000, 2, 4000, 4000, 4000]):
        yard = cloud_among(random, block(0j, 0, 40, 40, 8), 0j, 1.8)[: None if flakes > 2 or not step else flakes]
        points = np.vstack([yard, random.uniform([-12, -12, -1], [12, 12, 1], (flakes, 3))])
        *_, scan = segmenter.segment(raw(step, points), SensorParameters(), 2.0)
        assert np.isfinite(scan.positions).all()
        assert (np.diff(scan.indices) > 0).all()
