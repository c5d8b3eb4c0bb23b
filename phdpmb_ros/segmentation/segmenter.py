"""One sensor's raw scans, as detections of what is not background."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from phdpmb_ros.datatypes.returns import HORIZON_BINS, RawScan, Revision, SegmentedScan
from phdpmb_ros.datatypes.stamps import NANOSECONDS
from phdpmb_ros.parameters.schema import Parameters, SensorParameters
from phdpmb_ros.segmentation.clusters import describe, join_parts, link_points, split_bodies, voxels_of
from phdpmb_ros.segmentation.free_space import AGAINST, horizon_of, raster_for
from phdpmb_ros.segmentation.ground import above_ground, levelled
from phdpmb_ros.segmentation.keyframes import Keyframes, pose_of
from phdpmb_ros.segmentation.legs import Legs
from phdpmb_ros.segmentation.movers import Movers

Mask = Callable[[np.ndarray], np.ndarray]
"""Whether each point of the fixed frame is known to be background."""

_VOXEL, _PILLAR_HEIGHT = 0.1, 1.0
_LASER_LINK, _CLOUD_LINK, _LINK_IN_BEAMS = 0.12, 0.2, 3.0
"""The least step within a cluster, in metres, and the step in beams where that is more. A slant spreads them."""
_LEAST_POINTS = 3
_FOREGROUND = 1.5
"""In votes: two scans have seen through the spot."""
_BEYOND_DOUBT = 5.0
"""Fewer votes are checked against the whole surface, which takes a third off the false states among glass walls."""
_ODDS_PER_VOTE, _MOST_ODDS = 2.0, 12.0
"""Logarithms. At one for each vote, a moving laser finds a third as many walkers' states."""
_LEG_VOTES = _MOST_ODDS / _ODDS_PER_VOTE
"""The least that a pair of legs has. At half of it, a tenth fewer states of people are found from a wheelchair."""
_LONG = 1.2
"""A shorter cluster, such as a walker, has no heading of its own."""
_HINDSIGHT = 6 * NANOSECONDS
"""A limit on work, at a long lag."""
_SHOWN = 2000
_UNSTEADY_KEYFRAMES = 10


@dataclass
class _OpenScan:
    """A scan whose detections later scans may still vote on."""

    pose: np.ndarray
    points: np.ndarray
    owners: np.ndarray
    indices: np.ndarray
    votes: np.ndarray
    least: np.ndarray
    """The votes that a detection has by its shape, whatever free space says."""
    told: np.ndarray


