"""Kinds of object that no preset was made for: dancers, cars in an image, and yeast cells. No parameter is given."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from phdpmb_ros.files.tables.table import Table as Columns
from real.hota import hota, kitti_settings, results_file
from real.running import ESTIMATES, Table, found, phdpmb


def _boxes(detections: Path, flags: list[str], rate: float, scratch: Path) -> np.ndarray:
    """Rows of frame from 0, id, left, top, width and height."""
    phdpmb("track", detections, *flags, "-o", scratch / "tracks.csv")
    names = ("id", "x", "y", "length", "width")
    table = Columns(scratch / "tracks.csv", ("t", *names), ())
    return _by_corner(np.column_stack([np.round(table.stamps * rate / 1e9), table.numbers(*names)]))


def _by_corner(rows: np.ndarray) -> np.ndarray:
    return np.hstack([rows[:, :2], rows[:, 2:4] - rows[:, 4:6] / 2, rows[:, 4:6]])


def _write_mot(path: Path, rows: np.ndarray) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(path, np.hstack([rows + np.eye(6)[0], np.ones((len(rows), 3))]), "%g", ",")


def dance(folder: Path, scratch: Path) -> Table:
    """A folder for each sequence at 20 Hz, with detections.csv, and truth.txt: frame from 0, id, centre and size."""
    sequences, lengths, scores = [path.parent for path in found(folder, "*/truth.txt")], {}, []
    for each in sequences:
        truth = np.loadtxt(each / "truth.txt")
        _write_mot(scratch / each.name / "gt" / "gt.txt", _by_corner(truth))
        lengths[each.name] = int(truth[:, 0].max()) + 1
    settings = {"GT_FOLDER": str(scratch), "SKIP_SPLIT_FOL": True, "SEQ_INFO": lengths, "DO_PREPROC": False}
    for flags in ESTIMATES.values():
        for each in sequences:
            _write_mot(results_file(scratch, each.name), _boxes(each / "detections.csv", flags, 20, scratch))
        scores.append(hota("MotChallenge2DBox", settings, scratch, list(lengths), "pedestrian"))
    yield ["DanceTrack, HOTA", *ESTIMATES]
    yield ["no parameters", *scores]


def dashcam(folder: Path, scratch: Path) -> Table:
    """KITTI's label_02/, and a folder for each sequence with car_boxes.csv."""
    files, scores = found(folder, "*/car_boxes.csv"), []
    lengths = {each.parent.name: round(Columns(each, ("t", "x", "y"), ()).stamps.max() / 1e8) + 1 for each in files}
    settings = kitti_settings(folder, scratch, lengths) | {"CLASSES_TO_EVAL": ["car"]}
    for flags in ESTIMATES.values():
        for each in files:
            lines = [
                f"{frame:.0f} {number:.0f} car -1 -1 -10 {x} {y} {x + width} {y + height} 1 1 1 0 0 0 0 1\n"
                for frame, number, x, y, width, height in _boxes(each, flags, 10, scratch)
            ]
            results_file(scratch, each.parent.name).write_text("".join(lines))
        scores.append(hota("Kitti2DBox", settings, scratch, list(lengths), "car"))
    yield ["KITTI's camera alone, HOTA", *ESTIMATES]
    yield ["cars, no parameters", *scores]


def cells(folder: Path, scratch: Path) -> Table:
    """A folder for each dish, with detections.csv whose t is the frame, and ids.txt: each row's frame and true id."""
    yield ["cells", "Jaccard index of the links"]
    for labels in found(folder, "*/ids.txt"):
        phdpmb("track", labels.with_name("detections.csv"), "-o", scratch / "tracks.csv")
        table = Columns(scratch / "tracks.csv", ("t", "id", "detection_sensor"), ())
        (frames, ids), (own_ids, places) = np.loadtxt(labels).T, table.numbers("id", "detection_sensor").T
        rows = np.searchsorted(frames, np.round(table.stamps / 1e9)) + places.astype(int)
        given = np.full(len(frames), np.nan)
        given[rows[places >= 0]] = own_ids[places >= 0]
        is_next = frames[:, None] + 1 == frames
        true, ours = (is_next & (each[:, None] == each) for each in (ids, given))
        yield [labels.parent.name, f"{(true & ours).sum() / (true | ours).sum():.3f}"]
