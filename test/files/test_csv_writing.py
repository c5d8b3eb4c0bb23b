import csv
import os

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from phdpmb_ros.datatypes.estimates import States, dimensions_of
from phdpmb_ros.datatypes.scan import Scan, SensorPose
from phdpmb_ros.errors import InputError
from phdpmb_ros.files import atomic_output, read_epochs, read_tracks, write_detections, write_ego
from phdpmb_ros.files.tables.formatting import join_cells, number_cells
from phdpmb_ros.files.tables.tracks_writer import TracksWriter
from phdpmb_ros.parameters import build_parameters

NAMES = ["=1+1", "@x", "-a", "+b", 'a,"b"\nc', "人", "-1", ""]
START = 1_700_000_000_123_456_789


@given(
    st.lists(st.floats(-3e9, 3e9) | st.floats(-2, 2) | st.integers(-(10**7), 10**7), min_size=1),
    st.sampled_from([0, 6, 9]),
)
def test_numbers_are_written_to_their_last_decimal(values, decimals):
    cells = join_cells([number_cells(np.array([values], float), decimals)]).decode().split(",")
    assert_allclose(list(map(float, cells)), values, rtol=1e-15, atol=0.51 * 10**-decimals)


def test_numbers_have_no_needless_digits():
    values = np.array([[0, -1e-9, 0.9999999, -1000.5, 1000001, 0.000102, 20.01]])
    assert join_cells([number_cells(values, 6)]) == b"0,0,1,-1000.5,1000001,0.000102,20.01\n"


@pytest.mark.parametrize("size", [4, 6])
def test_tracks_keep_every_column_exact_stamps_and_harmless_names(tmp_path, size):
    random, count = np.random.default_rng(0), 3000
    halves = random.normal(size=(count, size, size))
    states = States(
        np.arange(count) % 8,
        START + np.arange(count) // 8,
        5e6 + random.normal(size=(count, 3)),
        random.normal(size=(count, 3)),
        halves @ halves.transpose(0, 2, 1),
        random.normal(size=count),
        random.integers(-1, 5000, (count, 2)),
        random.random(count),
        np.array(NAMES * (count // 8), object),
        random.random((count, 3)),
    )
    with (tmp_path / "tracks.csv").open("wb") as file:
        writer = TracksWriter(file, ["a", "b"], dimensions_of(states))
        writer.write(states[random.permutation(count)])
        writer.flush()
    tracks = read_tracks(tmp_path / "tracks.csv")
    assert_array_equal([tracks.ids, tracks.stamps], [states.ids, states.stamps])
    for column in ("positions", "velocities", "existence"):
        assert_allclose(getattr(tracks, column), getattr(states, column), rtol=0, atol=1e-6)
    with (tmp_path / "tracks.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert list(rows[0])[:6] == ["id", "t", "x", "y", "vx", "vy"]
    assert [row["class"] for row in rows[:8]] == ["'=1+1", "'@x", "'-a", "'+b", *NAMES[4:]]
    written = [[float(row[name]) for name in ("cov_y_vx", "yaw", "width", "detection_b")] for row in rows]
    expected = [states.covariances[:, 1, size // 2], states.yaws, states.sizes[:, 1], states.detections[:, 1]]
    assert_allclose(np.transpose(written), expected, atol=1e-6)


def test_a_scene_survives_being_written_and_read(tmp_path):
    random = np.random.default_rng(0)
    pose = SensorPose(np.array([[0.0, -1, 0], [1, 0, 0], [0, 0, 1]]), np.array([1.0, 2, 3]))
    columns = {name: random.random(8) for name in ("range_rates", "scores", "yaws")}
    columns.update(positions=random.normal(size=(8, 3)), sizes=random.random((8, 3)), classes=NAMES)
    scans = [Scan(START, pose=pose, **columns), Scan(START + 1, np.zeros((0, 3)), pose=pose)]
    write_detections(tmp_path / "detections.csv", scans)
    write_ego(tmp_path / "ego.csv", scans)
    full, empty = read_epochs(tmp_path / "detections.csv", build_parameters(), tmp_path / "ego.csv").scans[0]
    assert (full.stamp, empty.stamp, len(empty.positions)) == (START, START + 1, 0)
    assert_allclose(full.pose.rotation, pose.rotation, atol=1e-12)
    for name, values in columns.items():
        assert_array_equal(getattr(full, name), values)


def test_a_failure_leaves_the_old_output_and_nothing_else(tmp_path):
    (tmp_path / "out.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_output(tmp_path / "out.csv") as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("out.csv", "old")]


@pytest.mark.parametrize("name", ["bag/data.mcap", "bag/../bag/new.csv", "soft", "hard", "."])
def test_no_spelling_of_an_input_is_written_over(tmp_path, name):
    (tmp_path / "bag").mkdir()
    (tmp_path / "bag/data.mcap").touch()
    (tmp_path / "in.csv").touch()
    (tmp_path / "soft").symlink_to("in.csv")
    os.link(tmp_path / "in.csv", tmp_path / "hard")
    with (
        pytest.raises(InputError, match="the input"),
        atomic_output(tmp_path / name, [tmp_path / "bag", tmp_path / "in.csv"]),
    ):
        pass


def test_a_folder_of_the_users_is_not_replaced(tmp_path):
    (tmp_path / "metadata.yaml").touch()
    (tmp_path / "run_0.mcap").touch()
    with pytest.raises(InputError, match="not an earlier result"), atomic_output(tmp_path, folder=True):
        pass
