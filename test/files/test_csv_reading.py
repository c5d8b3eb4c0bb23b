import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from phdpmb_ros.datatypes.scan import MAX_DETECTIONS
from phdpmb_ros.errors import InputError
from phdpmb_ros.files import open_recording, read_epochs, read_tracks, read_truth
from phdpmb_ros.files.tables import plain, table
from phdpmb_ros.files.tables.ego import read_ego
from phdpmb_ros.parameters import build_parameters

CLEAN = "t,x,y,class\n0.1,1.5,-2.25,café\n0.1,1234.5,4,car\n0.2,,,\n0.3,5,6,car\n"
SCANS = [
    (100_000_000, [[1.5, -2.25], [1234.5, 4]], ["café", "car"]),
    (200_000_000, [], []),
    (300_000_000, [[5, 6]], ["car"]),
]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
ROWS = CLEAN.splitlines()
EGO = "t,x,y,z,qx,qy,qz,qw\n0,0,0,0,0,0,0,1\n2,4,0,0,0,0,1,0\n"


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("csv")

    def saved(content, name="file.csv"):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return folder / name

    return saved


def scans_in(path, **values):
    return read_epochs(path, build_parameters(values)).scans[0]


VARIANTS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "decomposed accent": CLEAN.replace("é", "e\u0301"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": "# " + CLEAN.replace(",,,", "").replace(",", "  "),
    "padded": CLEAN.replace(",", " , "),
    "decimal commas": EUROPEAN,
    "thousands points": EUROPEAN.replace("1234,5", "1.234,5"),
    "thousands spaces": EUROPEAN.replace("1234,5", "1\xa0234,5"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "quoted decimal commas": "".join('"' + row.replace(";", '","') + '"\n' for row in EUROPEAN.splitlines()),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "header": CLEAN.replace("t,x,y,class", " Time Stamp ,X [m],y_m,CLASS"),
    "units row": CLEAN.replace("class\n", "class\ns,m,[m],-\n"),
    "title": "time x y of run 3\nsep=,\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n  \n,,,\n# a remark, with, some, commas\n"),
    "joined files": "\n".join([*ROWS[:3], ROWS[0], *ROWS[3:]]),
    "moved and extra columns": "".join(",".join(["7", *row.split(",")[::-1], ""]) + "\n" for row in ROWS),
    "unsorted": "\n".join(ROWS[row] for row in (0, 4, 1, 3, 2)),
    "time alone": CLEAN.replace(",,,", ""),
    "one time spelt two ways": CLEAN.replace("0.1,1234", "1.00e-1,1234"),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_a_file_as_people_save_it_gives_the_clean_result(saved, name):
    assert [(s.stamp, s.positions.tolist(), s.classes) for s in scans_in(saved(VARIANTS[name]))] == SCANS


def test_a_guessed_code_page_is_warned_of(saved):
    with open_recording(saved(VARIANTS["cp1252"]), build_parameters()) as recording:
        assert "line 2" in recording.warnings[0]


@pytest.mark.parametrize(
    ("title", "cells", "stamps"),
    [
        ("t", ["1700000000.123456789"], [1700000000123456789]),
        ("stamp", ["1700000000123456789"], [1700000000123456789]),
        ("timestamp", ["1700000000100", "1700000000200"], [1700000000100000000, 1700000000200000000]),
        ("t", ["1700000000100000", "1700000000200000"], [1700000000100000000, 1700000000200000000]),
        ("t", ["0", "100000000", "200000000"], [0, 100000000, 200000000]),
        ("t", ["1700000000000", "1700100000000"], [1700000000000, 1700100000000]),
        ("t (ms)", ["5"], [5000000]),
        ("t", ["-0.5", "0.30000000000000004"], [-500000000, 300000000]),
        ("time", ["2023-11-14T22:13:20.123456789Z", "2023-11-14 22:13:21"], [1700000000123456789, 1700000001 * 10**9]),
        ("t", ["2023-11-14T16:43:20-05:30"], [1700000000 * 10**9]),
    ],
)
def test_times_become_exact_nanoseconds(saved, title, cells, stamps):
    assert [scan.stamp for scan in scans_in(saved(f"{title},x,y\n" + "".join(f"{c},1,2\n" for c in cells)))] == stamps


def test_units_in_the_header_are_converted(saved):
    (scan,) = scans_in(saved("t,x (mm),y [cm],yaw_deg\n1,1500,20,180\n"))
    assert_allclose([*scan.positions[0], *scan.yaws], [1.5, 0.2, np.pi])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("t,x,y\n", "no rows"),
        ("t,x,z\n1,2,3", "line 1: no column named `y`"),
        ("t,x,y,X\n1,2,3,4", "two columns are named `x`"),
        ("time,stamp,x,y\n1,2,3,4", "both `time` and `stamp`"),
        ("t,x (ft),y\n1,2,3", "unit `ft`"),
        ("t,x,y\n1,2,3\n\n2,two,3", "line 4: `x` is 'two'"),
        ("t,x,y\n1,2,3\n,2,3", "line 3: the time is empty"),
        ("t,x,y\n1,2,5,3,5", "line 2: 5 cells"),
        ("t;x;y\n1;2,5;3\n2;1.234;3", "line 2: '2,5' has a decimal comma, but line 3"),
        ('t,x,y\n1,"1,234",3', "line 2: '1,234' may have"),
        ('t,x,y,class\n1,2,3,"car\n2,2,3,car\n', "line 2: a quote"),
        ("t,x,y\n01/02/2024 10:00:00,2,3", "line 2: the time"),
        ("t,x,y\n1.7E+18,2,3\n1.7E+18,2,4", "lost its last digits"),
        ("t,x,y\n1,2,3\n2,2,3\n1700000000123,2,3", "line 4: .*another unit"),
        ("t,x,y,sensor\n1,2,3,a\n1,2,3,b", "line 2: .*--set sensors=a,b"),
        (b"PK\x03\x04", "workbook"),
    ],
)
def test_what_is_ambiguous_or_broken_is_refused_with_its_line(saved, content, message):
    with pytest.raises(InputError, match=message):
        scans_in(saved(content))


