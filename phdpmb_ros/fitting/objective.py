"""The one objective of a fit: the log-likelihood of the detections, given their trajectories, plus the log priors."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from phdpmb_ros.fitting.associations import Chain
from phdpmb_ros.fitting.clips import LEAST_SCANS, Clip, resolution, scan_interval
from phdpmb_ros.fitting.likelihood import Likelihood
from phdpmb_ros.fitting.likelihood.counts import Counts
from phdpmb_ros.fitting.likelihood.placement import Placement
from phdpmb_ros.fitting.likelihood.presence import Presence
from phdpmb_ros.fitting.likelihood.sizes import Sizes
from phdpmb_ros.fitting.maximising import Optimum, log_prior, maximise
from phdpmb_ros.fitting.prior_densities import Prior, Scales, centres, prior_of
from phdpmb_ros.fitting.priors import BOX_LAGS, UNWITNESSED
from phdpmb_ros.fitting.values import Values, named

Kind = Callable[[Sequence[Clip], Sequence[Chain], Values], Likelihood]
_MOST_DETECTIONS = 4000
"""A limit on time. So many settle a noise to 1%."""


@dataclass
class Factor:
    """One likelihood, with the priors of its free values."""

    likelihood: Likelihood
    priors: dict[str, Prior]

    def __call__(self, values: Values) -> float:
        return float(self.likelihood(values.numbers).sum()) + log_prior(values.numbers, self.priors)

    def maximised(self, values: Values, enough: float = 0.1) -> tuple[Values, Optimum]:
        """A step that gains less than `enough` is the last. One standard error is worth 0.5."""
        best = maximise(self.likelihood, values.numbers, self.priors, enough)
        return values.updated(best.found, best.intervals()), best


class Objective:
    """For the chains of one expectation step, and the models that `values` has on.

    `last` is what the node's last step found. It is then the prior.
    """

    def __init__(
        self, clips: Sequence[Clip], chains: Sequence[Chain], values: Values, last: Values | None = None
    ) -> None:
        self.clips, self.chains, self._values, self._last = clips, chains, values, last
        self.scales = _scales(clips, chains, values)
        self._intervals = {name: scan_interval(clips, place) for place, name in enumerate(values.parameters.sensors)}

    @cached_property
    def trusted(self) -> np.ndarray:
        """For each chain, whether the priors alone take it for an object and not an echo, by how long it lasted, how
        it ended and who saw it. How an echo moves says nothing of the objects. The likelier half always counts."""
        has_witnesses = any(np.ptp(chain.clip.sensor_of[chain.rows]) for chain in self.chains)
        slowest = max((self.scales_of(name) for name in self._intervals), key=lambda scales: scales.interval)
        beliefs = self._values.flat | centres(slowest, "motion.mean_lifetime")
        for name in self._intervals:
            share = {"echo_share": UNWITNESSED if has_witnesses else 0.5}
            beliefs |= named(share | centres(self.scales_of(name), "echo_duration"), name)
        shares, lengths = self._presence.objects(beliefs), [len(chain.rows) for chain in self.chains]
        return shares >= min(0.5, np.median(np.repeat(shares, lengths)))

    @cached_property
    def objects(self) -> np.ndarray:
        """The trusted chains that move, if any do. What stands has a noise of its own."""
        movers = self.trusted & [chain.moves for chain in self.chains]
        return movers if movers.any() else self.trusted

    @cached_property
    def factors(self) -> dict[Kind, Factor]:
        """They share no value."""
        has_sizes = bool(self._values.flat["motion.size_drift"]) and len(self._intervals) == 1
        kinds: list[Kind] = [Counts, Presence, Placement, *[Sizes] * has_sizes]
        return {kind: self.factor(kind, self._values) for kind in (kinds if self.chains else [Counts])}

    def __call__(self, values: Values) -> float:
        return sum(factor(values) for factor in self.factors.values())

    def maximised(self) -> Values:
        """The maximisation step."""
        values = self._values
        for factor in self.factors.values():
            values = factor.maximised(values)[0]
        return values

    def evidence(self, values: Values) -> float:
        """The log-likelihood ratio of the chains' places and times, against all detections being clutter."""
        counts = Counts(self.clips, self.chains, self._values)
        parts = (counts, self._presence, Placement(self.clips, self.chains, values))
        return sum(float(each(values.numbers).sum()) for each in parts) - counts.of_clutter_alone

    def sharpness(self, values: Values) -> float:
        """How well the objects' detections are predicted: their mean log density, in an image for each box's size."""
        terms, nearness = (
            self.factors[Placement].likelihood(values.numbers),
            [c.nearness(values.parameters) for c in self.clips],
        )
        return float(terms.mean() + 2 * np.log(np.concatenate(nearness)).mean())

    def factor(
        self, kind: Kind, values: Values, chosen: np.ndarray | None = None, most: int = _MOST_DETECTIONS
    ) -> Factor:
        """With the models that these values have on. Places and sizes are the objects', or the chosen chains'."""
        chains = self.chains
        if kind in (Placement, Sizes):
            chains = list(compress(chains, self.objects if chosen is None else chosen))
        if kind is Placement:
            # A box's jitter lasts for no one duration, and some frames on little of it is left.
            stride = max(round(BOX_LAGS[0] / self.scales.interval), 1) if values.flat["motion.size_drift"] else 1
            chains = _shortened([chain.only(np.s_[:: min(stride, len(chain.rows) - 1)]) for chain in chains], most)
        likelihood = self._presence if (kind, values) == (Presence, self._values) else kind(self.clips, chains, values)
        free = [name for name in likelihood.names if values.is_free(name) and not values.is_assumed(name)]
        scales = {name: self.scales_of(name.rpartition(".")[0]) for name in free}
        return Factor(likelihood, {name: prior_of(name, scales[name], values, self._last) for name in free})

    def scales_of(self, sensor: str) -> Scales:
        """With that sensor's own time between scans, if it is one and has one."""
        interval = self._intervals.get(sensor, np.inf)
        return self.scales._replace(interval=interval) if interval < np.inf else self.scales

    @cached_property
    def _presence(self) -> Presence:
        return Presence(self.clips, self.chains, self._values)


def _shortened(chains: Sequence[Chain], most: int) -> list[Chain]:
    """A like share of each, from ever different parts of them."""
    share, parts = min(most / sum(len(chain.rows) for chain in chains), 1.0), []
    for number, chain in enumerate(chains):
        length = min(max(round(share * len(chain.rows)), LEAST_SCANS), len(chain.rows))
        first = round((len(chain.rows) - length) * (number * math.e % 1))
        parts.append(chain.only(slice(first, first + length)))
    return parts


def _scales(clips: Sequence[Clip], chains: Sequence[Chain], values: Values) -> Scales:
    interval, least = scan_interval(clips), resolution(clips)
    if not chains:
        return Scales(interval, least, least / interval, least)
    nearness = {clip: clip.nearness(values.parameters) for clip in clips}
    steps = np.vstack([np.diff(chain.points, axis=0) for chain in chains])
    velocities = np.vstack([chain.velocities / nearness[chain.clip][chain.rows, None] for chain in chains])
    offsets = np.vstack([chain.offsets for chain in chains])
    step, speed, distance = (
        max(float(np.median(np.linalg.norm(each, axis=1))), least) for each in (steps, velocities * interval, offsets)
    )
    # What seems to stand may still move by a tenth of its jitter.
    return Scales(interval, step, max(speed, step / 10) / interval, distance)
