"""Swarms of points on people, single points on cars, and a radar that moves with no poses."""

import numpy as np
import pytest
from raw_scenes import START, TENTH, cloud_message, tracked

from phdpmb_ros import Scan, SensorPose, build_parameters, fit, track
from phdpmb_ros.filtering.phd_filter import PhdFilter


def walkers(seconds):
    """They pass 1.1 m apart."""
    return [4 + 2.2 * np.sin(seconds / 2) + 0.55j, 4 - 2.2 * np.sin(seconds / 2) - 0.55j]


def swarm_scans(count):
    """With a reflection of the first walker, and false alarms."""
    random, scans = np.random.default_rng(0), []
    for k in range(count):
        now, soon, rows = walkers(k / 10), walkers(k / 10 + 0.01), []
        for place, later, points in zip([*now, now[0] + 3j], [*soon, soon[0] + 3j], random.poisson([26, 15, 3])):
            spots = place + random.normal(0, 0.14, (points, 2)) @ [1, 1j]
            rates = (abs(later) - abs(place)) / 0.01 + random.normal(0, 0.6, points)
            rows.append(np.column_stack([spots.real, spots.imag, random.uniform(-0.8, 0.8, points), rates]))
        table = np.vstack([*rows, random.uniform([0, -5, -1, -2], [9, 5, 1, 2], (4, 4))])
        scans.append(Scan(START + k * TENTH, table[:, :3], range_rates=table[:, 3]))
    return scans


def assert_the_walkers(ids, positions, seconds, scans):
    assert len(set(ids)) == 2
    assert len(ids) > 0.95 * 2 * scans
    assert np.abs(positions[:, :2] @ [1, 1j] - walkers(seconds)).min(axis=0).max() < 0.3


@pytest.mark.parametrize("flags", [(), ("--current",), ("--params", "people_mmwave_radar", "--topic", "/points")])
def test_swarms_in_a_bag_are_one_object_each(tmp_path, capsys, flags):
    tables = [np.column_stack([scan.positions, scan.range_rates]) for scan in swarm_scans(120)]
    clouds = [cloud_message(k, table, names=["x", "y", "z", "velocity"]) for k, table in enumerate(tables)]
    tracks, seconds = tracked(tmp_path, clouds, *flags)
    assert_the_walkers(tracks.ids, tracks.positions, seconds, 120)
    said = capsys.readouterr().out
    assert "warning" not in said or "--params" in flags  # The preset's noise is a real radar's.
    assert "count as clutter" not in said


def test_values_that_were_learnt_from_swarms_go_on_grouping_them():
    scans = swarm_scans(100)
    parameters = fit(scans)
    assert parameters.sensors["sensor"].swarms == "always"
    states = track(scans, parameters)
    assert_the_walkers(states.ids, states.positions, (states.stamps - START) / 1e9, 100)


@pytest.mark.parametrize(
    "given", [{"sensor.swarms": "never"}, {"sensor.range_std": 0.1}, {"sensor.cluster_distance": 0.1}]
)
def test_files_that_give_a_model_or_clusters_keep_their_meaning(given):
    (scan,) = swarm_scans(1)
    (posterior,) = PhdFilter(build_parameters(given)).add(scan)
    assert len(posterior.detections) == len(scan.positions)


def passing_posts(speed, pose):
    random, posts = np.random.default_rng(0), np.random.default_rng(1).uniform([0, -15], [150, 15], (90, 2))
    for k in range(60):
        points = posts - [speed * k / 10, 0]
        points = np.vstack([points[(points[:, 0] > 1) & (points[:, 0] < 40)], random.uniform(1, 30, (4, 2))])
        rates = -speed * points[:, 0] / np.hypot(*points.T) + random.normal(0, 0.1, len(points))
        yield Scan(k * TENTH, points, pose=pose(k / 10), range_rates=np.append(rates[:-4], random.normal(0, 5, 4)))


def test_single_points_stay_single():
    forward = PhdFilter(build_parameters())
    for scan in passing_posts(8.0, lambda t: SensorPose()):
        assert len(forward.add(scan)[0].detections) == len(scan.positions)


@pytest.mark.parametrize(("speed", "posed", "warns"), [(8.0, 0.0, True), (8.0, 8.0, False), (0.0, 0.0, False)])
def test_a_radar_that_moves_with_no_poses_is_noticed(speed, posed, warns):
    tracker = PhdFilter(build_parameters())
    for scan in passing_posts(
        speed, lambda t: SensorPose(np.eye(3), np.array([posed * t, 0, 0]), np.array([posed, 0, 0]))
    ):
        tracker.add(scan)
    assert any("does not stay put: most of it goes by at 8.0 m/s" in text for text in tracker.warnings()) == warns
