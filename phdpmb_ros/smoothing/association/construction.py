"""Making a track graph from posteriors, and from what is kept of the tracks before them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from phdpmb_ros.filtering.posterior import PmbPosterior
from phdpmb_ros.models.conditions import POSITION
from phdpmb_ros.models.motion.modes import fill_switches
from phdpmb_ros.models.recognition import TAG
from phdpmb_ros.numerics.compilation import leaf
from phdpmb_ros.numerics.gaussian import safe_log
from phdpmb_ros.numerics.records import Scratch, copy, join
from phdpmb_ros.smoothing.association.graph import FREE, NODE, NONE, OPEN, SCAN_TERMS, TrackGraph, backward_type
from phdpmb_ros.smoothing.association.priors import TrackPriors
from phdpmb_ros.smoothing.association.trust import Recognition
from phdpmb_ros.smoothing.thresholds import THRESHOLDS


def build_graph(
    posteriors: Sequence[PmbPosterior],
    rounds: np.ndarray,
    priors: TrackPriors,
    recognition: Recognition,
    first_open: int,
    interval: int,
    max_gap: int,
    scratch: Scratch,
) -> TrackGraph:
    """A graph with no tracks yet but the priors. It lasts until the next that is built in the same scratch."""
    layout = posteriors[-1].layout
    scans = join([posterior.conditions for posterior in posteriors])
    starts = np.array([*accumulate([len(posterior.detections) for posterior in posteriors], initial=0)])
    likelihoods = scratch.join("likelihoods", [posterior.likelihoods for posterior in posteriors])
    forward = scratch.empty("forward", len(likelihoods) + len(priors.records), priors.forward.dtype)
    nodes = scratch.empty("nodes", len(forward), NODE)
    _open_nodes(scans, starts, priors, first_open, nodes, forward)
    terms = np.empty(len(scans), SCAN_TERMS)
    terms["log_peak"] = [posterior.log_peak for posterior in posteriors]
    log_contrast, least_variance, switching, sighted, flows = _fill_terms(scans, layout.dimensions, terms)
    looks, tags = _marks(posteriors, starts.tolist(), len(priors.records), recognition, scratch)
    return TrackGraph(
        scans,
        rounds,
        terms,
        join([posterior.views for posterior in posteriors]).reshape(len(posteriors), -1),
        starts,
        posteriors[-1].births,
        scratch.join("detections", [posterior.detections for posterior in posteriors]),
        likelihoods,
        scratch.join("index", [posterior.index for posterior in posteriors]),
        priors.records,
        nodes,
        forward,
        scratch.empty("backward", len(likelihoods), backward_type(layout)),
        looks,
        tags,
        recognition.trust,
        bool(looks.shape[1] + tags.shape[1]),
        first_open,
        interval,
        max_gap,
        log_contrast,
        least_variance,
        switching,
        sighted,
        any(posterior.has_attributes for posterior in posteriors) or priors.has_attributes(),
        flows,
        THRESHOLDS,
    )


def _marks(
    posteriors: Sequence[PmbPosterior], starts: list[int], priors: int, known: Recognition, scratch: Scratch
) -> tuple[np.ndarray, np.ndarray]:
    """The graph's tables of looks and tags, with the rows of the detections and the priors filled in."""
    width = known.looks.shape[1] or max([each.marks.looks.shape[1] for each in posteriors])
    sensors = known.tags.shape[1] or len(known.trust) * any(len(each.marks.tags) for each in posteriors)
    count, first = 3 * starts[-1] + priors + 1, 2 * starts[-1]
    if not width + sensors:
        return known.looks, known.tags
    looks = scratch.empty("looks", count * width, known.looks.dtype).reshape(count, width)
    tags = np.zeros((count, sensors), TAG)
    looks[first : first + priors] = known.looks if known.looks.shape[1] else 0.0
    if known.tags.shape[1]:
        tags[first : first + priors] = known.tags
    for posterior, start, stop in zip(posteriors, starts, starts[1:]):
        marks, sensor = posterior.marks, posterior.sensors.index(posterior.sensor)
        looks[start:stop] = marks.looks if width and marks.looks.shape[1] == width else 0.0
        if len(marks.tags):
            tags["label"][start:stop, sensor] = marks.tags
            tags["belief"][start:stop, sensor] = known.trust["vote"][sensor] * (marks.tags != 0)
    return looks, tags


@leaf
def _fill_terms(scans: np.ndarray, dimensions: int, terms: np.ndarray) -> tuple[float, float, bool, bool, bool]:
    """Given their `log_peak`. Returns the fields of a graph that follow from its scans."""
    log_contrast, least_variance, switching, sighted, flows = -math.inf, math.inf, False, False, False
    for scan, conditions in enumerate(scans):
        own = terms[scan]
        if own.log_peak > -math.inf and conditions.measures == POSITION:
            log_contrast = max(log_contrast, own.log_peak + dimensions / 2 * math.log(conditions.largest_variance))
            least_variance = min(least_variance, conditions.largest_variance)
        switching |= conditions.manoeuvre_noise + conditions.still_share + conditions.outlier_probability > 0.0
        sighted, flows = sighted or conditions.measures != POSITION, flows or conditions.flow_seconds != 0.0
        own.seconds = (conditions.stamp - scans[max(scan - 1, 0)].stamp) * 1e-9
        own.log_arrival = safe_log((1.0 - conditions.hiding) * conditions.survival)
        own.log_inlier = math.log1p(-conditions.outlier_probability)
        own.log_outlier = safe_log(conditions.outlier_probability / max(conditions.outlier_scale, 1.0) ** 2)
        fill_switches(conditions, own.seconds, own.log_switches)
    return log_contrast, least_variance, switching, sighted, flows


@leaf
def _open_nodes(
    scans: np.ndarray, starts: np.ndarray, priors: TrackPriors, first_open: int, nodes: np.ndarray, forward: np.ndarray
) -> None:
    for node in nodes:
        node.prior, node.before, node.after, node.status = NONE, NONE, NONE, FREE
        node.log_end, node.nis = math.nan, 0.0
        node.ambiguous = node.has_mode = node.has_forward = node.has_backward = node.is_sighting = False
    for scan, conditions in enumerate(scans):
        for node in nodes[starts[scan] : starts[scan + 1]]:
            node.stamp, node.scan, node.is_sighting = conditions.stamp, scan, conditions.measures != POSITION
    for row, prior in enumerate(priors.records):
        node = nodes[starts[-1] + row]
        node.prior, node.stamp, node.scan, node.status = row, prior.stamp, first_open - 1, OPEN
        copy(priors.forward[row], forward[starts[-1] + row])
