"""What later scans show of the detections of earlier ones: whether their spots were free, and how large they are."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from phdpmb_ros.datatypes.returns import HINDSIGHT, Revision, SegmentedScan
from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.numerics.records import blank, join
from phdpmb_ros.segmentation.bodies.body import BODY, LONG, NOBODY, SLACK
from phdpmb_ros.segmentation.bodies.detections import columns_of, length_sides
from phdpmb_ros.segmentation.bodies.following import Bodies
from phdpmb_ros.segmentation.free_space import SPACING
from phdpmb_ros.segmentation.keyframes import Keyframes
from phdpmb_ros.segmentation.own_body import OwnBody
from phdpmb_ros.segmentation.points import Points

_ODDS_PER_VOTE, _MOST_ODDS = 2.0, 12.0
"""Logarithms. At one for each vote, a moving laser finds a third as many walkers' states."""
SURE_VOTES = _MOST_ODDS / _ODDS_PER_VOTE
_FEW, _MOST_LOOKS = 30, 3.0
"""What flickers is mostly small. The mean vote of more points than the first is surer by the root of their number, but
only up to the second, since they share the poses' error."""
_MOST_OPEN, _REVISITED = 1024, 64
"""Limits on work: the scans that are kept, and the returns of a body that later scans vote on."""
_TRAIL = 3
"""The keyframes over which the spots that a body has left count for it."""
_TELLING = -4.0, 9.0
"""A revision is worth its work if it changes the odds by more than one, within these. Beyond them all is decided."""
_DETECTION = np.dtype(
    [
        ("body", BODY),
        ("position", float, 3),  # In the sensor's frame.
        ("votes", float),
        ("least", float),  # The votes that it has by its shape, whatever free space says.
        ("is_void", bool),  # It has turned out to be the robot, or a part of another body.
        ("told", float),  # The odds that the filter has.
    ],
    align=True,
)


