import numpy as np
import pytest
from bag_makers import write_bag
from raw_scenes import START, cloud_message, laser_message, laser_ranges, legs, lidar_points, pose_message, tracked

from phdpmb_ros.cli.main import main
from phdpmb_ros.datatypes.message_types import OCCUPANCY_GRID
from phdpmb_ros.datatypes.returns import MAX_RETURNS
from phdpmb_ros.messages.fields import header_fields
from phdpmb_ros.segmentation.ground import above_ground

FURNITURE = [(-3.0, 3.0, 0.1), (2.0, 4.0, 0.15), (5.0, -3.5, 0.3)]
LASER = "--params", "people_2d_lidar"


def still_laser(steps, circles_at):
    random = np.random.default_rng(0)
    return [laser_message(k, laser_ranges(random, FURNITURE + circles_at(k / 10))) for k in range(steps)]


def test_two_legs_are_one_person_and_two_people_side_by_side_are_two(tmp_path, capsys):
    tracks, seconds = tracked(tmp_path, still_laser(80, lambda t: legs(t - 4, 2, t) + legs(t - 4, 2.8, t + 0.3)))
    assert "segmented" in capsys.readouterr().out
    assert len(set(tracks.ids)) == 2
    assert len(tracks) > 0.9 * 160
    assert np.abs(tracks.positions[:, 0] - (seconds - 4)).max() < 0.3


def test_someone_who_stands_for_minutes_keeps_one_id_and_the_furniture_has_none(tmp_path):
    scans = still_laser(1400, lambda t: [(min(t, 4) + max(t - 136, 0) - 4, 1.5, 0.17)])
    tracks, _ = tracked(tmp_path, scans, *LASER)
    assert len(set(tracks.ids)) == 1
    assert len(tracks) > 0.99 * 1400


def test_someone_who_is_there_from_the_start_is_found_once_they_move_and_not_before(tmp_path):
    tracks, seconds = tracked(tmp_path, still_laser(100, lambda t: [(max(t - 6, 0), -2, 0.17)]), *LASER)
    assert len(set(tracks.ids)) == 1
    assert 3.5 < seconds.min() < 6.7


def test_later_scans_find_the_first_steps_which_the_present_cannot(tmp_path):
    scans = still_laser(40, lambda t: [(t - 2, 2, 0.17)])
    (tmp_path / "a").mkdir()
    assert (
        tracked(tmp_path, scans, *LASER)[1].min()
        <= 0.1
        < 0.3
        < tracked(tmp_path / "a", scans, *LASER, "--current")[1].min()
    )


def test_someone_who_walks_straight_away_is_there_with_no_lag(tmp_path):
    tracks, _ = tracked(tmp_path, still_laser(50, lambda t: [(1 + t, 0, 0.17)]), *LASER, "--current")
    assert len(set(tracks.ids)) == 1
    assert len(tracks) > 38


def test_a_walker_keeps_the_id_behind_someone_who_stands(tmp_path):
    scans = still_laser(130, lambda t: [(-min(t, 2) + 2, 0.6, 0.25), (0.8 * t - 6, 3.0, 0.17)])
    tracks, _ = tracked(tmp_path, scans, *LASER)
    assert len(set(tracks.ids[tracks.positions[:, 1] > 2])) == 1


def drive(with_odometry):
    random, messages = np.random.default_rng(0), []
    for k in range(100):
        place, heading = complex(0.08 * k - 4, -1), 0.02 * k
        if with_odometry:  # It drifts by 2% of the way.
            messages.append(pose_message(k, place + 0.0016j * k, 1.01 * heading))
        ranges = laser_ranges(random, FURNITURE + legs(5 - k / 10, 1.5, k / 10), place, heading, glass=True)
        messages.append(laser_message(k, ranges))
    return messages


def test_a_moving_laser_with_drifting_odometry_and_glass_finds_only_the_walker(tmp_path):
    tracks, seconds = tracked(tmp_path, drive(True), *LASER)
    near = np.hypot(tracks.positions[:, 0] - 5 + seconds, tracks.positions[:, 1] - 1.5) < 0.5
    assert np.bincount(tracks.ids[near]).max() > 90
    assert (~near).sum() <= 5


STANDING = [(1.0, 2.1, 0.06), (1.3, 2.0, 0.06)]
CHAIR = [(x, y, 0.015) for x in (-1.0, -0.6) for y in (-1.5, -1.9)]


def drive_past(speed):
    """For three seconds, and then the laser stays where it is."""
    random, messages = np.random.default_rng(0), []
    for k in range(50):
        place = complex(speed * min(k, 30) / 10 - 2, 0)
        messages += [
            pose_message(k, place),
            laser_message(k, laser_ranges(random, FURNITURE + CHAIR + STANDING, place)),
        ]
    return messages


