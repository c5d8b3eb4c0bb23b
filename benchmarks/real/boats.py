"""Two boats, from a ferry's radar and lidar."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from phdpmb_ros.evaluation.metrics import gospa, idf1
from phdpmb_ros.files import read_truth
from real.running import Table, found, movers, tracked

_CUTOFF = 30.0


def ferry(folder: Path, scratch: Path) -> Table:
    """A folder for each scenario, with detections.csv, ego.csv, truth_in_odom.csv and perhaps with_bearings.csv."""
    yield ["ferry", "GOSPA", "IDF1"]
    runs = {"`marine`": ["detections.csv", "--params", "marine"], "no parameters": ["detections.csv"]}
    if any(folder.glob("*/with_bearings.csv")):
        runs["no parameters, with the bearings"] = ["with_bearings.csv"]
    for title, (name, *flags) in runs.items():
        scores = []
        for labels in found(folder, "*/truth_in_odom.csv"):
            truth = read_truth(labels)
            ours = tracked(scratch, labels.with_name(name), "--ego", labels.with_name("ego.csv"), *flags)
            ours = movers(ours)
            ours = ours[np.isin(ours.stamps, truth.stamps)]
            scores.append((gospa(truth, ours, _CUTOFF).mean, idf1(truth, ours, _CUTOFF).f1))
        yield [title, *(f"{mean:.{digits}f}" for mean, digits in zip(np.mean(scores, axis=0), (1, 2)))]
