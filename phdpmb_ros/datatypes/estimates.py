"""What comes out of the tracker: trajectories at a lag, and the objects of the present."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, fields

import numpy as np

empty_names = np.array([""], object).repeat
"""So many empty strings."""
_UNKNOWN_DETAILS = (("stationary", False), ("yaw_variances", np.inf), ("signless", False), ("cylinders", False))


@dataclass(frozen=True, eq=False)
class States:
    """A table with one row for each state, in the fixed frame."""

    ids: np.ndarray
    stamps: np.ndarray
    """Nanoseconds."""
    positions: np.ndarray
    """(n, 3). In 2D, z is the recent height of the object's detections."""
    velocities: np.ndarray
    """(n, 3)."""
    covariances: np.ndarray
    """Of position and velocity: (n, 4, 4) for x, y, vx, vy, or (n, 6, 6) in 3D."""
    yaws: np.ndarray
    """The detections' heading where they have one, or else the direction of travel."""
    detections: np.ndarray
    """(n, sensors): the index of the state's detection in each sensor's scan of that stamp, or -1."""
    existence: np.ndarray
    """The probability that the trajectory is a real object, as known when this row was made."""
    classes: np.ndarray
    """The trajectory's likeliest class, as `str` objects; empty if unknown."""
    sizes: np.ndarray
    """(n, 3): the trajectory's length, width and height; zero if unknown."""
    moving: np.ndarray = field(default_factory=lambda: np.zeros(0, bool))
    """Whether the trajectory had been seen to move when this row was made. If it is not given, all have."""
    tags: np.ndarray = field(default_factory=lambda: np.zeros(0, object))
    """The detector's own name for the trajectory's object, as `str` objects; empty without `sensor.use_tags`."""

    def __post_init__(self) -> None:
        if len(self.tags) == 0:
            object.__setattr__(self, "tags", empty_names(len(self.ids)))
        if len(self.moving) == 0:
            object.__setattr__(self, "moving", np.ones(len(self.ids), bool))

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, rows: slice | np.ndarray) -> States:
        columns = vars(self).values()
        if isinstance(rows, np.ndarray) and rows.dtype.kind == "i":  # For these, `take` is several times as fast.
            return States(*[column.take(rows, 0) for column in columns])
        return States(*(column[rows] for column in columns))

    @staticmethod
    def concatenate(tables: Iterable[States]) -> States:
        """One table from one or more."""
        tables = list(tables)
        return States(*(np.concatenate([getattr(table, column.name) for table in tables]) for column in fields(States)))


@dataclass(frozen=True, eq=False)
class TrajectorySet:
    """The result of one pass: every state stamped after `covers_from`. Times are in nanoseconds."""

    stamp: int
    """Of the newest scan that the pass saw."""
    epoch: int
    covers_from: int
    """The previous pass's `final_until`. At the start of an epoch, just before its first scan."""
    final_until: int
    """States stamped at or before this never change again."""
    sensors: tuple[str, ...]
    """Names the columns of `states.detections`."""
    states: States
    """Each trajectory's rows are together, in order of time."""
    alive: np.ndarray
    """For each row, whether its trajectory lasts until `stamp`."""

    def final_states(self) -> States:
        """The states that this pass made final. Those of all passes together are the set of all trajectories."""
        (rows,) = (self.states.stamps <= self.final_until).nonzero()
        return self.states[rows]

    def trajectories(self) -> Iterator[slice]:
        """The rows of each trajectory."""
        bounds = [0, *(np.flatnonzero(np.diff(self.states.ids)) + 1).tolist(), len(self.states)]
        return (slice(start, stop) for start, stop in zip(bounds, bounds[1:]) if stop > start)


@dataclass(frozen=True, eq=False)
class ObjectSet:
    """What is there at the newest scan, under the trajectories' ids."""

    stamp: int
    epoch: int
    sensors: tuple[str, ...]
    states: States
    """One row for each object. Here `existence` is the probability that it is real and still there."""
    ages: np.ndarray
    """Seconds since each object's first detection."""
    coasting: np.ndarray
    """Whether the last scan that could see the object missed it."""
    stationary: np.ndarray = field(default_factory=lambda: np.zeros(0, bool))
    """Whether it is known to stand now. `states.moving` says whether it has ever moved."""
    yaw_variances: np.ndarray = field(default_factory=lambda: np.zeros(0))
    """Infinite where neither its detections nor its travel give a heading."""
    signless: np.ndarray = field(default_factory=lambda: np.zeros(0, bool))
    """Whether its yaw gives only its axis, and not which end is its front."""
    cylinders: np.ndarray = field(default_factory=lambda: np.zeros(0, bool))
    """Whether most of its detections were upright cylinders."""

    def __post_init__(self) -> None:
        count = len(self.states)
        for name, unknown in _UNKNOWN_DETAILS:
            if len(getattr(self, name)) != count:
                object.__setattr__(self, name, np.full(count, unknown))


def final_to_read(result: TrajectorySet) -> States:
    """As `final_states`, with no copy where all are final."""
    return result.final_states() if np.count_nonzero(result.states.stamps > result.final_until) else result.states


def dimensions_of(states: States) -> int:
    return states.covariances.shape[-1] // 2
