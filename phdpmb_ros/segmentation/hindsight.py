"""What later scans show of the detections of earlier ones: whether their spots were free, and how large they are."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from phdpmb_ros.datatypes.returns import HINDSIGHT, Revision, SegmentedScan
from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.segmentation.bodies.body import LONG, SLACK
from phdpmb_ros.segmentation.bodies.detections import columns_of
from phdpmb_ros.segmentation.bodies.following import Bodies
from phdpmb_ros.segmentation.keyframes import SPACING, Keyframes
from phdpmb_ros.segmentation.own_body import OwnBody
from phdpmb_ros.segmentation.points import Points

_ODDS_PER_VOTE, _MOST_ODDS = 2.0, 12.0
"""Logarithms. At one for each vote, a moving laser finds a third as many walkers' states."""
SURE_VOTES = _MOST_ODDS / _ODDS_PER_VOTE
_FEW, _MOST_LOOKS = 30, 3.0
"""What flickers is mostly small. The mean vote of more points than the first is surer by the root of their number, but
only up to the second, since they share the poses' error."""
_MOST_OPEN, _REVISITED = 512, 64
"""Limits on work: the scans that are kept, and the returns of a body that later scans vote on."""
_TRAIL = 3
"""The keyframes over which the spots that a body has left count for it."""


def as_odds(votes: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Of the mean votes on so many points."""
    return np.clip(_ODDS_PER_VOTE * votes * np.clip(np.sqrt(counts / _FEW), 1.0, _MOST_LOOKS), -_MOST_ODDS, _MOST_ODDS)


@dataclass
class _OpenScan:
    """A scan whose detections later scans may still revise."""

    scan: SegmentedScan
    pose: np.ndarray
    points: np.ndarray
    owners: np.ndarray
    """Each point's detection."""
    bodies: np.ndarray
    """These four are by detection."""
    votes: np.ndarray
    least: np.ndarray
    """The votes that it has by its shape, whatever free space says; NaN once it is known to be no object."""
    told: np.ndarray


class Hindsight:
    def __init__(self) -> None:
        self._open: deque[_OpenScan] = deque(maxlen=_MOST_OPEN)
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
        rows = np.flatnonzero(owners >= 0)[np.argsort(owners[owners >= 0], kind="stable")]
        counts = np.bincount(owners[rows])
        least = np.where(np.bincount(owners[rows], points.on_legs[rows]) > 0, np.minimum(votes, SURE_VOTES), -np.inf)
        ranks = np.arange(len(rows)) - np.repeat(np.cumsum(counts) - counts, counts)
        rows = rows[ranks % (1 + counts // _REVISITED)[owners[rows]] == 0]
        fixed, told = points.level[rows] + scan.pose.translation, np.asarray(scan.mover_odds)
        self._open.append(_OpenScan(scan, pose, fixed, owners[rows], bodies, votes, least, told))

    def absorb(self, pairs: np.ndarray) -> None:
        """See `Grouped.absorbed`."""
        self._absorbed = [*self._absorbed[-_MOST_OPEN:], pairs]

    def revise(
        self, stamp: int, keyframes: Keyframes, followed: Bodies, own_body: OwnBody, lag: float
    ) -> list[Revision]:
        """Let the newest keyframe vote on the scans that are not yet final, and set each body's `vacated`."""
        hindsight, bodies = min(lag * NANOSECONDS, HINDSIGHT), followed.known
        while self._open and stamp - self._open[0].scan.stamp >= max(hindsight, (_TRAIL + 1) * SPACING):
            self._open.popleft()
        self._retract(own_body)
        revisions, trails, order = [], np.zeros((2, _TRAIL, len(bodies))), np.argsort(bodies["number"])
        for earlier in self._open if len(bodies) else ():
            age = stamp - earlier.scan.stamp
            votes = followed.excused(
                stamp, earlier.points, keyframes.votes(earlier.points, earlier.pose, newest_only=True)
            )
            votes = np.bincount(earlier.owners, votes) / np.bincount(earlier.owners)
            earlier.votes = earlier.votes + votes
            places = order[np.searchsorted(bodies["number"], earlier.bodies["number"], sorter=order) % len(bodies)]
            lives = bodies["number"][places] == earlier.bodies["number"]
            if 1 <= age // SPACING <= _TRAIL:
                trails[:, age // SPACING - 1, places[lives]] += [votes[lives], np.ones(lives.sum())]
            if age < hindsight and (revision := _revision(earlier, bodies[places], lives, stamp - hindsight)):
                revisions.append(revision)
        bodies["vacated"] = (trails[0] / np.maximum(trails[1], 1)).sum(axis=0)
        return [replace(each, more_follow=each is not revisions[-1]) for each in revisions]

    def _retract(self, own_body: OwnBody) -> None:
        """What has turned out to be the robot, or a part of a body that was detected too, was no object of its own."""
        pairs, self._absorbed = np.vstack([np.zeros((0, 2), np.int64), *self._absorbed]), []
        for earlier in self._open:
            numbers = earlier.bodies["number"][:, None]
            is_part = ((numbers == pairs[:, 0]) & (numbers == pairs[:, 1]).any(axis=0)).any(axis=1)
            earlier.least[is_part | own_body.has(earlier.scan.positions)] = np.nan


def _revision(earlier: _OpenScan, now: np.ndarray, lives: np.ndarray, final_until: float) -> Revision | None:
    """`now` has each detection's body, where that lives."""
    then, scan, boxes = earlier.bodies, earlier.scan, None
    growth = np.maximum(now["size"] - then["size"], 0.0) * (then["hidden"] != 0)
    has_changed = (growth.max(axis=1) > 2 * SLACK) | (now["lengthwise"] != then["lengthwise"])
    if (rows := np.flatnonzero(lives & now["moved"] & has_changed & (now["size"].max(axis=1) > LONG))).size:
        then["measured"][rows] += (growth * then["hidden"] / 2)[rows] @ [1, 1j] * then["axis"][rows]
        then["size"][rows] += growth[rows]
        # States that are final stay where they were, so the trajectory has to be free to bend towards the new centre.
        then["doubt"][rows] = (then["doubt"] + growth / 2)[rows] * (now["born"][rows, None] <= final_until)
        then["lengthwise"][rows] = now["lengthwise"][rows]
        boxes = columns_of(then, scan.pose)
        offsets = (then["measured"][:, None] - then["measured"][rows]) / then["axis"][rows]
        beyond = np.abs(np.stack([offsets.real, offsets.imag], axis=2)) - then["size"][rows] / 2
        earlier.least[(beyond.max(axis=2).min(axis=1) < SLACK) & ~(lives & now["moved"])] = np.nan
    odds = as_odds(np.nan_to_num(np.maximum(earlier.votes, earlier.least), nan=-SURE_VOTES), then["count"])
    if not boxes and np.abs(odds - earlier.told).max() <= 0.5:
        return None
    earlier.told = odds
    return Revision(scan.stamp, scan.sensor, np.asarray(scan.indices), odds, boxes or {})
