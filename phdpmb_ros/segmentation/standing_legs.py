"""People who stand or sit, by the shape of their legs. Free space cannot tell them from posts.

A still laser can wait for them to move, but one that drives past cannot. So a pair of legs has to be seen from two
places, which also rules out most pieces of wall that look like one by chance.
"""

from __future__ import annotations

from collections import deque

import numpy as np

from phdpmb_ros.datatypes.returns import RawScan

_THINNEST, _THICKEST, _LEAST_BEAMS = 0.06, 0.2, 3
"""From an ankle to a knee, in metres. The legs of chairs and tables are thinner."""
_EDGE = 0.08
"""A greater step in range between two beams ends a piece. That is more than a leg's radius."""
_STANCE, _ELBOW_ROOM = 0.5, 0.25
"""The furthest apart that the two legs are, and how far from each there is nothing else."""
_STEP, _LOOKS, _SIGHTINGS = 0.1, 8, 2
"""The way between two looks, how many are kept, and in how many a pair has to be.
On a wheelchair, one sighting gives over twice the false states, and three miss most of the people who do not walk."""
_REACH = 0.35
"""Around the middle of a pair, one leg will do: the other is often hidden, or too dark."""


class StandingLegs:
    def __init__(self) -> None:
        self._looks: deque[np.ndarray] = deque(maxlen=_LOOKS)
        """The middles of the pairs in each, as complex numbers in the fixed frame."""
        self._looked_from = 0j

    def find(self, scan: RawScan, level: np.ndarray) -> np.ndarray:
        """For each of a laser's returns, whether it is on someone's leg. `level` has them along level axes."""
        if not len(level):
            return np.zeros(0, bool)
        origin, pieces = complex(*scan.pose.translation[:2]), _Pieces(scan, level)
        if not self._looks or abs(origin - self._looked_from) > _STEP:
            self._looks.append(origin + pieces.pairs())
            self._looked_from = origin
        sightings = sum((np.abs(origin + pieces.centres[:, None] - look) < _REACH).any(axis=1) for look in self._looks)
        return np.repeat((sightings >= _SIGHTINGS) & (pieces.widths < 2 * _THICKEST), pieces.stops - pieces.starts)


class _Pieces:
    """Runs of neighbouring beams that hit one thing."""

    def __init__(self, scan: RawScan, level: np.ndarray) -> None:
        self._places = level[:, 0] + 1j * level[:, 1]
        self._ranges = np.abs(self._places)
        self._rises = np.where(np.diff(np.asarray(scan.indices)) == 1, np.diff(self._ranges), np.nan)
        """From each return to the next; NaN if a beam between them hit nothing."""
        self.starts = np.flatnonzero(np.append(True, ~(np.abs(self._rises) <= _EDGE)))
        self.stops = np.append(self.starts[1:], len(level))
        self._counts = self.stops - self.starts
        self.centres = np.add.reduceat(self._places, self.starts) / self._counts
        self.widths = self._counts * scan.beam_step * np.abs(self.centres)

    def pairs(self) -> np.ndarray:
        """The middles of those that look like two legs."""
        depths = np.maximum.reduceat(self._ranges, self.starts) - np.minimum.reduceat(self._ranges, self.starts)
        fit = (self.widths > _THINNEST) & (np.maximum(self.widths, depths) < _THICKEST)
        legs = np.flatnonzero(fit & (self._counts >= _LEAST_BEAMS))
        close = [legs[i : i + 2] for i in np.flatnonzero(np.abs(np.diff(self.centres[legs])) < _STANCE)]
        return np.array([self.centres[pair].mean() for pair in close if self._stand_free(pair)], complex)

    def _stand_free(self, pair: np.ndarray) -> bool:
        """Whether beams went on between the two and on both sides, and nothing else is close.

        A wall falls into such pieces too: at a slant, where it is dark, and behind something nearer.
        """
        (first, second), (between, stop), centres = self.starts[pair], self.stops[pair], self.centres[pair]
        if between == second and not np.isnan(self._rises[between - 1]):
            return False
        if (self._ranges[between:second] < np.abs(centres).max()).any():
            return False
        if (first > 0 and self._rises[first - 1] > 0) or (stop < len(self._places) and self._rises[stop - 1] < 0):
            return False
        near = np.abs(self._places[:, None] - centres).min(axis=1) < _ELBOW_ROOM
        return bool(near.sum() <= self._counts[pair].sum())