def test_line_numbers_hold_far_into_a_file_and_a_scan_has_a_limit(saved):
    rows = "t,x,y\n" + "1,2,3\n" * (MAX_DETECTIONS + 1)
    with pytest.raises(InputError, match=f"line {MAX_DETECTIONS + 3}: `y`"):
        scans_in(saved(rows + "2,2,?\n"))
    with pytest.raises(InputError, match="a scan may have 100,000"):
        scans_in(saved(rows))


def test_a_position_that_is_not_a_number_is_left_for_the_tracker_to_count(saved):
    (scan,) = scans_in(saved("t,x,y\n1,nan,nan\n1,2,\n1,,\n"))
    assert_array_equal(scan.positions, [[np.nan, np.nan], [2, np.nan]])


def test_each_sensor_gets_only_the_columns_that_it_fills(saved):
    path = saved("t,x,y,z,range_rate,sensor\n1,5,6,,-3,radar\n1,1,2,3,,lidar\n2,,,,,radar\n")
    lidar, radar, empty = scans_in(path, sensors=["lidar", "radar"])
    assert (lidar.sensor, lidar.range_rates, lidar.positions.tolist()) == ("lidar", None, [[1, 2, 3]])
    assert (radar.range_rates.tolist(), radar.positions.tolist()) == ([-3], [[5, 6, 0]])
    assert (empty.sensor, empty.range_rates.tolist()) == ("radar", [])


def test_ego_poses_are_interpolated_and_scans_beyond_them_are_counted(saved):
    with open_recording(saved("t,x,y\n1,1,0\n3,1,0\n"), build_parameters(), saved(EGO, "ego.csv")) as recording:
        (scan,) = recording
    assert_allclose(scan.pose.rotation @ [1, 0, 0] + scan.pose.translation, [2, 1, 0])
    assert_allclose(scan.pose.velocity, [2, 0, 0])
    assert recording.drops == {("sensor", "no_ego_pose"): 1}
    assert "covers 0.0 to 2.0 s" in recording.warnings[0]


