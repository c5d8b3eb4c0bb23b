"""Writes the tracker's states as CSV."""

from __future__ import annotations

from collections.abc import Sequence
from typing import BinaryIO

import numpy as np

from phdpmb_ros.datatypes.estimates import States
from phdpmb_ros.datatypes.stamps import format_stamp
from phdpmb_ros.files.tables.cells import write_name

FIRST_TITLES = ("id", "t", "x", "y", "vx", "vy", "z", "vz", "yaw", "existence", "length", "width", "height", "class")
# Enough rows to outweigh NumPy's cost for each call, and few enough to stay in the processor's cache.
_BATCH_ROWS = 2048


class TracksWriter:
    """Streams states to an open file. Call `flush` after the last."""

    def __init__(self, file: BinaryIO, sensors: Sequence[str], dimensions: int, with_tags: bool = False) -> None:
        self._file, self._with_tags = file, with_tags
        self._waiting: list[States] = []
        self._rows = 0
        self._epoch = 0
        axes = ["x", "y", "z"][:dimensions]
        state = [*axes, *(f"v{axis}" for axis in axes)]
        self._triangle = np.triu_indices(len(state))
        titles = [
            *FIRST_TITLES,
            *(f"cov_{state[row]}_{state[column]}" for row, column in zip(*self._triangle)),
            *(f"detection_{sensor}" for sensor in sensors),
            "epoch",
            "moving",
            *["tag"] * with_tags,
        ]
        file.write(f"{','.join(titles)}\n".encode())

    def write(self, states: States, epoch: int = 0) -> None:
        """Rows are put in order of time and id, given that each call's are later than the last's."""
        if epoch != self._epoch:
            self.flush()
            self._epoch = epoch
        if len(states):
            self._waiting.append(states)
            self._rows += len(states)
        if self._rows >= _BATCH_ROWS:
            self.flush()

    def flush(self) -> None:
        if self._waiting:
            states = States.concatenate(self._waiting) if len(self._waiting) > 1 else self._waiting[0]
            order = np.lexsort((states.ids, states.stamps))
            for start in range(0, len(order), _BATCH_ROWS):
                self._file.write(self._lines(states[order[start : start + _BATCH_ROWS]]))
        self._waiting, self._rows = [], 0

    def _lines(self, states: States) -> bytes:
        # Numba is imported this late so that bad input is refused without that wait.
        from phdpmb_ros.files.tables.formatting import join_cells, number_cells, text_cells

        planar = [states.positions[:, :2], states.velocities[:, :2]]
        further = [states.positions[:, 2], states.velocities[:, 2], states.yaws, states.existence, states.sizes]
        return join_cells(
            [
                number_cells(states.ids[:, None], 0),
                text_cells(states.stamps, format_stamp),
                number_cells(np.column_stack([*planar, *further]), 6),
                text_cells(states.classes, write_name),
                number_cells(states.covariances[:, self._triangle[0], self._triangle[1]], 9),
                number_cells(np.column_stack([states.detections, np.full(len(states), self._epoch), states.moving]), 0),
                *([text_cells(states.tags, write_name)] if self._with_tags else []),
            ]
        )
