"""Raw returns that are not a laser's: a car's lidar, and a millimetre-wave radar."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from phdpmb_ros import build_parameters
from phdpmb_ros.evaluation.metrics import idf1, match_states
from phdpmb_ros.files import read_epochs, read_truth
from real.running import ESTIMATES, Table, found, movers, tracked

_LABELLED_ANGLE, _LABELLED_RANGE = 0.68, 40.0
"""KITTI's labels cover what its camera saw."""
_GATE = 1.0


def street(folder: Path, scratch: Path) -> Table:
    """`bag`, with the clouds and their transforms to odom, and truth.csv, with the labels of what moves."""
    yield ["street", "estimate", "labels", "under one id each", "false states", "median error, m"]
    truth, (scans,) = (
        read_truth(folder / "truth.csv"),
        read_epochs(folder / "bag", build_parameters({"frame": "odom"})).scans,
    )
    poses = {scan.stamp: scan.pose for scan in scans}
    for title, model in {
        "no parameters": ["--set", "frame=odom"],
        "`movers_3d_lidar`": ["--params", "movers_3d_lidar"],
    }.items():
        for estimate, flags in ESTIMATES.items():
            ours = movers(tracked(scratch, folder / "bag", *model, *flags))
            ours = replace(ours, positions=ours.positions * [1, 1, 0])
            local = np.array(
                [(p - poses[t].translation) @ poses[t].rotation for p, t in zip(ours.positions, ours.stamps.tolist())]
            )
            places, pairs = local[:, :2] @ [1, 1j], match_states(truth, ours, _GATE)
            is_false = (np.abs(np.angle(places)) < _LABELLED_ANGLE) & (np.abs(places) < _LABELLED_RANGE)
            is_false[pairs.estimated] = False
            errors = np.linalg.norm(truth.positions[pairs.true, :2] - ours.positions[pairs.estimated, :2], axis=1)
            counts = len(truth), idf1(truth, ours, _GATE).matched, is_false.sum()
            yield [title, estimate, *map(str, counts), f"{np.median(errors):.2f}"]


def gait(folder: Path, scratch: Path) -> Table:
    """A folder for each walk, with `bag` and truth.csv."""
    walks = found(folder, "*/truth.csv")
    yield ["gait, IDF1", "estimate", *(f"walk {number + 1}" for number in range(len(walks)))]
    for title, model in {"no parameters": [], "`people_mmwave_radar`": ["--params", "people_mmwave_radar"]}.items():
        for estimate, flags in ESTIMATES.items():
            scores = []
            for labels in walks:
                truth, ours = read_truth(labels), tracked(scratch, labels.with_name("bag"), *model, *flags)
                ours = replace(ours, positions=ours.positions * [1, 1, 0])
                scores.append(idf1(truth, ours[np.isin(ours.stamps, truth.stamps)], _GATE).f1)
            yield [title, estimate, *(f"{score:.2f}" for score in scores)]