def as_odds(votes: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Of the mean votes on so many points."""
    looks = _between(np.sqrt(counts / _FEW), 1.0, _MOST_LOOKS)
    return _between(_ODDS_PER_VOTE * votes * looks, -_MOST_ODDS, _MOST_ODDS)


def _between(values: np.ndarray, low: float, high: float) -> np.ndarray:
    """As `np.clip`, in a quarter of its time for a few values."""
    return np.minimum(np.maximum(values, low), high)


class _OpenScan(NamedTuple):
    """A scan whose detections later scans may still revise."""

    scan: SegmentedScan
    pose: np.ndarray
    points: np.ndarray
    counts: np.ndarray
    """Of each detection's points, which are together."""


class Hindsight:
    def __init__(self) -> None:
        self._open: list[_OpenScan] = []
        self._detections: list[np.ndarray] = []
        """Of those scans in turn, in any number of pieces."""
        self._absorbed: list[np.ndarray] = []

    def add(
        self,
        scan: SegmentedScan,
        pose: np.ndarray,
        points: Points,
        owners: np.ndarray,
        bodies: np.ndarray,
        votes: np.ndarray,
    ) -> None:
        """`owners` has each point's detection, or -1. `bodies` and `votes` are by detection."""
        if len(self._open) >= _MOST_OPEN:
            return
        rows = np.argsort(owners, kind="stable")[np.count_nonzero(owners < 0) :]
        new, counts = blank(len(bodies), _DETECTION), np.bincount(owners[rows])
        new["body"], new["position"], new["votes"], new["told"] = bodies, scan.positions, votes, scan.mover_odds
        new["least"] = np.where(np.bincount(owners[rows], points.on_legs[rows]), np.minimum(votes, SURE_VOTES), -np.inf)
        if counts.max() >= _REVISITED:
            ranks = np.arange(len(rows)) - np.repeat(np.cumsum(counts) - counts, counts)
            rows = rows[ranks % (1 + counts // _REVISITED)[owners[rows]] == 0]
        self._open.append(_OpenScan(scan, pose, points.level[rows] + scan.pose.translation, np.bincount(owners[rows])))
        self._detections.append(new)

    def absorb(self, pairs: np.ndarray) -> None:
        """See `Grouped.absorbed`."""
        if len(pairs) and len(self._absorbed) < _MOST_OPEN:
            self._absorbed.append(pairs)

    def revise(
        self, stamp: int, keyframes: Keyframes, followed: Bodies, own_body: OwnBody, lag: float
    ) -> list[Revision]:
        """Let the newest keyframe vote on the scans that are not yet final, and set each body's `vacated`."""
        final_until, bodies = stamp - min(lag * NANOSECONDS, HINDSIGHT), followed.known
        table, scans = self._since(min(final_until, stamp - (_TRAIL + 1) * SPACING))
        pairs, self._absorbed = self._absorbed, []
        if not (len(table) and len(bodies)):
            bodies["vacated"] = 0.0
            return []
        votes = self._newest_votes(stamp, keyframes, followed)
        table["votes"] += votes
        order, numbers = np.argsort(bodies["number"]), table["body"]["number"]
        places = order[np.searchsorted(bodies["number"], numbers, sorter=order) % len(bodies)]
        lives, stamps = bodies["number"][places] == numbers, table["body"]["stamp"]
        bodies["vacated"] = _trails(votes[lives], (stamp - stamps[lives]) // SPACING, places[lives], len(bodies))

        table["is_void"] |= own_body.has(table["position"])
        if pairs:
            table["is_void"] |= _were_parts(numbers, scans, np.vstack(pairs))
        has_grown = _grow(table, scans, bodies.take(places), lives & bodies["moved"][places], final_until)
        odds = as_odds(np.maximum(table["votes"], table["least"]), table["body"]["count"])
        odds[table["is_void"]] = -_MOST_ODDS
        is_news = np.abs(_between(odds, *_TELLING) - _between(table["told"], *_TELLING)) > 1.0

        due, revisions = np.unique(scans[(is_news | has_grown) & (stamps > final_until)]), []
        for number, start, stop in zip(due, np.searchsorted(scans, due), np.searchsorted(scans, due, "right")):
            scan, table["told"][start:stop] = self._open[number].scan, odds[start:stop]
            boxes = columns_of(table["body"][start:stop], scan.pose) if has_grown[start:stop].any() else {}
            indices = np.asarray(scan.indices)
            revisions.append(Revision(scan.stamp, scan.sensor, indices, odds[start:stop], boxes, number != due[-1]))
        return revisions

    def _since(self, stamp: float) -> tuple[np.ndarray, np.ndarray]:
        """Forget older scans. Returns the detections of the rest, and each one's place among those."""
        table = join([blank(0, _DETECTION), *self._detections])
        self._detections = [table := table.compress(table["body"]["stamp"] > stamp)]
        self._open = [each for each in self._open if each.scan.stamp > stamp]
        return table, np.repeat(np.arange(len(self._open)), [len(each.counts) for each in self._open])

    def _newest_votes(self, stamp: int, keyframes: Keyframes, followed: Bodies) -> np.ndarray:
        """The mean on each detection."""
        _, poses, points, counts = zip(*self._open)
        places, counts = np.concatenate(points), np.concatenate(counts)
        votes = keyframes.newest_votes(places, join(poses), np.cumsum([len(each) for each in points]))
        return np.add.reduceat(followed.excused(stamp, places, votes), np.cumsum(counts) - counts) / counts


def _trails(votes: np.ndarray, ages: np.ndarray, places: np.ndarray, count: int) -> np.ndarray:
    """For each body, the sum over the last keyframes of the mean vote on where it was."""
    kept = (ages >= 1) & (ages <= _TRAIL)
    cells = places[kept] * _TRAIL + ages[kept] - 1
    means = np.bincount(cells, votes[kept], count * _TRAIL) / np.bincount(cells, minlength=count * _TRAIL).clip(1)
    return means.reshape(count, _TRAIL).sum(axis=1)


def _were_parts(numbers: np.ndarray, scans: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """Whether each detection's body has since been absorbed by one that its scan detected too."""
    pairs = pairs[np.argsort(pairs[:, 0])]
    parts, wholes = pairs[np.searchsorted(pairs[:, 0], numbers) % len(pairs)].T
    return (parts == numbers) & np.isin(wholes * _MOST_OPEN + scans, numbers * _MOST_OPEN + scans)


def _grow(
    table: np.ndarray, scans: np.ndarray, now: np.ndarray, is_mover: np.ndarray, final_until: float
) -> np.ndarray:
    """Give each detection the size that its body has `now`. Returns whether that has moved or turned it."""
    then = table["body"]
    growth = np.maximum(now["size"] - then["size"], 0.0) * (then["hidden"] != 0)
    has_turned = (now["lengthwise"] != NOBODY) & (now["lengthwise"] != length_sides(then))
    has_grown = is_mover & ((growth.max(axis=1) > 2 * SLACK) | has_turned) & (now["size"].max(axis=1) > LONG)
    for row in np.flatnonzero(has_grown):
        body = then[row]
        body["measured"] += complex(*growth[row] * body["hidden"] / 2) * body["axis"]
        body["size"], body["lengthwise"] = body["size"] + growth[row], now["lengthwise"][row]
        # States that are final stay where they were, so the trajectory has to be free to bend towards the new centre.
        body["doubt"] = (body["doubt"] + growth[row] / 2) * (now["born"][row] <= final_until)
        others = np.flatnonzero((scans == scans[row]) & ~is_mover)
        offsets = (then["measured"][others] - body["measured"]) / body["axis"]
        is_inside = (body["size"] / 2 + SLACK > np.abs([offsets.real, offsets.imag]).T).all(axis=1)
        table["is_void"][others[is_inside]] = True
    return has_grown