def test_truth_is_sorted_and_moved_by_the_ego_poses(saved):
    truth = read_truth(saved("t;ID;x;y;ignore\n1;b;1;0;TRUE\n0,5;;;;\n0;a;1;0;0\n"), saved(EGO, "ego.csv"))
    assert (truth.ids[0] < truth.ids[1], truth.stamps.tolist(), truth.ignore.tolist()) == (True, [0, 10**9], [0, 1])
    assert_allclose(truth.positions, [[1, 0, 0], [2, 1, 0]])


@pytest.mark.parametrize(
    ("reader", "content", "message"),
    [
        (read_truth, "t,id,x,y\n1,7,0,0\n1,7,1,1", "line 3: this id already"),
        (read_truth, "t,id,x,y\n1,,0,0", "line 2: the id"),
        (read_truth, "t,id,x,y,ignore\n1,7,0,0,maybe", "line 2: `ignore`"),
        (read_tracks, "id,t,x,y\n7,1,0,0\nTotal,1,0,0", "line 3: .*totals"),
        (read_ego, EGO + "3,0,0,0,0,0,0,0", "line 4: .*unit length"),
        (read_ego, EGO + "2,0,0,0,0,0,0,1", "line 4: .*same time"),
    ],
)
def test_bad_labels_and_poses_are_refused(saved, reader, content, message):
    with pytest.raises(InputError, match=message):
        reader(saved(content))


CELLS = [
    "1",
    "0",
    "2.5",
    "2,5",
    "",
    "nan",
    "-inf",
    "1e400",
    "1e-999999",
    "9" * 25,
    '"',
    "#",
    "s",
    "2024-13-01 00:00:00",
]
LINES = st.lists(st.lists(st.sampled_from(CELLS) | st.text(max_size=2), max_size=9), max_size=4)


@pytest.mark.parametrize(
    ("reader", "header"),
    [(scans_in, "t,x,y,sensor,class,width"), (read_truth, "t,id,x,y,ignore"), (read_ego, "t,x,y,qx,qy,qz,qw")],
)
@given(lines=LINES, separator=st.sampled_from(",;\t "), junk=st.binary(max_size=2))
def test_any_file_is_read_or_refused_by_name(saved, reader, header, lines, separator, junk):
    path = saved("\n".join(separator.join(cells) for cells in [header.split(","), *lines]).encode() + junk)
    try:
        assert reader(path) is not None
    except InputError as error:
        assert str(path) in str(error)


@pytest.mark.parametrize(
    "odd", ["", "9,1e2,2,car,1\n", "9, 1,2,car,1\n", "9,0.1234567890123456789,2,car,\n", "9,,,,\n"]
)
@pytest.mark.parametrize("separator", [",", ";"])
def test_the_short_cut_for_large_files_reads_what_the_general_reader_does(saved, monkeypatch, odd, separator):
    random = np.random.default_rng(0)
    rows = [
        f"{k // 7 / 10},{x:.{k % 9}f},{y:.3f},{('car', 'car', '', 'a b')[k % 4]},{'' if k % 5 else '.5'}\n"
        for k, (x, y) in enumerate(random.normal(0, 1e3, (300, 2)))
    ]
    path = saved("".join(["t,x [mm],y,class,score\n", *rows, odd]).replace(",", separator))
    general, taken = scans_in(path), []
    monkeypatch.setattr(table, "_LARGE", 0)
    monkeypatch.setattr(plain, "read_plain", lambda *a, read=plain.read_plain: taken.append(read(*a)) or taken[-1])
    for quick, slow in zip(scans_in(path), general, strict=True):
        assert (quick.stamp, quick.classes) == (slow.stamp, slow.classes)
        assert_array_equal(quick.positions, slow.positions)
        assert_array_equal(quick.scores, slow.scores)
    assert (taken[0] is not None) == (odd in ("", "9,,,,\n"))
