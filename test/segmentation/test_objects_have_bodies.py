"""Clouds of vehicles and people, with no parameters but the fixed frame."""

import numpy as np
import pytest
from raw_scenes import block, cloud_among, cloud_message, pose_message, prism, tracked

ODOM = "--set", "frame=odom"
SQUARE = block(0j, 0.3, 70, 44, 7)
SLANT = np.exp(0.3j)


def drive(steps, sensor_at, things_at, height=1.8, registered=False, **beams):
    """Every seventh scan is lost."""
    random, messages = np.random.default_rng(1), []
    for k in (k for k in range(steps) if k % 7 != 5):
        place, heading = sensor_at(k / 10)
        points = cloud_among(random, SQUARE + things_at(k / 10), place, height, heading, **beams)
        messages.append(pose_message(k, place, heading, height=height))
        if registered:
            level = place + (points[:, 0] + 1j * points[:, 1]) * np.exp(1j * heading)
            points = np.column_stack([level.real, level.imag, points[:, 2] + height])
        messages.append(cloud_message(k, points, "odom" if registered else "laser"))
    return messages


def errors(tracks, places):
    return np.abs(tracks.positions[:, :2] @ [1, 1j] - places)


def oncoming(seconds):
    return (22 - 7 * seconds + 4j) * SLANT


@pytest.fixture(scope="module")
def lorry_passing():
    return drive(50, lambda t: ((3 * t - 12) * SLANT, 0.3), lambda t: block(oncoming(t), 0.3, 7.5, 2.4, 3, 0.4))


def test_a_lorry_that_shows_its_front_first_has_its_centre_and_length_from_the_start(tmp_path, lorry_passing):
    tracks, seconds = tracked(tmp_path, lorry_passing, *ODOM, "--whole")
    assert len(set(tracks.ids)) == 1
    assert seconds.min() < 0.5
    assert errors(tracks, oncoming(seconds)).max() < 0.5
    np.testing.assert_allclose(tracks.sizes[:, :2], [[7.5, 2.4]] * len(tracks), atol=0.5)
    assert np.abs(tracks.velocities[:, :2] @ [1, 1j] + 7 * SLANT).max() < 0.4
    yaws = np.genfromtxt(tmp_path / "out.csv", delimiter=",", names=True)["yaw"]
    assert np.abs(np.angle(np.exp(1j * yaws) / -SLANT)).max() < 0.1


@pytest.mark.parametrize("flags", [(), ("--current",), ("--set", "smoother.lag=0.5"), ("--params", "movers_3d_lidar")])
def test_it_keeps_its_id_while_its_centre_is_put_right(tmp_path, lorry_passing, flags):
    tracks, seconds = tracked(tmp_path, lorry_passing, *ODOM, *flags, "--topic", "/points")
    assert len(set(tracks.ids)) == 1
    assert len(tracks) > 32
    assert errors(tracks, oncoming(seconds))[-5:].max() < 0.4


def test_a_tram_behind_trees_is_one_object_and_the_cyclist_before_it_another(tmp_path):
    trees = [wall for x in (-7, -2.5, 3, 6) for wall in prism(complex(x, 4), 0.35, 6)]
    tram, cyclist = (lambda t: 6 * t - 26 + 9j), (lambda t: 10 - 3 * t + 7j)
    scene = lambda t: trees + block(tram(t), 0, 16, 2.4, 3.3, 0.3) + block(cyclist(t), 0, 1.7, 0.5, 1.7)  # noqa: E731
    tracks, seconds = tracked(tmp_path, drive(70, lambda t: (0j, 0), scene), *ODOM)
    assert len(set(tracks.ids)) == 2
    is_tram = tracks.sizes[:, 0] > 5
    assert min(is_tram.sum(), (~is_tram).sum()) > 50
    # It is there from the first scan, so its length shows only once it has driven that far.
    assert errors(tracks, tram(seconds))[is_tram & (seconds > 2.7)].max() < 0.7
    assert errors(tracks, cyclist(seconds))[~is_tram].max() < 0.5


