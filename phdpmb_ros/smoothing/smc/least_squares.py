"""Each track's likeliest states, by Gauss-Newton steps, and its evidence by Laplace's approximation."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from phdpmb_ros.models.birth import LOG_ELSEWHERE
from phdpmb_ros.models.sampled.sensors import Expansion
from phdpmb_ros.numerics.batches import applied, definite, transposed
from phdpmb_ros.numerics.chains import Chain
from phdpmb_ros.smoothing.smc.presence import presence
from phdpmb_ros.smoothing.smc.tracks import Past, Track
from phdpmb_ros.smoothing.smc.window import SampledWindow

_MOST_STEPS, _SETTLED = 8, 0.05
"""A limit on work; and the gain in log-likelihood under which a step is the last, as it moves no state by much."""
_HOPELESS = -1e9


def fitted(window: SampledWindow, tracks: Sequence[Track]) -> list[Track]:
    """Each with its score. Those that have no evidence yet are fitted, all at once."""
    done = iter(fit(window, [track for track in tracks if math.isnan(track.evidence)]))
    tracks = [next(done) if math.isnan(track.evidence) else track for track in tracks]
    return [
        replace(track, score=track.evidence + presence(window, track).log_probability)
        if math.isnan(track.score)
        else track
        for track in tracks
    ]


def fit(window: SampledWindow, tracks: Sequence[Track], most_steps: int = _MOST_STEPS) -> list[Track]:
    if not tracks:
        return []
    try:
        with np.errstate(over="raise", invalid="raise"):
            return _Problem(window, tracks).solved(most_steps)
    except (np.linalg.LinAlgError, FloatingPointError):
        if len(tracks) > 1:
            return [each for track in tracks for each in fit(window, [track], most_steps)]
        return [replace(tracks[0], evidence=_HOPELESS, score=math.nan)]


class _Problem:
    """The tracks' states are its rows. The motion is linearised once, and the sensors at each step."""

    def __init__(self, window: SampledWindow, tracks: Sequence[Track]) -> None:
        self._window, self._tracks = window, tracks
        counts = np.array([len(track.means) for track in tracks])
        self._starts, self._track_of = counts.cumsum() - counts, np.repeat(np.arange(len(tracks)), counts)
        self._means = np.concatenate([track.means for track in tracks])
        self._spreads = definite(np.concatenate([track.covariances for track in tracks]))
        shifts = self._starts - [track.first for track in tracks]
        self._readings = np.concatenate([track.readings for track in tracks])
        self._rows = window.times_of(self._readings) + np.repeat(shifts, [len(track.readings) for track in tracks])
        self._leverages: np.ndarray | None = None
        self._links = links = np.flatnonzero(np.diff(self._track_of) == 0)
        seconds = np.diff(window.seconds)[links - shifts[self._track_of[links]]]
        moved, self._jacobians, noises = window.motion.linearise(self._means[links], self._spreads[links], seconds)

        # Each row is held to the one before it by the motion, or if it is a track's first to its prior.
        priors = [track.past or _birth(window, track) for track in tracks]
        self._expected, covariances = np.empty_like(self._means), np.empty_like(self._spreads)
        self._expected[self._starts], self._expected[links + 1] = [prior.mean for prior in priors], moved
        covariances[self._starts] = [prior.covariance for prior in priors]
        covariances[links + 1] = definite(noises, self._spreads[links + 1] + noises)
        self._precisions = np.linalg.inv(covariances)
        self._constant = self._by_track(-np.linalg.slogdet(covariances)[1] / 2) + [prior.log_weight for prior in priors]
        self._diagonal, self._under = self._precisions.copy(), np.zeros_like(covariances)
        self._under[links] = -self._precisions[links + 1] @ self._jacobians
        self._diagonal[links] -= transposed(self._jacobians) @ self._under[links]

    def solved(self, most_steps: int) -> list[Track]:
        shifts, steps = np.zeros((2, *self._means.shape))
        best, evidence = np.full((2, len(self._tracks)), -np.inf)
        spreads, is_due = self._spreads, np.zeros(len(self._tracks), bool)
        for count in range(most_steps, 0, -1):
            values, widths, gradients, chain = self._quadratic(shifts + steps)
            newton, is_better = chain.solve(gradients), values > best - _SETTLED
            gains, rows = self._by_track((newton * gradients).sum(axis=1)) / 2, is_better[self._track_of, None]
            shifts, steps = np.where(rows, shifts + steps, shifts), np.where(rows, newton, steps / 2)
            laplace = values - widths + np.minimum(gains, _SETTLED) - self._by_track(chain.log_determinants) / 2
            best, evidence = np.where(is_better, values, best), np.where(is_better, laplace, evidence)
            is_due = ~is_better | (gains > _SETTLED)
            if not is_due.any() or count == 1:
                spreads = chain.covariances(max(len(track.means) for track in self._tracks))
                break
        # A long step that has not been tried is not taken, unless it is the only one that was asked for.
        means = self._means + shifts + steps * (~is_due | (most_steps == 1))[self._track_of, None]
        parts = zip(self._tracks, np.split(means, self._starts[1:]), np.split(spreads, self._starts[1:]), evidence)
        return [
            replace(track, means=own, covariances=covariances, evidence=float(value), score=math.nan)
            for track, own, covariances, value in parts
        ]

    def _quadratic(self, shifts: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, Chain]:
        """Each track's objective at the shifted states, its part from `_widths`, its gradient and information."""
        links, rows, axes = self._links, self._rows, self._window.axes
        errors = self._means - self._expected + shifts
        errors[links + 1] -= applied(self._jacobians, shifts[links])
        gradients = -applied(self._precisions, errors)
        values = (errors * gradients).sum(axis=1) / 2
        gradients[links] -= applied(transposed(self._jacobians), gradients[links + 1])
        diagonal, widths = self._diagonal.copy(), np.zeros(len(self._tracks))
        if len(rows):
            sensed = self._window.expand(self._readings, (self._means + shifts)[rows], self._spreads[rows])
            if self._window.is_bearing.any():
                widths = self._widths((self._means + shifts)[rows], sensed)
            firsts = np.flatnonzero(np.diff(rows, prepend=-1))
            for total, parts in zip((values, gradients[:, :axes], diagonal[:, :axes, :axes]), sensed):
                total[rows[firsts]] += np.add.reduceat(parts, firsts)
        return self._by_track(values) + self._constant + widths, widths, gradients, Chain(diagonal, self._under)

    def _widths(self, states: np.ndarray, sensed: Expansion) -> np.ndarray:
        """How the log of each track's posterior volume depends on its range. Adds the slope to `sensed.gradients`.

        A path that is drawn towards a sensor of bearings keeps its bearings and needs less acceleration, so the
        density peaks on the sensor, where it has no mass. A bearing's leverage is its share of the volume that shrinks.
        """
        window, axes = self._window, self._window.axes
        scans = window.scan_of[self._readings]
        if self._leverages is None:
            shares = np.einsum("nij,nji->n", self._spreads[self._rows, :axes, :axes], sensed.informations).clip(min=0)
            self._leverages = window.is_bearing[scans] * shares / (1 + shares)
        offsets = states[:, : window.dimensions] - window.sights["translation"][scans, : window.dimensions]
        squares = (offsets**2).sum(axis=1) + 1e-18
        fading = 1 + squares / window.sights["ranges"][scans, 1] ** 2  # There is no volume beyond the sensor's reach.
        sensed.gradients[:, : window.dimensions] += offsets * (self._leverages / (squares * fading))[:, None]
        logs = self._leverages * np.log(squares / fading) / 2
        return np.bincount(self._track_of[self._rows], logs, len(self._tracks))

    def _by_track(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self._starts)


