"""KITTI and MOT17 by HOTA, as TrackEval computes it on boxes in the image."""

from __future__ import annotations

import json
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from phdpmb_ros.files.tables.ego import read_ego
from phdpmb_ros.files.tables.table import Table as Columns
from real.hota import hota, kitti_settings, results_file
from real.running import ESTIMATES, Table, found, phdpmb

# KITTI's calibration P2, and the image's size, by the first sequence that has them.
_CAMERAS = {
    0: ([[721.538, 0, 609.559, 44.8573], [0, 721.538, 172.854, 0.216379], [0, 0, 1, 0.00274588]], (1242, 375)),
    14: ([[707.049, 0, 604.081, 45.7583], [0, 707.049, 180.507, -0.345416], [0, 0, 1, 0.00498102]], (1224, 370)),
    18: ([[718.335, 0, 600.389, 44.5038], [0, 718.335, 181.512, -0.595111], [0, 0, 1, 0.00261632]], (1238, 374)),
}
_FROM_VEHICLE = np.array([[0, -1, 0, 0], [0, 0, -1, 0], [1, 0, 0, 0], [0, 0, 0, 1]])
_CORNERS = np.array(list(product((-0.5, 0.5), repeat=3)))
_BOX = ("x", "y", "z", "yaw", "length", "width", "height")


def kitti(folder: Path, scratch: Path) -> Table:
    """label_02/, and a folder for each sequence with ego.csv and {car,pedestrian,virconv}_detections.csv."""
    sequences, settings = _kitti_sequences(folder, scratch)
    yield ["KITTI, HOTA", *ESTIMATES]
    for detections, kind in {"car": "car", "pedestrian": "pedestrian", "virconv": "car"}.items():
        files = [each / f"{detections}_detections.csv" for each in sequences]
        parameters = f"kitti_{kind}" if detections == kind else scratch / "fitted.yaml"
        if detections != kind:
            phdpmb("fit", *files, *(f"--ego={each / 'ego.csv'}" for each in sequences), "-o", parameters)
        scores = _kitti_scores(scratch, settings, kind, {file: ["--params", parameters] for file in files})
        yield [f"{detections}, {'its preset' if detections == kind else '`fit` with no labels'}", *scores]


def fusion(folder: Path, scratch: Path) -> Table:
    """As for KITTI, with {car,pedestrian}_both.csv, whose sensors are `lidar` and `camera`."""
    sequences, settings = _kitti_sequences(folder, scratch)
    yield ["KITTI with the camera, HOTA", *ESTIMATES]
    for kind in ("car", "pedestrian"):
        given: dict[Path, list[object]] = {}
        for each in sequences:
            projection, size = _camera_of(each)
            numbers = ",".join(map(str, (projection @ _FROM_VEHICLE).ravel()))
            camera = f"--set=camera.projection={numbers}", f"--set=camera.image_size={size[0]},{size[1]}"
            given[each / f"{kind}_both.csv"] = ["--params", f"kitti_{kind}_fused", *camera]
        yield [f"`kitti_{kind}_fused`", *_kitti_scores(scratch, settings, kind, given)]


def _kitti_sequences(folder: Path, scratch: Path) -> tuple[list[Path], dict[str, Any]]:
    """And TrackEval's settings."""
    sequences = [path.parent for path in found(folder, "*/ego.csv")]
    lengths = {each.name: len(Columns(each / "ego.csv", ("t", "x"), ())) for each in sequences}
    return sequences, kitti_settings(folder, scratch, lengths)


def _kitti_scores(scratch: Path, settings: dict[str, Any], kind: str, given: dict[Path, list[object]]) -> list[str]:
    scores, settings = [], settings | {"CLASSES_TO_EVAL": [kind]}
    for flags in ESTIMATES.values():
        for file, own in given.items():
            ego = file.with_name("ego.csv")
            phdpmb("track", file, "--ego", ego, *own, *flags, "-o", scratch / "tracks.csv")
            results_file(scratch, file.parent.name).write_text(_in_image(scratch / "tracks.csv", ego, kind))
        scores.append(hota("Kitti2DBox", settings, scratch, [file.parent.name for file in given], kind))
    return scores


def _camera_of(sequence: Path) -> tuple[np.ndarray, tuple[int, int]]:
    projection, size = _CAMERAS[max(first for first in _CAMERAS if first <= int(sequence.name))]
    return np.array(projection), size


def mot(folder: Path, scratch: Path) -> Table:
    """A folder for each sequence, with detections.csv, gt/gt.txt, and about.json with the values of its seqinfo.ini."""
    sequences = {path.parent: json.loads(path.read_text()) for path in found(folder, "*/about.json")}
    phdpmb("fit", *(each / "detections.csv" for each in sequences), "-o", scratch / "fitted.yaml")
    lengths = {each.name: about["seqLength"] for each, about in sequences.items()}
    settings = {"GT_FOLDER": str(folder), "SKIP_SPLIT_FOL": True, "SEQ_INFO": lengths, "BENCHMARK": "MOT17"}
    yield ["MOT17, HOTA", *ESTIMATES]
    for title, parameters in {
        "`camera_boxes`": "camera_boxes",
        "`fit` with no labels": scratch / "fitted.yaml",
    }.items():
        scores = []
        for flags in ESTIMATES.values():
            for each, about in sequences.items():
                view = f"--set=sensor.region=0,{about['imWidth']},0,{about['imHeight']}"
                output = "--format", "mot", "--frame-rate", about["frameRate"], "-o", results_file(scratch, each.name)
                phdpmb("track", each / "detections.csv", "--params", parameters, view, *flags, *output)
            scores.append(hota("MotChallenge2DBox", settings, scratch, list(lengths), "pedestrian"))
        yield [title, *scores]


def _in_image(tracks: Path, ego: Path, kind: str) -> str:
    """In KITTI's format of results. A box stands level with the vehicle."""
    table, poses, lines = Columns(tracks, ("t", "id", *_BOX), ()), read_ego(ego), []
    projection, size = _camera_of(ego.parent)
    for stamp, (identity, x, y, z, yaw, *sides) in zip(table.stamps.tolist(), table.numbers("id", *_BOX)):
        pose = poses.at(stamp)
        centre = ([x, y, z] - pose.translation) @ pose.rotation
        heading = complex(*([np.cos(yaw), np.sin(yaw), 0] @ pose.rotation)[:2])
        corners = _CORNERS * sides
        flat = (corners[:, 0] + 1j * corners[:, 1]) * heading / abs(heading) + complex(*centre[:2])
        u, v, w = np.dot(projection, [-flat.imag, -corners[:, 2] - centre[2], flat.real.clip(0.1), np.ones(8)])
        left, right = np.clip([min(u / w), max(u / w)], 0, size[0] - 1)
        top, bottom = np.clip([min(v / w), max(v / w)], 0, size[1] - 1)
        if centre[0] > 0 and left < right and top < bottom:
            box = f"{left} {top} {right} {bottom}"
            lines.append(f"{round(stamp / 1e8)} {identity:.0f} {kind} -1 -1 -10 {box} 1 1 1 0 0 0 0 1\n")
    return "".join(lines)
