"""One sensor's bodies, from scan to scan.

They have no say in the trajectories, and do not ask the smoother, whose passes end at their own time: the detections
of a bag would then depend on the machine's load.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from phdpmb_ros.numerics.compilation import kernel
from phdpmb_ros.numerics.records import copy, join
from phdpmb_ros.segmentation.bodies.body import (
    BODY,
    NOBODY,
    SLACK,
    Returns,
    distance_to,
    has_course,
    is_compact,
    is_limb,
    is_long,
    predicted,
)
from phdpmb_ros.segmentation.bodies.claiming import claim_parts
from phdpmb_ros.segmentation.bodies.joining import join_parts
from phdpmb_ros.segmentation.bodies.measuring import measure
from phdpmb_ros.segmentation.bodies.parts import parts_of
from phdpmb_ros.segmentation.free_space import Sight

_TRAVELLED = 0.6
"""More than a flickering edge seems to move."""
_MOST_UNSEEN = 512


class Grouped(NamedTuple):
    bodies: np.ndarray
    """Those that the scan saw."""
    owners: np.ndarray
    """For each return, its place among them."""
    absorbed: np.ndarray
    """Rows of two numbers: a body that has turned out to be part of another, and that other."""


class Bodies:
    def __init__(self) -> None:
        self.known = np.zeros(0, BODY)
        """Those that the last scan saw come first."""
        self._next_number = 0

    def group(self, returns: Returns, labels: np.ndarray, sight: Sight) -> Grouped:
        """`labels` says which returns touch."""
        expected = predicted(self.known, returns.stamp)
        seen, owners, fates = _follow(expected, returns, labels.copy(), sight, self._next_number)
        self._next_number += len(seen)
        pairs = np.column_stack([expected["number"], fates])
        unseen = self.known.compress((fates == NOBODY) & (expected["number"] != NOBODY))
        self.known = join([seen, unseen.take((~unseen["moved"]).argsort(kind="stable")[:_MOST_UNSEEN])])
        return Grouped(self.known[: len(seen)], owners, pairs[(fates != NOBODY) & (fates != pairs[:, 0])])

    def excused(self, stamp: int, points: np.ndarray, votes: np.ndarray) -> np.ndarray:
        """The votes on points of the fixed frame, with none against where a long body that is under way is by then.

        A vehicle slides along its own side, and far off it passes within the poses' error of what is parked.
        """
        return _excused(self.known, stamp, points, votes.copy())

    def note_foreground(self, stands_out: np.ndarray) -> np.ndarray:
        """Of each that the last scan saw. Returns whether it also has come from somewhere else."""
        seen = self.known[: len(stands_out)]
        seen["origin"] = np.where(
            stands_out & np.isfinite(seen["origin"]), seen["origin"], np.where(stands_out, seen["centre"], np.nan)
        )
        seen["moved"] |= np.abs(seen["centre"] - seen["origin"]) > _TRAVELLED
        return stands_out & seen["moved"]


@kernel
def _excused(known: np.ndarray, stamp: int, points: np.ndarray, votes: np.ndarray) -> np.ndarray:
    for body in predicted(known, stamp):
        if body.number != NOBODY and body.vacated >= 0.0 and is_compact(body) and is_long(body) and has_course(body):
            reach = body.size[0] + body.size[1]
            for i in range(len(points)):
                place = complex(points[i, 0], points[i, 1])
                if (
                    abs(place.real - body.centre.real) < reach
                    and abs(points[i, 2] - body.height) < body.tallness / 2 + SLACK
                ):
                    votes[i] = max(votes[i], 0.0) if distance_to(body, place) < SLACK else votes[i]
    return votes


@kernel
def _follow(
    expected: np.ndarray, returns: Returns, labels: np.ndarray, sight: Sight, next_number: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The bodies that are seen, each return's, and for each expected one the number of that which has its part."""
    count = 0
    for label in labels:
        count = max(count, label + 1)
    owners = claim_parts(expected, returns, parts_of(returns, labels, count), labels)
    bodies = np.zeros(len(owners), BODY)
    for place, body in enumerate(bodies):
        body.number, body.axis, body.lengthwise, body.origin = NOBODY, 1.0, NOBODY, np.nan
        if owners[place] != NOBODY:
            copy(expected[owners[place]], body)
    groups = join_parts(bodies, returns, parts_of(returns, labels, len(owners)), sight)

    totals = np.zeros(len(groups))
    for label in labels:
        totals[groups[label].leader] += 1.0
    for place, group in enumerate(groups):
        usual = bodies[place].count
        if is_limb(bodies[group.leader].count, usual) and not is_limb(totals[group.leader], usual):  # A splinter led.
            copy(bodies[place], bodies[group.leader])
    places, count = np.empty(len(groups), np.int64), 0
    for place, group in enumerate(groups):
        places[place], count = count, count + (group.leader == place)
    for row, label in enumerate(labels):
        labels[row] = places[groups[label].leader]
    wholes, seen, fates = parts_of(returns, labels, count), np.empty(count, BODY), np.full(len(expected), NOBODY)
    for place, group in enumerate(groups):
        if group.leader == place:
            body = seen[places[place]]
            copy(bodies[place], body)
            body.number = next_number + places[place] if body.number == NOBODY else body.number
            measure(body, group, returns, wholes, places[place], sight)
    for place, owner in enumerate(owners):
        if owner != NOBODY:
            fates[owner] = seen[places[groups[place].leader]].number
    return seen, labels, fates