def _birth(window: SampledWindow, track: Track) -> Past:
    """The birth intensity at a track's first reading. An even one is a Gaussian as wide as the view."""
    reading, dimensions = window.readings[track.readings[0]], window.dimensions
    posterior = window.posteriors[window.scan_of[track.readings[0]]]
    models, mean = posterior.models, np.zeros(window.size)
    variance = max(math.exp(2 * models.log_volume / dimensions) / 12, reading["spread"])
    mean[:dimensions] = reading["centre"][:dimensions]
    log_peak = dimensions * math.log(2 * math.pi * variance) / 2 - models.log_volume
    even = Past(mean, np.diag([*[variance] * dimensions, *models.newborn_stds**2]), models.log_undetected + log_peak)
    if not len(posterior.births):
        return even

    def log_density(prior: Past) -> float:
        spread, offset = prior.covariance + track.covariances[0], track.means[0] - prior.mean
        return prior.log_weight - (offset @ np.linalg.solve(spread, offset) + np.linalg.slogdet(spread)[1]) / 2

    given = (
        Past(each["mean"], each["covariance"], each["log_weight"] + models.log_undetected) for each in posterior.births
    )
    return max([even._replace(log_weight=even.log_weight + LOG_ELSEWHERE), *given], key=log_density)


def marginalised(window: SampledWindow, tracks: Sequence[Track], time: int) -> list[Track]:
    """Those that have a reading from a time on, with all that came before it as their past."""
    tracks = [track for track in tracks if len(track.readings) and track.last >= time]
    heads = []
    for track in filter(lambda each: each.first < time, tracks):
        rows, early = slice(time - track.first + 1), window.times_of(track.readings) < time
        heads.append(
            replace(track, readings=track.readings[early], means=track.means[rows], covariances=track.covariances[rows])
        )
    done, kept = iter(fit(window, heads, 1)), []
    for track in tracks:
        if track.first < time:
            head, rows = next(done), slice(time - track.first, None)
            # The misses of those scans are left out: a track that has lasted so long needs no more proof.
            past = Past(head.means[-1], definite(head.covariances[-1]), 0.0)
            readings = track.readings[len(head.readings) :]
            track = Track(
                readings, time, track.means[rows], track.covariances[rows], past=past, id=track.id, life=track.life
            )
        kept.append(track)
    return kept
