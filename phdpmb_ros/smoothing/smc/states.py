"""From tracks to a table of states."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from phdpmb_ros.datatypes.estimates import States
from phdpmb_ros.numerics.batches import applied, transposed
from phdpmb_ros.numerics.records import join
from phdpmb_ros.smoothing.smc.presence import presence
from phdpmb_ros.smoothing.smc.tracks import Life, Track, carried
from phdpmb_ros.smoothing.smc.window import SampledWindow
from phdpmb_ros.smoothing.thresholds import THRESHOLDS


def existence(track: Track) -> float:
    """A track whose past has been marginalised has long been beyond doubt."""
    return 1.0 if track.past else float(np.exp(-np.logaddexp(0, -max(track.score, -20.0))))


def last_reported(window: SampledWindow, track: Track) -> int:
    """A track goes on past its last reading while it is in view, and more likely alive than not."""
    _, scan, alive, exposed = presence(window, track)
    times = window.time_of[np.arange(scan, scan + len(alive)).clip(0)] - track.last
    is_there = np.bincount(times, exposed & (alive * existence(track) > 0.5))[1:] > 0
    return track.last + int(np.append(is_there, False).argmin())


def _within_view(
    window: SampledWindow, readings: np.ndarray, waits: np.ndarray, means: np.ndarray, covariances: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """States that are nowhere vaguer than their last reading alone, so many seconds ago, would make them.

    The fit knows no limits of the view, so across a lone sonar's cone its variance would grow for ever.
    """
    axes, records = window.dimensions, window.readings[readings]
    bounds = records["spread"] + axes * (window.parameters.birth.speed_std * waits) ** 2
    variances, directions = np.linalg.eigh(covariances[:, :axes, :axes])
    shares = np.clip(bounds[:, None] / np.maximum(variances, 1e-300), 1e-6, 1.0)
    if shares.min(initial=1.0) == 1.0:
        return means, covariances
    scales, means = np.tile(np.eye(window.size), (len(means), 1, 1)), means.copy()
    scales[:, :axes, :axes] = (directions * np.sqrt(shares)[:, None]) @ transposed(directions)
    pulls = (directions * (1 - shares)[:, None]) @ transposed(directions)
    means[:, :axes] += applied(pulls, records["centre"][:, :axes] - means[:, :axes])
    return means, scales @ covariances @ transposed(scales)


class Describer:
    def __init__(self, window: SampledWindow) -> None:
        self._window, self._detections = window, join([each.detections for each in window.posteriors])

    def with_life(self, track: Track) -> Track:
        """It has moved once it is further from its first place than both estimates can be wrong."""
        window, axes, own = self._window, self._window.dimensions, self._detections[track.readings]
        life = Life(int(window.stamps[track.first]), track.means[0, :axes], track.covariances[0, :axes, :axes])
        if track.life and (track.past or track.life.born < window.stamps[0]):
            life = track.life
        elif track.life and (track.id or window.parameters.smoother.estimator == "particle"):
            life = life._replace(moving=track.life.moving)
        sized = own["size"][own["size"].any(axis=1)]
        size = np.median(sized, axis=0) if len(sized) else life.size
        leeway = window.parameters.motion.still_radius + size[:2].max() / 2
        spreads = THRESHOLDS["moving_distance"] ** 2 * (track.covariances[:, :axes, :axes] + life.rest_covariance)
        offsets = track.means[:, :axes] - life.rest
        distances = (offsets * np.linalg.solve(spreads + leeway**2 * np.eye(axes), offsets[..., None])[..., 0]).sum(
            axis=1
        )
        name = life.name
        if len(named := np.flatnonzero(own["label"])):
            label = Counter(own["label"][named].tolist()).most_common(1)[0][0]
            name = window.posteriors[window.scan_of[track.readings[(own["label"] == label).argmax()]]].class_names[
                label
            ]
        return replace(track, life=life._replace(moving=life.moving or bool(distances.max() > 1), name=name, size=size))

    def states(self, tracks: Sequence[Track], ids: Sequence[int], spans: Sequence[tuple[int, int]]) -> States:
        """Each span is a track's first time, and the one after its last. The tracks have their lives."""
        size, sensors = 2 * self._window.dimensions, len(self._window.posteriors[-1].sensors)
        whole, real, text = np.zeros(0, np.int64), np.zeros(0), np.zeros(0, object)
        vectors, indices = np.zeros((0, 3)), np.zeros((0, sensors), np.int32)
        nothing = States(whole, whole, vectors, vectors, np.zeros((0, size, size)), real, indices, real, text, vectors)
        parts = (self._of_one(track, each, *span) for track, each, span in zip(tracks, ids, spans) if span[1] > span[0])
        return States.concatenate([nothing, *parts])

    def _of_one(self, track: Track, identity: int, first: int, stop: int) -> States:
        assert track.life is not None
        window, axes, times = self._window, self._window.dimensions, np.arange(first, stop)
        (means, covariances), count = carried(window, track, times), stop - first
        own, own_times = self._detections[track.readings], window.times_of(track.readings)
        positions, velocities, yaws = np.zeros((count, 3)), np.zeros((count, 3)), np.full(count, np.nan)
        if len(own):
            places = np.maximum(np.searchsorted(own_times, times, "right") - 1, 0)
            latest, waits = own[places], window.seconds[times] - window.seconds[own_times[places]]
            if not window.posteriors[-1].models.sensor.gives_positions:
                means, covariances = _within_view(window, track.readings[places], waits, means, covariances)
            positions[:, 2], yaws = latest["position"][:, 2], latest["yaw"]
        positions[:, :axes], velocities[:, :axes] = means[:, :axes], means[:, axes : 2 * axes]
        indices, inside = (
            np.full((count, len(window.posteriors[-1].sensors)), -1, np.int32),
            (first <= own_times) & (own_times < stop),
        )
        indices[own_times[inside] - first, window.sensor_of[window.scan_of[track.readings[inside]]]] = own["index"][
            inside
        ]
        return States(
            ids=np.full(count, identity),
            stamps=window.stamps[times],
            positions=positions,
            velocities=velocities,
            covariances=covariances[:, : 2 * axes, : 2 * axes],
            yaws=np.where(np.isnan(yaws), np.arctan2(velocities[:, 1], velocities[:, 0]), yaws),
            detections=indices,
            existence=np.full(count, existence(track)),
            classes=np.full(count, track.life.name, object),
            sizes=np.tile(track.life.size, (count, 1)),
            moving=np.full(count, track.life.moving),
        )
