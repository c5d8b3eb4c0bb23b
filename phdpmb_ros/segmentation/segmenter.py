"""One sensor's raw scans, as detections of what is not background."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable

import numpy as np

from phdpmb_ros.datatypes.returns import HORIZON_BINS, RawScan, Revision, SegmentedScan
from phdpmb_ros.parameters.schema import SensorParameters
from phdpmb_ros.segmentation.bodies.body import BROADEST, LONG, Returns
from phdpmb_ros.segmentation.bodies.detections import columns_of
from phdpmb_ros.segmentation.bodies.following import Bodies, Grouped
from phdpmb_ros.segmentation.clusters import describe
from phdpmb_ros.segmentation.floor_line import on_floor
from phdpmb_ros.segmentation.free_space import AGAINST, Sight, horizon_of, raster_for
from phdpmb_ros.segmentation.hindsight import SURE_VOTES, Hindsight, as_odds
from phdpmb_ros.segmentation.keyframes import Keyframes, pose_of
from phdpmb_ros.segmentation.legs import Legs
from phdpmb_ros.segmentation.own_body import OwnBody
from phdpmb_ros.segmentation.points import (
    BACKGROUND,
    FOREGROUND,
    SEEN_THROUGH,
    VOXEL,
    Ground,
    Points,
    judged_with_surfaces,
    off_the_ground,
    thinned,
    touching,
)
from phdpmb_ros.segmentation.standing_legs import StandingLegs

Mask = Callable[[np.ndarray], np.ndarray]
"""Whether each point of the fixed frame is known to be background."""

_LEAST_POINTS = 3
_LONGEST = 20.0
"""In metres: an articulated lorry."""
_SHOWN = 2000
_UNSTEADY_KEYFRAMES = 10


class Segmenter:
    _keyframes: Keyframes

    def __init__(self) -> None:
        self._has_begun = False
        self.own_body, self._legs, self._standing_legs = OwnBody(), Legs(), StandingLegs()
        self._bodies, self._hindsight = Bodies(), Hindsight()
        self._steadiness: deque[float] = deque(maxlen=_UNSTEADY_KEYFRAMES)

    @property
    def is_unsteady(self) -> bool:
        """Whether most of a full view has been in the wrong place for seconds, as when a sensor moves unannounced."""
        return len(self._steadiness) == _UNSTEADY_KEYFRAMES and max(self._steadiness) < 0.5

    def segment(
        self, scan: RawScan, sensor: SensorParameters, lag: float, mask: Mask | None = None
    ) -> list[Revision | SegmentedScan]:
        """What the scan changes about those of the last `lag` seconds, and then the scan itself."""
        if not self._begin(scan):
            return [SegmentedScan(scan.stamp, np.zeros((0, 3)), scan.sensor, scan.pose)]
        points, ground = off_the_ground(scan, sensor, self._keyframes.raster)
        if scan.beam_step and sensor.standing_legs:
            points = points._replace(on_legs=self._standing_legs.find(scan, ground.level)[points.rows])
        points = self._voted_on(scan, points, mask)
        is_no_object = self._own_body_or_floor(scan, points, ground)
        candidates, sight = points.only((points.votes > BACKGROUND) & ~is_no_object), self._keyframes.sight_of(scan)
        grouped = self._grouped(scan, candidates, sight, sensor)
        stands_out = _votes_of(candidates, grouped) > FOREGROUND
        is_wanted = _are_wanted(grouped, stands_out, sensor)
        in_front = is_wanted & stands_out
        have_moved = self._bodies.note_foreground(in_front)

        def by_return(of_bodies: np.ndarray) -> np.ndarray:
            """Also true for what is no object, since that hides nothing for good either."""
            marks = np.zeros(len(scan.positions) + 1, bool)
            marks[points.rows[is_no_object]], marks[candidates.rows] = True, of_bodies[grouped.owners]
            return marks[ground.stand_ins]

        revisions = []
        if self._keyframes.wants(scan.stamp):
            self._keyframes.add(sight, scan.positions[by_return(have_moved)])
            self._note_steadiness(points.votes, len(scan.empty_beams))
            revisions = self._hindsight.revise(scan.stamp, self._keyframes, self._bodies, self.own_body, lag)
        return [*revisions, self._detected(scan, candidates, grouped, is_wanted, by_return(in_front))]

    def _begin(self, scan: RawScan) -> bool:
        """The first scan that has returns says how fine the range images are."""
        if not self._has_begun and (scan.beam_step or len(scan.positions) > _LEAST_POINTS):
            self._keyframes = Keyframes(raster_for(scan.positions, scan.beam_step), scan.beam_step > 0)
            self._has_begun = True
        return self._has_begun

    def _voted_on(self, scan: RawScan, points: Points, mask: Mask | None) -> Points:
        fixed, on_legs, raster = points.level + scan.pose.translation, points.on_legs, self._keyframes.raster
        voters, places = thinned(fixed, 2 * VOXEL, raster)
        votes = self._bodies.excused(scan.stamp, fixed, self._keyframes.votes(fixed[voters], pose_of(scan))[places])
        if mask is not None:
            masked = mask(fixed)
            votes[masked], on_legs = -AGAINST, on_legs & ~masked
        if raster.is_flat:
            votes = judged_with_surfaces(points.level, votes, raster.step)
        # At half as many votes for a pair of legs, a tenth fewer states of people are found from a wheelchair.
        return points._replace(votes=np.where(on_legs, np.maximum(votes, SURE_VOTES), votes), on_legs=on_legs)

    def _own_body_or_floor(self, scan: RawScan, points: Points, ground: Ground) -> np.ndarray:
        found = self.own_body.find(scan.pose, points.level, points.votes > SEEN_THROUGH, ground.depth)
        if scan.beam_step:
            is_foreground = np.zeros(len(scan.positions), bool)
            is_foreground[points.rows] = (points.votes > SEEN_THROUGH) & ~found
            found |= on_floor(scan.positions, is_foreground, scan.empty_beams, scan.reach)[points.rows]
        return found

    def _grouped(self, scan: RawScan, points: Points, sight: Sight, sensor: SensorParameters) -> Grouped:
        level, is_foreground, parts = points.level, points.votes > SEEN_THROUGH, touching(points, sensor, sight.raster)
        depths = np.minimum(describe(level, parts)["size"][:, 0], LONG / 2)[parts]
        if sight.raster.is_flat:
            parts = self._legs.people(level, parts, is_foreground, "always" if sensor.standing_legs else sensor.legs)
        x, y, heights = np.ascontiguousarray((level + scan.pose.translation).T)
        grouped = self._bodies.group(
            Returns(scan.stamp, x + 1j * y, heights, is_foreground, depths, True), parts, sight
        )
        self._hindsight.absorb(grouped.absorbed)
        return grouped

    def _detected(
        self, raw: RawScan, points: Points, grouped: Grouped, is_wanted: np.ndarray, in_front: np.ndarray
    ) -> SegmentedScan:
        """One detection for each wanted body, in the order of their first returns. It stays open to revision."""
        votes, firsts = _votes_of(points, grouped), np.unique(grouped.owners, return_index=True)[1]
        chosen, places = np.flatnonzero(is_wanted)[np.argsort(firsts[is_wanted])], np.full(len(votes), -1)
        places[chosen], bodies = np.arange(len(chosen)), grouped.bodies.take(chosen)
        shown = points.level[(votes > FOREGROUND)[grouped.owners]] + raw.pose.translation
        scan = SegmentedScan(
            raw.stamp,
            sensor=raw.sensor,
            pose=raw.pose,
            indices=np.asarray(raw.indices)[points.rows[firsts[chosen]]],
            signless=np.ones(len(chosen), bool),
            mover_odds=as_odds(votes[chosen], bodies["count"]),
            horizon=horizon_of(raw.positions, in_front, raw.empty_beams, raw.reach, raw.beam_step > 0, HORIZON_BINS),
            foreground=shown[:: len(shown) // _SHOWN + 1],
            **columns_of(bodies, raw.pose),
        )
        if len(chosen):
            self._hindsight.add(scan, pose_of(raw), points, places[grouped.owners], bodies, votes[chosen])
        return scan

    def _note_steadiness(self, votes: np.ndarray, empty_beams: int) -> None:
        """A few returns in an empty field may well all be movers'."""
        is_full = len(votes) > max(100, empty_beams / 3)
        self._steadiness.append(float(np.mean(votes < -2 * AGAINST)) if is_full else 1.0)


def _votes_of(points: Points, grouped: Grouped) -> np.ndarray:
    """Whoever goes straight away is always in their own shadow, so the spots that a body has left count for it too."""
    means = np.bincount(grouped.owners, points.votes) / np.bincount(grouped.owners)
    return means + np.maximum(grouped.bodies["vacated"], 0.0)


def _are_wanted(grouped: Grouped, stands_out: np.ndarray, sensor: SensorParameters) -> np.ndarray:
    """Whether each body may be a detection. One that does not stand out is kept for hindsight, unless it
    is a wall or has stayed where it was."""
    sides, least = (
        np.sort(grouped.bodies["size"]),
        sensor.cluster_min_points if sensor.cluster_min_points > 1 else _LEAST_POINTS,
    )
    may_yet_move = (sides[:, 0] < BROADEST) & (sides[:, 1] < _LONGEST) & (grouped.bodies["vacated"] > -AGAINST / 2)
    is_plausible = may_yet_move | stands_out
    return (np.bincount(grouped.owners) >= least) & is_plausible & (sides[:, 1] <= (sensor.cluster_max_size or np.inf))