def test_a_car_that_we_follow_round_a_bend_is_there_with_no_lag(tmp_path):
    def on_the_bend(seconds):
        return 15 * np.exp(1j * seconds / 3), seconds / 3 + np.pi / 2

    messages = drive(50, on_the_bend, lambda t: block(*on_the_bend(t + 2), 4.4, 1.8, 1.5, 0.3))
    tracks, seconds = tracked(tmp_path, messages, *ODOM, "--current")
    assert len(set(tracks.ids)) == 1
    assert seconds.min() < 1.05
    assert len(tracks) > 32
    assert errors(tracks, on_the_bend(seconds + 2)[0])[seconds > 2].max() < 0.4


def test_two_people_who_come_to_touch_stay_two_and_are_at_their_centres(tmp_path):
    def walker(seconds, side):
        return 5 + 1j * (1.3 * seconds - 4) + side * np.maximum(0.9 - 0.3 * seconds, 0.27) * (1 + 1j) / 2**0.5

    scene = lambda t: prism(walker(t, 1), 0.23, 1.8) + prism(walker(t, -1), 0.23, 1.6)  # noqa: E731
    tracks, seconds = tracked(tmp_path, drive(40, lambda t: (0j, 0), scene, height=1.0), *ODOM)
    assert len(set(tracks.ids)) == 2
    assert len(tracks) > 62
    assert np.median(np.minimum(*(errors(tracks, walker(seconds, side)) for side in (1, -1)))) < 0.1


def test_the_cars_own_roof_rack_is_left_out_and_the_log_says_so_once(tmp_path, capsys):
    def scene(t):
        rack = [wall for offset in (1.3 + 0.7j, -1.1 - 0.8j) for wall in prism(4 * t - 10 + offset, 0.15, 1.6, 1.3)]
        return rack + prism(4 * t - 6.5, 0.25, 1.8)

    tracks, seconds = tracked(tmp_path, drive(40, lambda t: (4 * t - 10 + 0j, 0), scene), *ODOM)
    assert capsys.readouterr().out.count("own body") == 1
    assert len(set(tracks.ids)) == 1
    assert len(tracks) > 30
    assert errors(tracks, 4 * seconds - 6.5).max() < 0.3


def test_a_depth_camera_whose_far_wall_is_half_a_metre_thick_gives_no_ghosts(tmp_path):
    beams = {"rises": (-0.45, 0.45, 160), "turns": (-0.7, 0.7, 260), "noise": lambda ranges: 0.005 * ranges**2}
    scene = lambda t: block(0j, 0.1, 18, 9, 5) + prism(3 + 1j * (0.8 * t - 1.8), 0.22, 1.7)  # noqa: E731
    tracks, seconds = tracked(tmp_path, drive(45, lambda t: (0j, 0), scene, height=0.7, **beams), *ODOM)
    assert len(set(tracks.ids)) == 1
    assert len(tracks) > 34
    assert errors(tracks, 3 + 1j * (0.8 * seconds - 1.8)).max() < 0.25


def test_clouds_in_the_fixed_frame_name_origin_frame_and_with_it_are_as_those_in_the_sensors(tmp_path, capsys):
    posts = [wall for x in range(8, 30, 4) for wall in prism(complex(x, 12), 0.2, 4)]
    scene = lambda t: posts + prism(20 - 1.4 * t + 10j, 0.25, 1.7)  # noqa: E731
    plain, fixed = (drive(30, lambda t: (12 + 2 * t + 7j, 0.2 * t), scene, registered=each) for each in (False, True))
    expected, _ = tracked(tmp_path / "plain", plain, *ODOM)
    told, _ = tracked(tmp_path / "told", fixed, *ODOM, "--set", "sensor.origin_frame=laser")
    assert "origin_frame" not in capsys.readouterr().out
    assert len(set(told.ids)) == 1
    np.testing.assert_allclose(told.positions, expected.positions, atol=0.05)
    tracked(tmp_path / "untold", fixed, *ODOM)
    assert "`sensor.origin_frame` to its own frame. Known frames: laser, odom" in capsys.readouterr().out


@pytest.mark.parametrize("setting", ["sensor.cluster_distance=0.8", "sensor.extent=4"])
def test_a_parameter_that_ends_a_dense_clouds_segmentation_is_named_with_the_remedy(tmp_path, capsys, setting):
    clouds = drive(3, lambda t: (0j, 0), lambda t: [], rises=(-0.35, 0.1, 6), turns=(0, 1, 150))
    tracked(tmp_path, clouds, *ODOM, "--set", setting)
    assert "`sensor.segmentation` to always" in capsys.readouterr().out
