"""One sensor's raw scans, as detections of what is not background."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from phdpmb_ros.datatypes.returns import HORIZON_BINS, RawScan, Revision, SegmentedScan
from phdpmb_ros.parameters.schema import SensorParameters
from phdpmb_ros.segmentation.bodies.body import LONG, SLACK, WIDEST, Returns
from phdpmb_ros.segmentation.bodies.detections import columns_of
from phdpmb_ros.segmentation.bodies.following import Bodies, Grouped
from phdpmb_ros.segmentation.clusters import describe, link_points, voxels_of
from phdpmb_ros.segmentation.floor_line import on_floor
from phdpmb_ros.segmentation.free_space import AGAINST, Sight, horizon_of, raster_for
from phdpmb_ros.segmentation.ground import above_ground
from phdpmb_ros.segmentation.hindsight import SURE_VOTES, Hindsight, OpenScan, as_odds
from phdpmb_ros.segmentation.keyframes import Keyframes, pose_of
from phdpmb_ros.segmentation.legs import Legs
from phdpmb_ros.segmentation.own_body import OwnBody
from phdpmb_ros.segmentation.placing import turned
from phdpmb_ros.segmentation.standing_legs import StandingLegs

Mask = Callable[[np.ndarray], np.ndarray]
"""Whether each point of the fixed frame is known to be background."""

_VOXEL, _PILLAR_HEIGHT = 0.1, 1.0
_LASER_LINK, _CLOUD_LINK, _LINK_IN_BEAMS = 0.12, 0.2, 3.0
"""The least step within a cluster, in metres, and the step in beams where that is more. A slant spreads them."""
_LEAST_POINTS = 3
_BACKGROUND, _SEEN_THROUGH, _FOREGROUND = -1.0, 0.5, 1.5
"""In votes: hits outweigh the rest; one scan has seen through the spot; two have."""
_BEYOND_DOUBT = 5.0
"""Fewer votes are checked against the whole surface, which takes a third off the false states among glass walls."""
_SHOWN, _REVISITED = 2000, 64
"""Limits on work: the returns of a scan that are drawn, and those of a body that later scans vote on."""
_UNSTEADY_KEYFRAMES = 10


class _Points(NamedTuple):
    """What is left of a scan's returns after a stage: in a cloud, one for each voxel."""

    level: np.ndarray
    """Along level axes from the sensor."""
    rows: np.ndarray
    """In the scan."""
    votes: np.ndarray
    on_legs: np.ndarray

    def only(self, wanted: np.ndarray) -> _Points:
        return _Points(*(column[wanted] for column in self))


