"""Two tracks that different sensors see may be ghosts of one object, which lies where neither is."""

from __future__ import annotations

import numpy as np

from phdpmb_ros.filtering.smc.births import draw_newborn
from phdpmb_ros.models.sampled.sight import exposures, relative
from phdpmb_ros.smoothing.smc.tracks import Track, with_readings
from phdpmb_ros.smoothing.smc.window import SampledWindow


def united(window: SampledWindow, one: Track, other: Track, start: int) -> Track | None:
    """A track, still to be fitted, of both ones' readings from a scan on. None unless they mostly take turns."""
    first = max(start, window.first_scans[max(one.first, other.first)])
    stop = window.first_scans[min(one.last, other.last) + 1]
    own = [
        each.readings[slice(*np.searchsorted(window.scan_of[each.readings], [first, stop]))] for each in (one, other)
    ]
    readings = np.concatenate(own)
    scans, kept = np.unique(window.scan_of[readings], return_index=True)
    if 3 * (len(readings) - len(kept)) >= min(map(len, own)):
        return None
    readings, times = readings[kept], window.time_of[scans]
    middle = scans[times == np.bincount(times).argmax()][0]
    seed = _seed(window, readings[np.abs(window.rounds[scans] - window.rounds[middle]) <= 1.5])
    return seed and with_readings(window, seed, readings)


def _seed(window: SampledWindow, readings: np.ndarray) -> Track | None:
    """At rest, in the place that suits some readings of about one time best. It is drawn from the first of them."""
    posteriors, values = [window.posteriors[scan] for scan in window.scan_of[readings]], window.readings["values"]
    models, axes, rng = posteriors[0].models, window.dimensions, np.random.default_rng(window.parameters.smoother.seed)
    count = window.parameters.filter.particles
    states = draw_newborn(models, values[readings[:1]], posteriors[0].births[:0], count, axes, rng).states[0]
    logs = np.zeros(len(states))
    for posterior, reading in zip(posteriors, values[readings]):
        sight = posterior.models.sight
        logs += posterior.models.sensor.log_likelihood(relative(sight, states, axes), reading)
        logs[exposures(sight, states[:, :axes]) == 0] = -np.inf
    if logs.max() == -np.inf:
        return None
    mean = states[logs.argmax()] * (np.arange(window.size) < axes)
    spacing = window.readings["spread"][readings[0]] / count**2
    covariance = np.diag([*[spacing + 1e-12] * axes, *models.newborn_stds**2])
    return Track(readings[:1], int(window.times_of(readings[0])), mean[None], covariance[None])
