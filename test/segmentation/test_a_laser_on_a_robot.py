"""What a robot does to its own laser: it is in the way, it dips, and it turns during a sweep."""

import numpy as np
import pytest
from raw_scenes import ANGLES, laser_message, laser_ranges, legs, pose_message, tracked

from phdpmb_ros.segmentation.floor_line import on_floor

ODOM = "--set", "frame=odom"


@pytest.mark.parametrize(
    "follows", [lambda t: legs(t - 4, 0.2, t), lambda t: [(t - 5, 0.1, 0.18)]], ids=["legs", "trunk"]
)
def test_whoever_is_followed_is_there_with_no_lag_and_the_robots_mast_is_not(tmp_path, capsys, follows):
    random, messages = np.random.default_rng(0), []
    for k in range(90):
        place = complex(k / 10 - 6.5, 0)
        mast = [(place.real - 0.3, 0.2, 0.02), (place.real + 0.1, -0.35, 0.02)]
        messages += [pose_message(k, place), laser_message(k, laser_ranges(random, mast + follows(k / 10), place))]
    tracks, seconds = tracked(tmp_path, messages, *ODOM, "--current")
    assert len(set(tracks.ids)) == 1
    assert len(tracks) > 72
    assert (tracks.positions[:, 0] - seconds + 6.5).min() > 1.3
    assert capsys.readouterr().out.count("own body") == 1


def test_a_wall_close_beside_the_robot_is_not_called_its_body(tmp_path, capsys):
    random, messages = np.random.default_rng(0), []
    for k in range(50):
        place = complex(k / 10 - 4, 4.6)
        messages += [pose_message(k, place), laser_message(k, laser_ranges(random, [], place))]
    assert not len(tracked(tmp_path, messages, *ODOM)[0])
    assert "own body" not in capsys.readouterr().out


@pytest.mark.parametrize(("dip", "towards"), [(0.05, 0.0), (0.09, 0.6), (0.2, 3.0)])
def test_a_laser_that_dips_until_it_hits_the_floor_gives_no_ids_for_that(tmp_path, dip, towards):
    random, messages = np.random.default_rng(0), []
    for k in range(70):
        ranges = laser_ranges(random, legs(k / 10 - 3, -2.5, k / 10), glass=True)
        if 40 <= k < 46:
            fall = dip * (1 - 0.06 * abs(k - 42)) * np.cos(ANGLES - towards)
            ranges = np.minimum(ranges, random.normal(0.25, 0.002, len(fall)) / np.maximum(fall, 1e-9))
        messages.append(laser_message(k, ranges))
    tracks, _ = tracked(tmp_path, messages)
    assert len(set(tracks.ids)) == 1
    assert np.abs(tracks.positions[:, 1] + 2.5).max() < 0.3


def test_the_side_of_a_cart_is_no_floor():
    ranges = laser_ranges(np.random.default_rng(0), [])
    on_cart = np.abs(ANGLES) < 0.7
    points = np.where(on_cart, 2 / np.cos(ANGLES), ranges)[:, None] * np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])
    assert not on_floor(points, on_cart, np.zeros(0), 20.0).any()


@pytest.mark.parametrize(
    "flags", [(), ("--set", "sensor.cluster_distance=0.3", "--set", "sensor.cluster_max_size=0.5")]
)
def test_each_beam_is_placed_by_the_pose_at_its_own_time(tmp_path, flags):
    random, messages, shares = np.random.default_rng(0), [], np.arange(len(ANGLES)) / len(ANGLES)
    for k in range(50):
        headings = 0.2 * (k + shares)
        ranges = laser_ranges(random, [(3.0, k / 10 - 2, 0.17)], 0j, headings)
        messages += [pose_message(k, 0j, headings[0]), laser_message(k, ranges, time_increment=0.1 / len(ANGLES))]

    def error(name, *more):
        tracks, seconds = tracked(tmp_path / name, messages, *ODOM, *flags, *more)
        errors = np.abs(tracks.positions[:, :2] @ [1, 1j] - 3 - 1j * (seconds - 2))
        assert (errors < 1).sum() > 40
        return errors[errors < 1].mean()

    assert error("timed") < (0.16 if flags else 0.05)
    assert error("untimed", "--set", "sensor.deskew=false") > 0.25
