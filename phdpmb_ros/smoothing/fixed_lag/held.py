"""States that steps have worked out for good, until their lag is over."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from phdpmb_ros.datatypes.estimates import States
from phdpmb_ros.datatypes.frozen import with_fields
from phdpmb_ros.filtering.posterior import PmbPosterior, ScanKey
from phdpmb_ros.smoothing.fixed_lag.association import Association
from phdpmb_ros.smoothing.fixed_lag.window import count_until


class Rows(NamedTuple):
    """States, with each trajectory's together, and for each whether its trajectory lasts until the newest scan."""

    states: States
    alive: np.ndarray

    def where(self, chosen: np.ndarray) -> Rows:
        (places,) = chosen.nonzero()
        return self if len(places) == len(chosen) else self.at(places)

    def at(self, places: np.ndarray) -> Rows:
        return Rows(self.states[places], self.alive[places])


def merged(parts: Sequence[Rows]) -> Rows:
    """From parts in order of time. More than one come out in order of id."""
    if len(parts) == 1:
        return parts[0]
    order = np.argsort(np.concatenate([part.states.ids for part in parts]), kind="stable")
    columns = zip(*([*vars(part.states).values(), part.alive] for part in parts))
    *states, alive = (np.concatenate(column).take(order, axis=0) for column in columns)
    return Rows(States(*states), alive)


class Latest(NamedTuple):
    """Columns of the last state of each trajectory, in order of id. Its earlier states take theirs from these."""

    ids: np.ndarray
    stamps: np.ndarray
    alive: np.ndarray
    existence: np.ndarray
    classes: np.ndarray
    moving: np.ndarray
    tags: np.ndarray
    sizes: np.ndarray


def _columns(rows: Rows) -> Latest:
    return Latest(*[rows.alive if name == "alive" else getattr(rows.states, name) for name in Latest._fields])


def _latest(earlier: Latest, later: Latest, after: int) -> Latest:
    """Of the states after a stamp."""
    joined = Latest(*map(np.concatenate, zip(earlier, later)))
    order = joined.ids.argsort(kind="stable")
    ids, is_kept = joined.ids[order], joined.stamps[order] > after
    is_kept[:-1] &= ids[:-1] != ids[1:]
    order = order[is_kept]
    return Latest(*[column.take(order, 0) for column in joined])


class Origin(NamedTuple):
    """What it takes to open a step's scans again."""

    start: Association
    posteriors: Sequence[PmbPosterior]
    ids: dict[ScanKey, np.ndarray]


class Stretch(NamedTuple):
    """One step's."""

    rows: Rows
    until: int
    origin: Origin | None
    """None if no scan can still come for that time."""


@dataclass(frozen=True, eq=False)
class HeldStates:
    released_until: int
    stretches: tuple[Stretch, ...] = ()
    """The newest stays when all of it is released, so that a pass always has a table to take its rows from."""
    latest: Latest | None = None
    is_rigid: bool = True
    """Whether earlier states take the latest size too."""

    def adding(self, stretch: Stretch, is_rigid: bool) -> HeldStates:
        latest, waiting = None, self._waiting()
        if waiting:
            latest = _latest(self.latest or _columns(waiting[-1].rows), _columns(stretch.rows), self.released_until)
        return HeldStates(self.released_until, (*waiting, stretch), latest, is_rigid)

    def rows_until(self, stamp: int) -> list[Rows]:
        """Those that have not been released, in parts in order of time."""
        parts = []
        for stretch in self.stretches:
            stamps = stretch.rows.states.stamps
            rows = stretch.rows.where((stamps > self.released_until) & (stamps <= stamp))
            parts.append(rows if stretch is self.stretches[-1] else self._with_hindsight(rows))
            if stretch.until >= stamp:
                break
        return parts

    def after(self, stamp: int) -> HeldStates:
        """What is left once the states up to a stamp are final."""
        left = (*(stretch for stretch in self.stretches[:-1] if stretch.until > stamp), self.stretches[-1])
        return HeldStates(stamp, left, self.latest, self.is_rigid)

    def origins(self) -> list[Origin]:
        return [stretch.origin for stretch in self._waiting() if stretch.origin]

    def is_outdated(self, posteriors: Sequence[PmbPosterior]) -> bool:
        """Whether a scan has come, or has been revised, for a time whose states are held."""
        used = [each for origin in self.origins() for each in origin.posteriors if each.stamp > self.released_until]
        first = count_until(posteriors, self.released_until)
        return bool(self.origins()) and used != list(
            posteriors[first : count_until(posteriors, self.stretches[-1].until)]
        )

    def _waiting(self) -> list[Stretch]:
        return [stretch for stretch in self.stretches if stretch.until > self.released_until]

    def _with_hindsight(self, rows: Rows) -> Rows:
        assert self.latest is not None
        known, places = self.latest, self.latest.ids.searchsorted(rows.states.ids)
        names = ("existence", "classes", "moving", "tags", *["sizes"] * self.is_rigid)
        states = with_fields(rows.states, **{name: getattr(known, name).take(places, 0) for name in names})
        return Rows(states, known.alive[places])