class Segmenter:
    _keyframes: Keyframes

    def __init__(self) -> None:
        self._has_begun = False
        self._own_body, self._legs, self._standing_legs = OwnBody(), Legs(), StandingLegs()
        self._bodies, self._hindsight = Bodies(), Hindsight()
        self._steadiness: deque[float] = deque(maxlen=_UNSTEADY_KEYFRAMES)

    @property
    def is_unsteady(self) -> bool:
        """Whether most of a full view has been in the wrong place for seconds, as when a sensor moves unannounced."""
        return len(self._steadiness) == _UNSTEADY_KEYFRAMES and max(self._steadiness) < 0.5

    @property
    def sees_own_body(self) -> bool:
        return self._own_body.is_found

    @property
    def _is_flat(self) -> bool:
        return self._keyframes.raster.rows == 1

    def segment(
        self, scan: RawScan, sensor: SensorParameters, lag: float, mask: Mask | None = None
    ) -> list[Revision | SegmentedScan]:
        """What the scan changes about those of the last `lag` seconds, and then the scan itself."""
        if not self._begin(scan):
            return [SegmentedScan(scan.stamp, np.zeros((0, 3)), scan.sensor, scan.pose)]
        points, stand_ins, height = self._off_the_ground(scan, sensor)
        points = self._voted_on(scan, points, mask)
        is_no_object = self._own_body_or_floor(scan, points, height)
        candidates = points.only((points.votes > _BACKGROUND) & ~is_no_object)
        sight = self._keyframes.sight_of(scan)
        grouped = self._grouped(scan, candidates, sight, sensor)
        votes, is_wanted = _judged(candidates, grouped, sensor)
        in_front = is_wanted & (votes > _FOREGROUND)
        moved = self._bodies.note_foreground(in_front)

        def by_return(of_bodies: np.ndarray) -> np.ndarray:
            """Also true for what is no object, since that hides nothing for good either."""
            marks = np.zeros(len(scan.positions) + 1, bool)
            marks[points.rows[is_no_object]], marks[candidates.rows] = True, of_bodies[grouped.owners]
            return marks[stand_ins]

        revisions = []
        if self._keyframes.wants(scan.stamp):
            self._keyframes.add(sight, scan.positions[by_return(moved)])
            self._note_steadiness(points.votes, len(scan.empty_beams))
            if not self.sees_own_body:
                self._hindsight.disown(self._own_body.has)
            revisions = self._hindsight.revise(scan.stamp, self._keyframes, self._bodies, lag)
            votes, _ = _judged(candidates, grouped, sensor)
        return [*revisions, self._detected(scan, candidates, grouped, votes, is_wanted, by_return(in_front))]

    def _begin(self, scan: RawScan) -> bool:
        """The first scan that has returns says how fine the range images are."""
        if not self._has_begun and (scan.beam_step or len(scan.positions) > _LEAST_POINTS):
            self._keyframes = Keyframes(raster_for(scan.positions, scan.beam_step), scan.beam_step > 0)
            self._has_begun = True
        return self._has_begun

    def _off_the_ground(self, scan: RawScan, sensor: SensorParameters) -> tuple[_Points, np.ndarray, float]:
        """Also, for each return, the row of the point that stands for it or -1; and the sensor's height."""
        level = turned(scan.positions, np.array(scan.pose.rotation, float))
        is_above = np.ones(len(level), bool) if self._is_flat else above_ground(level)
        rows, stand_ins = np.flatnonzero(_within_limits(scan.positions, sensor) & is_above), np.full(len(level), -1)
        firsts, voxels = self._thinned(level.take(rows, 0), _VOXEL)
        stand_ins[rows], rows = rows[firsts][voxels], rows[firsts]
        by_shape = scan.beam_step and sensor.standing_legs
        on_legs = self._standing_legs.find(scan, level)[rows] if by_shape else np.zeros(len(rows), bool)
        ground = level[::16, 2][~is_above[::16]]
        height = -float(np.median(ground)) if len(ground) else 0.0
        return _Points(level.take(rows, 0), rows, np.zeros(len(rows)), on_legs), stand_ins, height

    def _thinned(self, points: np.ndarray, side: float) -> tuple[np.ndarray, np.ndarray]:
        """See `voxels_of`. A laser's returns are few enough."""
        return (np.arange(len(points)), np.arange(len(points))) if self._is_flat else voxels_of(points, side, side)

    def _voted_on(self, scan: RawScan, points: _Points, mask: Mask | None) -> _Points:
        fixed, on_legs = points.level + scan.pose.translation, points.on_legs
        voters, places = self._thinned(fixed, 2 * _VOXEL)
        votes = self._bodies.excused(scan.stamp, fixed, self._keyframes.votes(fixed[voters], pose_of(scan))[places])
        if mask is not None:
            masked = mask(fixed)
            votes[masked], on_legs = -AGAINST, on_legs & ~masked
        if self._is_flat:
            votes = _judged_with_surfaces(points.level, votes, self._keyframes.raster.step)
        # At half as many votes for a pair of legs, a tenth fewer states of people are found from a wheelchair.
        return points._replace(votes=np.where(on_legs, np.maximum(votes, SURE_VOTES), votes), on_legs=on_legs)

    def _own_body_or_floor(self, scan: RawScan, points: _Points, height: float) -> np.ndarray:
        found = self._own_body.find(scan.pose, points.level, points.votes > _SEEN_THROUGH, height)
        if scan.beam_step:
            is_foreground = np.zeros(len(scan.positions), bool)
            is_foreground[points.rows] = (points.votes > _SEEN_THROUGH) & ~found
            found |= on_floor(scan.positions, is_foreground, scan.empty_beams, scan.reach)[points.rows]
        return found

    def _grouped(self, scan: RawScan, points: _Points, sight: Sight, sensor: SensorParameters) -> Grouped:
        """Returns that were seen through do not touch those that nothing is known of."""
        level, is_foreground, step = points.level, points.votes > _SEEN_THROUGH, self._keyframes.raster.step
        if self._is_flat:
            labels = link_points(level, is_foreground, _LASER_LINK, _LINK_IN_BEAMS * step, _PILLAR_HEIGHT)
        else:
            (firsts, pillars), least = voxels_of(level, _VOXEL, _PILLAR_HEIGHT), sensor.cluster_distance or _CLOUD_LINK
            per_metre = _LINK_IN_BEAMS * min(step, 0.01)
            labels = link_points(level[firsts], is_foreground[firsts], least, per_metre, _PILLAR_HEIGHT)[pillars]
        depths = np.minimum(describe(level, labels)["size"][:, 0], LONG / 2)[labels]
        if self._is_flat:
            labels = self._legs.people(level, labels, is_foreground, "always" if sensor.standing_legs else sensor.legs)
        x, y, heights = np.ascontiguousarray((level + scan.pose.translation).T)
        returns = Returns(scan.stamp, x + 1j * y, heights, is_foreground, depths, True)
        grouped = self._bodies.group(returns, labels, sight)
        self._hindsight.absorb(grouped.absorbed)
        return grouped

    def _detected(
        self,
        raw: RawScan,
        points: _Points,
        grouped: Grouped,
        votes: np.ndarray,
        is_wanted: np.ndarray,
        in_front: np.ndarray,
    ) -> SegmentedScan:
        """One detection for each wanted body, in the order of their first returns. It stays open to revision."""
        firsts = np.unique(grouped.owners, return_index=True)[1]
        chosen, fixed = np.flatnonzero(is_wanted)[np.argsort(firsts[is_wanted])], points.level + raw.pose.translation
        bodies, odds, shown = (
            grouped.bodies[chosen],
            as_odds(votes[chosen], grouped.bodies["count"][chosen]),
            fixed[(votes > _FOREGROUND)[grouped.owners]],
        )
        scan = SegmentedScan(
            raw.stamp,
            sensor=raw.sensor,
            pose=raw.pose,
            indices=np.asarray(raw.indices)[points.rows[firsts[chosen]]],
            signless=np.ones(len(chosen), bool),
            mover_odds=odds,
            horizon=horizon_of(raw.positions, in_front, raw.empty_beams, raw.reach, raw.beam_step > 0, HORIZON_BINS),
            foreground=shown[:: len(shown) // _SHOWN + 1],
            **columns_of(bodies, raw.pose),
        )
        if len(chosen):
            strides = 1 + np.bincount(grouped.owners) // _REVISITED
            members = is_wanted[grouped.owners] & (np.arange(len(fixed)) % strides[grouped.owners] == 0)
            places, members[firsts[chosen]] = np.zeros(len(votes), int), True
            places[chosen], has_legs = np.arange(len(chosen)), np.bincount(grouped.owners, points.on_legs)[chosen] > 0
            least, owners = (
                np.where(has_legs, np.minimum(votes[chosen], SURE_VOTES), -np.inf),
                places[grouped.owners[members]],
            )
            self._hindsight.add(
                OpenScan(scan, pose_of(raw), fixed[members], owners, bodies, votes[chosen], least, odds)
            )
        return scan

    def _note_steadiness(self, votes: np.ndarray, empty_beams: int) -> None:
        """A few returns in an empty field may well all be movers'."""
        is_full = len(votes) > max(100, empty_beams / 3)
        self._steadiness.append(float(np.mean(votes < -2 * AGAINST)) if is_full else 1.0)


def _judged(points: _Points, grouped: Grouped, sensor: SensorParameters) -> tuple[np.ndarray, np.ndarray]:
    """Each body's votes, and whether the parameters let it be a detection.

    Whoever goes straight away is always in their own shadow, so the spots that a body has left count for it too.
    """
    counts = np.bincount(grouped.owners, minlength=len(grouped.bodies))
    votes = np.bincount(grouped.owners, points.votes, len(counts)) / counts + np.maximum(grouped.bodies["vacated"], 0.0)
    is_wanted = counts >= (sensor.cluster_min_points if sensor.cluster_min_points > 1 else _LEAST_POINTS)
    is_wanted &= (votes > _FOREGROUND) | (grouped.bodies["size"].min(axis=1, initial=np.inf) < WIDEST + 2 * SLACK)
    return votes, is_wanted & (grouped.bodies["size"].max(axis=1, initial=0.0) <= (sensor.cluster_max_size or np.inf))


def _within_limits(points: np.ndarray, sensor: SensorParameters) -> np.ndarray:
    """What lies beyond is no detection, but still shows free space and casts shadows."""
    within = np.ones(len(points), bool)
    if sensor.range_limits:
        squares = np.einsum("ni,ni->n", points, points)
        within &= (squares >= sensor.range_limits[0] ** 2) & (squares <= sensor.range_limits[1] ** 2)
    if sensor.height_limits:
        within &= (points[:, 2] >= sensor.height_limits[0]) & (points[:, 2] <= sensor.height_limits[1])
    return within


def _judged_with_surfaces(points: np.ndarray, votes: np.ndarray, step: float) -> np.ndarray:
    """Weak evidence counts for no more than that of the whole surface. A wall of glass comes into view bit by bit."""
    places = points[:, 0] + 1j * points[:, 1]
    order = np.argsort(np.angle(places), kind="stable")
    places, surfaces = places[order], np.zeros(len(points), np.int64)
    links = 2 * np.maximum(_LASER_LINK, _LINK_IN_BEAMS * step * np.abs(places[1:]))
    surfaces[order[1:]] = np.cumsum(np.abs(places[1:] - places[:-1]) > links)
    means = (np.bincount(surfaces, votes) / np.bincount(surfaces))[surfaces]
    return np.where(votes < _BEYOND_DOUBT, np.minimum(votes, means), votes)