def test_a_laser_that_drives_past_finds_someone_who_stands_by_their_legs_and_keeps_them_when_it_stops(tmp_path):
    tracks, seconds = tracked(tmp_path, drive_past(1.0), *LASER)
    assert len(set(tracks.ids)) == 1
    assert np.abs(tracks.positions[:, :2] - (1.15, 2.05)).max() < 0.2
    assert len(tracks) > 40
    assert seconds.max() > 4.8
    assert not tracks.moving.any()


@pytest.mark.parametrize(("speed", "flags"), [(0.0, ()), (1.0, ("--set", "sensor.standing_legs=false"))])
def test_legs_that_never_move_are_background_to_a_still_laser_or_unless_asked_for(tmp_path, speed, flags):
    assert not len(tracked(tmp_path, drive_past(speed), *LASER, *flags)[0])


def test_a_laser_that_moves_with_no_odometry_is_noticed(tmp_path, capsys):
    tracked(tmp_path, drive(False), *LASER)
    said = capsys.readouterr().out
    assert "the bag has no transforms" in said
    assert "background does not stay put" in said


def test_what_is_on_the_map_is_background_even_where_it_was_seen_through(tmp_path):
    cells = np.zeros((100, 160), np.int8)
    cells[65:75] = 100
    info = {"resolution": 0.1, "width": 160, "height": 100, "origin": {"position": {"x": -8, "y": -5}}}
    grid = (
        "/map",
        OCCUPANCY_GRID,
        START,
        {"header": header_fields(START, "laser"), "info": info, "data": cells.ravel()},
    )
    tracks, _ = tracked(tmp_path, [grid, *still_laser(50, lambda t: [(t - 2, 2, 0.17), (t - 2, -2, 0.17)])], *LASER)
    assert len(tracks) > 40
    assert tracks.positions[:, 1].max() < 0


@pytest.mark.parametrize("slope", [0.0, 0.1, 0.2, -0.28])
def test_the_ground_is_found_with_no_height_given(slope):
    points = lidar_points(np.random.default_rng(0), 5 + 1j, slope)
    heights, above = points[:, 2] + 1.5 - slope * points[:, 0], above_ground(points)
    assert above[heights < 0.05].mean() < 0.01
    assert above[heights > 0.5].mean() > 0.98


@pytest.mark.parametrize("slope", [0.0, 0.15])
def test_returns_from_under_the_road_do_not_lift_the_road_off_the_ground(slope):
    random = np.random.default_rng(0)
    points = lidar_points(random, 5 + 1j, slope)
    spots = random.uniform(-12, 12, (30, 2))
    mirrored = np.column_stack([spots, slope * spots[:, 0] - 1.5 - random.uniform(0.6, 10, 30)])
    above = above_ground(np.vstack([points, mirrored, mirrored + np.array([0.5, 0, 0])]))[: len(points)]
    heights = points[:, 2] + 1.5 - slope * points[:, 0]
    assert above[heights < 0.05].mean() < 0.03
    assert above[heights > 0.5].mean() > 0.98


@pytest.mark.parametrize(("choice", "count"), [("auto", 1), ("never", 2)])
def test_legs_are_paired_unless_that_is_turned_off(tmp_path, choice, count):
    scans = still_laser(40, lambda t: [(t - 2.25, 2, 0.05), (t - 1.75, 2, 0.05)])
    assert len(set(tracked(tmp_path, scans, "--set", f"sensor.legs={choice}")[0].ids)) == count


@pytest.mark.parametrize("flags", [(), ("--params", "movers_3d_lidar")])
def test_a_dense_cloud_gives_the_walker_with_a_box(tmp_path, flags):
    random = np.random.default_rng(0)
    clouds = [cloud_message(k, lidar_points(random, complex(5, 0.13 * k - 2.5), 0.08)) for k in range(40)]
    tracks, _ = tracked(tmp_path, clouds, *flags)
    assert len(set(tracks.ids)) == 1
    assert len(tracks) >= 36
    assert tracks.sizes[:, 2].min() > 1.0


def test_a_cloud_beyond_the_limit_is_refused_with_the_cause(tmp_path, capsys):
    bag = write_bag(tmp_path, "mcap", [cloud_message(0, np.ones((MAX_RETURNS + 1, 3)))])
    assert main(["track", str(bag), "-o", f"{tmp_path}/out.csv"]) == 2
    assert "voxel grid" in capsys.readouterr().err