class Segmenter:
    def __init__(self) -> None:
        self._keyframes: Keyframes | None = None
        self._movers, self._legs = Movers(), Legs()
        self._open: deque[_OpenScan] = deque(maxlen=512)
        self._steadiness: deque[float] = deque(maxlen=_UNSTEADY_KEYFRAMES)

    @property
    def is_unsteady(self) -> bool:
        """Whether most of a full view has been in the wrong place for seconds, as when a sensor moves unannounced."""
        return len(self._steadiness) == _UNSTEADY_KEYFRAMES and max(self._steadiness) < 0.5

    def segment(
        self, scan: RawScan, parameters: Parameters, mask: Mask | None = None
    ) -> list[Revision | SegmentedScan]:
        """What the scan changes about earlier ones, and then the scan itself."""
        sensor, pose, is_laser = parameters.sensors[scan.sensor], pose_of(scan), scan.beam_step > 0
        if self._keyframes is None and (is_laser or len(scan.positions) > _LEAST_POINTS):
            self._keyframes = Keyframes(raster_for(scan.positions, scan.beam_step), is_laser)
        if self._keyframes is None:
            return [SegmentedScan(scan.stamp, np.zeros((0, 3)), scan.sensor, scan.pose)]
        is_flat, level = self._keyframes.raster.rows == 1, levelled(scan.positions, pose["rotation"][0].copy())

        rows = np.flatnonzero(_within_limits(scan.positions, sensor) & (is_flat or above_ground(level)))
        firsts, voxels = (np.arange(len(rows)),) * 2 if is_flat else voxels_of(level.take(rows, 0), _VOXEL, _VOXEL)
        points = level.take(rows[firsts], 0)
        votes = self._keyframes.votes(points + scan.pose.translation, pose)
        by_shape = is_laser and sensor.standing_legs
        on_legs = self._legs.find(scan, level)[rows] if by_shape else np.zeros(len(points), bool)
        if mask is not None:
            masked = mask(points + scan.pose.translation)
            votes[masked], on_legs[masked] = -AGAINST, False
        if is_flat:
            votes = _judged_with_surfaces(points, votes, self._keyframes.raster.step)
        votes[on_legs] = np.maximum(votes[on_legs], _LEG_VOTES)
        kept = np.flatnonzero(votes > -1.0)
        labels = _cluster(points[kept], votes[kept] > 0.5, sensor, self._keyframes.raster.step, is_flat)
        clusters = describe(points[kept], labels)
        odds = np.bincount(labels, votes[kept], len(clusters)) / clusters["count"]
        least = np.where(np.bincount(labels, on_legs[kept], len(clusters)) > 0, np.minimum(odds, _LEG_VOTES), -np.inf)
        wanted = clusters["count"] >= (sensor.cluster_min_points if sensor.cluster_min_points > 1 else _LEAST_POINTS)
        wanted &= clusters["size"][:, 0] <= (sensor.cluster_max_size or np.inf)

        in_front, moved = wanted & (odds > _FOREGROUND), np.zeros(len(clusters), bool)
        moved[in_front] = self._movers.follow(scan.stamp, clusters["centre"][in_front] + scan.pose.translation)

        def by_return(of_clusters: np.ndarray) -> np.ndarray:
            of_voxels, of_returns = np.zeros(len(points), bool), np.zeros(len(level), bool)
            of_voxels[kept] = of_clusters[labels]
            of_returns[rows] = of_voxels[voxels]
            return of_returns

        revisions: list[Revision] = []
        if self._keyframes.wants(scan.stamp):
            self._keyframes.add(scan, by_return(moved))
            self._note_steadiness(votes, len(scan.empty_beams))
            revisions = self._revise(scan, self._keyframes, parameters.smoother.lag)

        chosen = np.flatnonzero(wanted)[np.argsort(clusters["first"][wanted])]
        indices, places = (
            np.asarray(scan.indices)[rows[firsts[kept[clusters["first"][chosen]]]]],
            np.full(len(clusters), -1),
        )
        places[chosen], fixed = np.arange(len(chosen)), points[kept] + scan.pose.translation
        if len(chosen):
            members = wanted[labels]
            owners, told = places[labels[members]], _as_odds(odds[chosen])
            self._open.append(_OpenScan(pose, fixed[members], owners, indices, odds[chosen], least[chosen], told))
        shown = fixed[votes[kept] > _FOREGROUND]
        horizon = horizon_of(scan.positions, by_return(in_front), scan.empty_beams, scan.reach, is_laser, HORIZON_BINS)
        return [
            *revisions,
            _as_scan(scan, clusters[chosen], indices, odds[chosen], horizon, shown[:: len(shown) // _SHOWN + 1]),
        ]

    def _revise(self, scan: RawScan, keyframes: Keyframes, lag: float) -> list[Revision]:
        """Let the newest keyframe vote on the scans that are not yet final."""
        while self._open and scan.stamp - self._open[0].pose["stamp"][0] >= min(lag * NANOSECONDS, _HINDSIGHT):
            self._open.popleft()
        revisions = []
        for earlier in self._open:
            votes = keyframes.votes(earlier.points, earlier.pose, newest_only=True)
            earlier.votes = earlier.votes + np.bincount(earlier.owners, votes) / np.bincount(earlier.owners)
            if np.abs((odds := _as_odds(np.maximum(earlier.votes, earlier.least))) - earlier.told).max() > 0.5:
                earlier.told = odds
                revisions.append(Revision(int(earlier.pose["stamp"][0]), scan.sensor, earlier.indices, odds))
        return revisions

    def _note_steadiness(self, votes: np.ndarray, empty_beams: int) -> None:
        """A few returns in an empty field may well all be movers'."""
        is_full = len(votes) > max(100, empty_beams / 3)
        self._steadiness.append(float(np.mean(votes < -2 * AGAINST)) if is_full else 1.0)


def _as_odds(votes: np.ndarray) -> np.ndarray:
    return np.clip(_ODDS_PER_VOTE * votes, -_MOST_ODDS, _MOST_ODDS)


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


def _cluster(points: np.ndarray, kinds: np.ndarray, sensor: SensorParameters, step: float, is_flat: bool) -> np.ndarray:
    """Returns that were seen through are kept apart from those that nothing is known of."""
    least = _LASER_LINK if is_flat else sensor.cluster_distance or _CLOUD_LINK
    if is_flat:
        labels = link_points(points, kinds, least, _LINK_IN_BEAMS * step, _PILLAR_HEIGHT)
        labels = split_bodies(points, labels, describe(points, labels))
    else:
        firsts, pillars = voxels_of(points, _VOXEL, _PILLAR_HEIGHT)
        labels = link_points(points[firsts], kinds[firsts], least, _LINK_IN_BEAMS * min(step, 0.01), _PILLAR_HEIGHT)[
            pillars
        ]
    parts = describe(points, labels)
    return join_parts(parts, kinds[parts["first"]])[labels]


def _as_scan(
    raw: RawScan, clusters: np.ndarray, indices: np.ndarray, votes: np.ndarray, horizon: np.ndarray, shown: np.ndarray
) -> SegmentedScan:
    axes = np.column_stack([np.cos(clusters["yaw"]), np.sin(clusters["yaw"])]) @ raw.pose.rotation[:2]
    return SegmentedScan(
        raw.stamp,
        clusters["centre"] @ raw.pose.rotation,
        raw.sensor,
        raw.pose,
        sizes=np.maximum(clusters["size"], (_VOXEL, _VOXEL, 0.0)),
        yaws=np.where(clusters["size"][:, 0] > _LONG, np.arctan2(axes[:, 1], axes[:, 0]), np.nan),
        indices=indices,
        signless=np.ones(len(clusters), bool),
        mover_odds=_as_odds(votes),
        horizon=horizon,
        foreground=shown,
    )
