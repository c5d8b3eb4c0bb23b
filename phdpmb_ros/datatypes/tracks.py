"""Who was where, and when: the table that files hold and metrics compare."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np


class Located(Protocol):
    """Any table with one row for each state, such as `Tracks` or the tracker's `States`."""

    @property
    def ids(self) -> np.ndarray: ...

    @property
    def stamps(self) -> np.ndarray: ...

    @property
    def positions(self) -> np.ndarray: ...


@dataclass(frozen=True, eq=False)
class Tracks:
    """True or estimated states, one row each, in any order."""

    ids: np.ndarray
    stamps: np.ndarray
    """Nanoseconds."""
    positions: np.ndarray
    """(n, 2) or (n, 3)."""
    velocities: np.ndarray | None = None
    ignore: np.ndarray | None = None
    """Truth only: rows that need not be found. An estimate matched to one counts neither way."""
    covariances: np.ndarray | None = None
    """(n, 2, 2), of x and y."""
    existence: np.ndarray | None = None
    moving: np.ndarray | None = None
    sizes: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, rows: slice | np.ndarray) -> Tracks:
        columns: dict[str, Any] = {name: column[rows] for name, column in vars(self).items() if column is not None}
        return Tracks(**columns)


def rows_by_id(table: Located) -> list[np.ndarray]:
    """The rows of each trajectory, in order of time."""
    order = np.lexsort((table.stamps, table.ids))
    ids = table.ids[order]
    return np.split(order, np.flatnonzero(ids[1:] != ids[:-1]) + 1) if len(order) else []


def still_rows(table: Located) -> np.ndarray:
    """Whether each row is of a trajectory that the table never shows as moving."""
    moving = getattr(table, "moving", None)
    return np.zeros(len(table.ids), bool) if moving is None else ~np.isin(table.ids, table.ids[moving])
