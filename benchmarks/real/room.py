"""A crowd in a room, seen by four cameras."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.datatypes.tracks import Tracks
from phdpmb_ros.evaluation.metrics import gospa, idf1, match_states
from real.running import Table, found, tracked

_FLOOR, _RATE = np.array([[2.03, 0.0], [6.3, 3.41]]), 4
"""The part that is labelled, and the frames in a second."""


def room(folder: Path, scratch: Path) -> Table:
    """cameras.txt, with a NAME=VALUE on each line, and folders with boxes.csv, perhaps embeddings.csv, and
    truth.txt: frame, id, x and y."""
    geometry = [f"--set={line}" for line in (folder / "cameras.txt").read_text().split()]
    yield ["room", "input", "people", "trajectories", "GOSPA", "IDF1"]
    for file in [*found(folder, "*/boxes.csv"), *sorted(folder.glob("*/embeddings.csv"))]:
        labels = file.with_name("truth.txt")
        rows = np.loadtxt(labels)
        truth = Tracks(rows[:, 1].astype(int), rows[:, 0].astype(int) * NANOSECONDS // _RATE, rows[:, 2:])
        ours = tracked(scratch, file, *geometry)
        ours = Tracks(ours.ids, ours.stamps, ours.positions[:, :2])
        counts = np.all((ours.positions >= _FLOOR[0]) & (ours.positions <= _FLOOR[1]), axis=1)
        counts[match_states(truth, ours, 0.4).estimated] = True
        ours = ours[counts]
        figures = f"{gospa(truth, ours, 1.0).mean:.2f}", f"{idf1(truth, ours, 1.0).f1:.2f}"
        yield [file.parent.name, file.stem, *(str(len(set(each.ids))) for each in (truth, ours)), *figures]
